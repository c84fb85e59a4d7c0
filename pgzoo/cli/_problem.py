"""From the options of `pgzoo run` to the arguments of `minimize`."""

from __future__ import annotations

import dataclasses
import json
import os
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from typing import Any, NamedTuple

import pgzoo
from pgzoo import _checks
from pgzoo.cli import _objective, _options
from pgzoo.cli._data import Data, read_data
from pgzoo.cli._misfit import Misfit
from pgzoo.cli._output import remark
from pgzoo.cli._start import read_start
from pgzoo.methods.names import resolve

_PASSED_ON = (
    "target",
    "tolerance",
    "max_iterations",
    "seed",
    "checkpoint",
    "log",
    "on_error",
    "progress",
)
_BATCH_PRICE = 0.8
"""A batch of n took up to n ** 0.8 times the queries in bench/batch_price.py, for n up to 16."""


class Problem(NamedTuple):
    """A run is `entry(objective, x0, **arguments)`."""

    entry: Callable[..., pgzoo.Result]
    objective: Any
    x0: Any
    arguments: dict[str, Any]
    size: int
    data: Data | None


def assemble(options: dict[str, Any], stack: ExitStack) -> Problem:
    """The run that the `options` ask for. `stack` closes what it holds."""
    arguments = {name: options[name] for name in _PASSED_ON}
    arguments["budget"] = _budget(options["budget"], options["seconds"], options["objective"])
    arguments["method"] = _method(options["method"], options["settings"])
    x0, size = read_start(options, arguments)

    words, given, named = options["objective"], _options.given(options), isinstance(x0, dict)
    if options["data"] and not _objective.is_function(words[0]):
        given.setdefault("outputs", "RES")
    objective = _objective.open_objective(words, given, "PGZOO_TOKEN", stack, named)
    if isinstance(objective, pgzoo.UMBridge) and objective.size != size:
        start = "--variables" if options["variables"] else "--x0"
        raise ValueError(f"the model takes {objective.size} variables, but {start} has {size}")
    objective = _objective.with_seeds(objective, words)
    gives, data = _objective.gives(objective), _data(objective, options)
    entry: Callable[..., pgzoo.Result] = pgzoo.maximize if options["maximize"] else pgzoo.minimize
    if data is not None or gives == "residuals":
        if options["maximize"]:
            raise ValueError("a fit minimises its misfit: leave --maximize out")
        entry = pgzoo.least_squares
    if data is not None:
        objective = Misfit(objective, data)
        arguments.update(
            sigma=data.errors, absolute_sigma=data.errors is not None, nan_policy="omit"
        )
    outputs = given.get("outputs", "RES") if data or gives != "value" else None
    arguments["prior"] = _surrogate(options, stack, named, outputs, data)
    arguments["workers"] = _workers(options["workers"], options["dask"], stack)
    if outputs is None:
        _note_idle_workers(options, arguments["method"])
    return Problem(entry, objective, x0, arguments, size, data)


def misplaced(words: Sequence[str], *wanted: str) -> str:
    """A hint for an error, if a `wanted` option stands among the program's `words`."""
    for word in words:
        if (name := word.partition("=")[0]) in wanted:
            return f"\nThe {name} after -- goes to the program. Put pgzoo's options before --"
    return ""


def _data(objective: Any, options: dict[str, Any]) -> Data | None:
    fitted = _objective.gives(objective) == "residuals"
    if options["data"] is None:
        if fitted:
            remark("Note: with no --data, the RES outputs are residuals, to be brought to zero")
        return None
    if options["outputs"] and not fitted:
        raise ValueError("--data is for a fit, whose --outputs are RES")
    label = objective._layout.used[0].label if fitted else ""
    data = read_data(options["data"], options["decimal"], label)
    for line in data.remarks:
        remark(line)
    return data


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


def _surrogate(
    options: dict[str, Any], stack: ExitStack, named: bool, outputs: str | None, data: Data | None
) -> Any:
    """If the objective's `outputs` are more than a value, they are the surrogate's by default."""
    source, gradient = options["surrogate"], options["surrogate_gradient"]
    if source is None:
        for name in ("gradient", "cost"):
            if options[f"surrogate_{name}"] is not None:
                raise ValueError(f"--surrogate-{name} needs --surrogate")
        return None
    cost = _checks.positive("--surrogate-cost", options["surrogate_cost"] or 0, or_zero=True)
    try:
        words, given = _options.of_surrogate(source)
        if outputs and not _objective.is_function(words[0]):
            given.setdefault("outputs", outputs)
        # Its server may be another party's, which must not see the objective's token.
        model = _objective.open_objective(words, given, "PGZOO_SURROGATE_TOKEN", stack, named)
        if _objective.asks_for_seed(words):
            raise ValueError("it gets no {seed}: write a fixed one in its place")
        if data is not None:
            model = Misfit(model, data, "surrogate")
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
