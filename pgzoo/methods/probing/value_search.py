"""The line search of `numerics`, with the objective answering its trials."""

from __future__ import annotations

from typing import NamedTuple

from pgzoo._types import Array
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
    while True:
        try:
            lengths = next(trials) if values is None else trials.send(values)
        except StopIteration as end:
            t, value, gain = end.value
            return Found(Point(path.at(t), value) if t else start, t, gain, search.exhausted)
        values = (yield Points([path.at(length) for length in lengths], SEARCH)).tolist()
