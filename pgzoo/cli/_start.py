"""From `--variables`, `--x0`, `--bounds` and `--scale` to the start and what goes with it."""

from __future__ import annotations

import os
from collections import Counter
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

import numpy as np

from pgzoo._types import Array
from pgzoo.cli import _words
from pgzoo.cli._output import remark
from pgzoo.cli._variables.files import Variables, read_variables


@dataclass(frozen=True)
class _Labelled:
    """An array whose entries have names, as a pandas Series has. Callables still get arrays."""

    values: Array
    index: list[str]

    def __array__(self, dtype: Any = None, copy: Any = None) -> Array:
        return np.array(self.values, dtype)


def read_start(options: dict[str, Any], arguments: dict[str, Any]) -> tuple[Any, int]:
    """The start and its size. Its bounds and scale go into `arguments`."""
    sheet, scale = options["variables"], options["scale"]
    if scale == "log" and not os.path.exists(scale):
        arguments["scale"], scale = scale, None
    found = read_variables(
        sheet or options["x0"],
        options["bounds"],
        scale,
        options["decimal"],
        whole=[name for name in ("bounds", "scale") if sheet and options[name] is None],
    )
    for line in found.remarks:
        remark(line)
    if not sheet and (unused := [name for name in found.beside_start if options[name] is None]):
        remedy = " ".join(f"--{name} {_words.join([options['x0']])}" for name in unused)
        remark(
            f"Note: --x0 takes only the start. To use the file's {' and '.join(unused)} too, "
            f"add {remedy}"
        )
    if found.bounds is not None:
        _check_inside(found, *found.bounds)
        arguments["bounds"] = SimpleNamespace(lb=found.bounds[0], ub=found.bounds[1])
    if found.scale is not None:
        arguments["scale"] = found.scale
    return _named(found, bool(sheet or options["template"])), found.start.values.size


def _check_inside(found: Variables, lower: Array, upper: Array) -> None:
    flat = found.start.values.ravel()
    for i in np.flatnonzero((flat < lower.astype(flat.dtype)) | (flat > upper.astype(flat.dtype))):
        raise ValueError(
            f"variable {i + 1} of {flat.size} starts at {flat[i]}, outside its "
            f"bounds [{lower[i]}, {upper[i]}]{found.start.named(int(i))}"
        )


def _named(found: Variables, as_dict: bool) -> Any:
    x0, names = found.start.values, found.start.names
    if not names or x0.shape != (len(names),):
        return x0
    if not as_dict:
        return _Labelled(x0, names) if found.start.sure_of_names else x0
    name, count = Counter(names).most_common(1)[0]
    if "" in names:
        raise ValueError(f"{found.start.where(names.index(''))}a variable has no name")
    if count > 1:
        raise ValueError(f"{count} variables are named {name!r}: give each a name of its own")
    return dict(zip(names, x0, strict=True))
