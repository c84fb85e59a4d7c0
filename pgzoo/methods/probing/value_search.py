"""The line search of `numerics`, with the objective answering its trials."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pgzoo._types import Array
from pgzoo.kernels._checksum import checksum
from pgzoo.methods.core.requests import Asking, Points
from pgzoo.methods.core.task import Task
from pgzoo.methods.numerics.path import Path, Point
from pgzoo.oracles._ledger import SEARCH


class Found(NamedTuple):
    """The outcome of a search. `t` is zero if it stayed where it was."""

    point: Point
    t: float = 0.0
    gain: float = 0.0
    """The decrease, so far as it can be told from noise."""
    exhausted: bool = False
    """Whether it used up its trials without settling."""
    failed: Array | None = None
    """The farthest trial that had no value, if the search stopped short of such a one."""


def value_search(
    task: Task,
    start: Point,
    direction: Array,
    slope: float | None,
    t: float,
    *,
    tolerance: float,
    noise: float,
    batch: int,
) -> Asking[Found]:
    """The lowest point found along `direction`. See `LineSearch.run`."""
    path = Path(task, start.x, direction)
    search = path.line_search(start.value, noise, batch)
    trials, values = search.run(slope, t, tolerance), None
    known = {checksum(np.ascontiguousarray(start.x)): start.value}
    while True:
        try:
            lengths = next(trials) if values is None else trials.send(values)
        except StopIteration as end:
            t, value, gain = end.value
            point, blocked = Point(path.at(t), value) if t else start, search.blocked
            return Found(point, t, gain, search.exhausted, path.at(blocked) if blocked else None)
        # Rounding and bounds send different lengths to one point, which is asked for once.
        points = [path.at(length) for length in lengths]
        keys = [checksum(point) for point in points]
        fresh = {key: point for key, point in zip(keys, points, strict=True) if key not in known}
        if fresh:
            answers = yield Points(list(fresh.values()), SEARCH)
            known.update(zip(fresh, answers.tolist(), strict=True))
        values = [known[key] for key in keys]
