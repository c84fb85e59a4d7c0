"""From the options of `pgzoo run` to the arguments of `minimize`."""

from __future__ import annotations

import dataclasses
import json
import os
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np

import pgzoo
from pgzoo import _checks
from pgzoo._types import Array
from pgzoo.cli import _objective, _words
from pgzoo.cli._output import remark, same_file
from pgzoo.cli._sheets.source import locate
from pgzoo.cli._variables.files import is_bare, read_variables
from pgzoo.methods.names import resolve

_PASSED_ON = ("target", "tolerance", "max_iterations", "seed", "checkpoint", "on_error", "progress")
_BATCH_PRICE = 0.8
"""A batch of n took up to n ** 0.8 times the queries in bench/batch_price.py, for n up to 16."""


def assemble(options: dict[str, Any], stack: ExitStack) -> tuple[Any, Array, dict[str, Any]]:
    """The objective, the start and the keyword arguments. `stack` closes what they hold."""
    arguments = {name: options[name] for name in _PASSED_ON}
    arguments["budget"] = _budget(options["budget"], options["seconds"], options["objective"])
    arguments["method"] = _method(options["method"], options["settings"])

    x0 = _variables(options, arguments)

    given = {
        name: value
        for name, value in options.items()
        if name in _objective.OPTIONS and value is not None and value is not False
    }
    objective = _objective.open_objective(options["objective"], given, "PGZOO_TOKEN", stack)
    if isinstance(objective, pgzoo.UMBridge) and objective.size != x0.size:
        raise ValueError(f"the model takes {objective.size} variables, but --x0 has {x0.size}")
    arguments["prior"] = _surrogate(options, stack)
    arguments["workers"] = _workers(options["workers"], options["dask"], stack)
    _note_idle_workers(options, arguments["method"])
    return objective, x0, arguments


def protect_inputs(save: Path | None, options: dict[str, Any], size: int) -> None:
    """After `assemble`: refuse to `save` over an input, unless that is a bare start of `size`."""
    if save is None or str(save) == "-" or not os.path.isfile(save):
        return
    inputs = {
        f"the file of --{name}": [
            "/dev/stdin" if options[name] == "-" else locate(options[name])[0]
        ]
        for name in ("bounds", "scale", "x0")
        if options[name] is not None
    }
    start = inputs.pop("the file of --x0")[0]
    inputs["a file of the objective"] = _objective.files(options["objective"])
    if options["surrogate"]:
        inputs["a file of --surrogate"] = _objective.files(_words.split(options["surrogate"]))
    if options["surrogate_gradient"]:
        inputs["the file of --surrogate-gradient"] = _objective.files(
            [options["surrogate_gradient"]]
        )
    if same_file(start, save) and not is_bare(os.path.abspath(save), size):
        inputs["the file of --x0, which holds more than the start"] = [start]
    for role, paths in inputs.items():
        if any(same_file(path, save) for path in paths):
            raise ValueError(f"--save would overwrite {save}, {role}. Save to another file")


def misplaced(words: Sequence[str], *wanted: str) -> str:
    """A hint for an error, if a `wanted` option stands among the program's `words`."""
    for word in words:
        if (name := word.partition("=")[0]) in wanted:
            return f"\nThe {name} after -- goes to the program. Put pgzoo's options before --"
    return ""


