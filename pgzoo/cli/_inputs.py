"""The files that a run reads, which `--save` must not replace."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

from pgzoo.cli import _objective, _options
from pgzoo.cli._output import same_file
from pgzoo.cli._sheets.source import locate
from pgzoo.cli._variables.files import is_bare


def protect_inputs(save: Path | None, options: dict[str, Any], size: int) -> None:
    """After `assemble`: refuse to `save` over an input, unless that is a bare start of `size`."""
    if save is None or str(save) == "-" or not os.path.isfile(save):
        return
    inputs = {
        f"the file of --{name}": [
            "/dev/stdin" if options[name] == "-" else locate(options[name])[0]
        ]
        for name in ("bounds", "scale", "x0", "variables", "data")
        if options[name] is not None
    }
    starts = inputs.pop("the file of --x0", [])
    inputs["a file of the objective"] = _files(options["objective"], options)
    if options["surrogate"]:
        inputs["a file of --surrogate"] = _files(*_options.of_surrogate(options["surrogate"]))
    if options["surrogate_gradient"]:
        inputs["the file of --surrogate-gradient"] = _files([options["surrogate_gradient"]], {})
    if any(same_file(path, save) for path in starts) and not is_bare(os.path.abspath(save), size):
        inputs["the file of --x0, which holds more than the start"] = starts
    for role, paths in inputs.items():
        if any(same_file(path, save) for path in paths):
            raise ValueError(f"--save would overwrite {save}, {role}. Save to another file")


def _files(words: list[str], given: dict[str, Any]) -> list[str]:
    return [*_objective.files(words), *given.get("template", ()), *given.get("include", ())]
