"""A lower and an upper bound for each variable of the start."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from pgzoo._types import Array
from pgzoo.cli._sheets.grid import BadFile
from pgzoo.cli._sheets.table import Table
from pgzoo.cli._variables import structures, tables
from pgzoo.cli._variables.reading import Reading, order


def read(content: Any, start: Reading) -> Reading:
    """The pairs in `content`, in the order of `start`, with infinities for no bound."""
    if isinstance(content, Table):
        reading = tables.sides(content) or _oriented(*tables.unheaded(content), start)
    else:
        reading = structures.sides(content, start) or _oriented(
            *structures.unheaded(content, start), start
        )
    size, places = start.values.size, order(reading, start)
    if places is not None:
        how = "by name"
    elif len(reading.values) == size:
        places, how = list(range(size)), "by position"
    elif len(reading.values) == 1 and reading.shareable:
        places, how = [0] * size, "the same for all"
    else:
        raise BadFile(f"it has bounds for {len(reading.values)} variable(s), but there are {size}")
    pairs = _filled(reading.values)
    for i in np.flatnonzero(pairs[:, 0] > pairs[:, 1])[:1]:
        raise BadFile(
            f"{reading.where(i)}variable {i + 1} has lower bound {pairs[i, 0]} above "
            f"upper {pairs[i, 1]}{reading.named(i)}"
        )
    *origins, last = reading.origins
    return Reading(pairs[places], start.names, origins=[*origins, f"{last} ({how})"])


def _oriented(down: Reading, across: Reading | None, start: Reading) -> Reading:
    """Of the two ways to read bounds that have no headings, the one that suits the start."""
    x0, shape = start.values, down.values.shape
    d = x0.size
    down.origins, ways = ["bounds as pairs"], [down]
    if across:
        ways.append(replace(across, origins=["bounds as a lower and an upper row"]))
    if shape in ((2,), (1, 2)) and down.shareable:
        names = down.names if len(shape) == 2 else None
        return replace(down, values=down.values.reshape(1, 2), names=names)
    readings = [each for each in ways if each.values.shape in ((d, 2), (*x0.shape, 2))]
    for each in ways:
        if each.values.shape[1:] == (2,) and set(each.names or ()) & set(start.names or ()):
            return each
    if not readings:
        raise BadFile(
            f"it holds {' by '.join(map(str, shape))} numbers. For {d} variable(s), give {d} "
            f"rows of 2, or 2 rows of {d}, or one pair for all. Write -inf or inf for no bound"
        )
    readings = [replace(each, values=each.values.reshape(d, 2)) for each in readings]
    boxes = [_filled(each.values) for each in readings]
    fits = [bool(((box[:, 0] <= x0.ravel()) & (x0.ravel() <= box[:, 1])).all()) for box in boxes]
    if fits == [True, True] and not np.array_equal(boxes[0], boxes[1]):
        raise BadFile(
            "its rows may be the two variables, or the lower and the upper bounds. Name the "
            "columns, or the rows, 'lower' and 'upper'"
        )
    if down.names and (boxes[0][:, 0] < boxes[0][:, 1]).all():
        return readings[0]  # Named rows that make a box are variables, wherever the start lies.
    return readings[int(np.argmax(fits))]


def _filled(pairs: Array) -> Array:
    return np.where(np.isnan(pairs), [-np.inf, np.inf], pairs.astype(float))