def _variables(options: dict[str, Any], arguments: dict[str, Any]) -> Array:
    """The start. Its bounds and scale go into `arguments`."""
    scale = options["scale"]
    if scale == "log" and not os.path.exists(scale):
        arguments["scale"], scale = scale, None
    found = read_variables(options["x0"], options["bounds"], scale, options["decimal"])
    for line in found.remarks:
        remark(line)
    if unused := [name for name in found.beside_start if options[name] is None]:
        remedy = " ".join(f"--{name} {_words.join([options['x0']])}" for name in unused)
        remark(
            f"Note: --x0 takes only the start. To use the file's {' and '.join(unused)} too, "
            f"add {remedy}"
        )
    x0 = found.start.values
    if found.bounds is not None:
        (lower, upper), flat = found.bounds, x0.ravel()
        for i in np.flatnonzero((flat < lower.astype(x0.dtype)) | (flat > upper.astype(x0.dtype))):
            raise ValueError(
                f"variable {i + 1} of {x0.size} starts at {flat[i]}, outside its "
                f"bounds [{lower[i]}, {upper[i]}]{found.start.named(int(i))}"
            )
        arguments["bounds"] = SimpleNamespace(lb=lower, ub=upper)
    if found.scale is not None:
        arguments["scale"] = found.scale
    return x0


def _budget(queries: float | None, seconds: float | None, words: Sequence[str]) -> pgzoo.Budget:
    if queries is None and seconds is None:
        hint = misplaced(words, "--budget", "--seconds")
        raise ValueError(f"give --budget, the most queries to make, or --seconds{hint}")
    if queries is not None:
        queries = _checks.whole("--budget", int(queries) if queries.is_integer() else queries)
    return pgzoo.Budget(queries=queries, seconds=seconds)


def _method(name: str, settings: Sequence[str]) -> Any:
    method: Any = resolve(name)
    known = [field.name for field in dataclasses.fields(method)]
    changes = {}
    for setting in settings:
        key, equals, text = setting.partition("=")
        key = key.replace("-", "_")
        if not equals or key not in known:
            choices = f"NAME=VALUE with one of {', '.join(known)}" if known else "nothing"
            raise ValueError(f"--set {setting}: the method {name} takes {choices}")
        changes[key] = _setting(text)
    return dataclasses.replace(method, **changes)


def _setting(text: str) -> Any:
    for read in (int, float, json.loads):
        try:
            return read(text.lower().replace("none", "null"))
        except ValueError:
            continue
    return text


def _surrogate(options: dict[str, Any], stack: ExitStack) -> Any:
    source, gradient = options["surrogate"], options["surrogate_gradient"]
    if source is None:
        for name in ("gradient", "cost"):
            if options[f"surrogate_{name}"] is not None:
                raise ValueError(f"--surrogate-{name} needs --surrogate")
        return None
    cost = _checks.positive("--surrogate-cost", options["surrogate_cost"] or 0, or_zero=True)
    try:
        words = _words.split(source) or [""]
        # Its server may be another party's, which must not see the objective's token.
        model = _objective.open_objective(words, {}, "PGZOO_SURROGATE_TOKEN", stack)
        slope = _objective.load_function(gradient) if gradient else None
        return pgzoo.Surrogate(model, slope, cost)
    except ValueError as error:
        raise ValueError(f"--surrogate: {error}") from None


def _note_idle_workers(options: dict[str, Any], method: Any) -> None:
    """The workers never change the path, so only the user can ask for larger rounds."""
    count = options["workers"] or 1
    chosen = any(setting.startswith("batch=") for setting in options["settings"])
    if count > 1 and isinstance(method, pgzoo.Auto) and not chosen:
        resumed = options["checkpoint"] and os.path.exists(options["checkpoint"])
        remark(
            f"Note: the method often asks for one point at a time, so some of the {count} workers "
            f"will be idle. {'In a new run, ' * bool(resumed)}--set batch={count} keeps them busy, "
            f"at the price of up to about {count**_BATCH_PRICE:.0f} times the queries, the most "
            "with few variables. --set batch=1 hides this note."
        )


def _workers(count: int | None, address: str | None, stack: ExitStack) -> Any:
    if address is None:
        return count
    if count is not None:
        raise ValueError("give --workers or --dask, not both")
    try:
        import distributed
    except ImportError:
        raise ValueError("--dask needs Dask: pip install 'dask[distributed]'") from None
    try:
        return stack.enter_context(distributed.Client(address, timeout=10))
    except OSError as error:
        raise ValueError(f"--dask: {error}") from None
