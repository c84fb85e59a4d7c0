"""The lowest reading so far, and asking for a reading again."""

from __future__ import annotations

import math
import re

import numpy as np

from pgzoo._types import Array
from pgzoo.methods.core.requests import Asking, Points, Request
from pgzoo.methods.core.saved import Part
from pgzoo.methods.core.task import Task
from pgzoo.methods.numerics.path import Point
from pgzoo.methods.screening import parameters as p
from pgzoo.oracles._ledger import CALIBRATION

_ROUND = re.compile(r"(\d\.0*|9\.9+0*)e")


def least_code(usual: float) -> float:
    """Beside a `usual` value, nothing below this is taken for a failure's code."""
    return max(p.HUGE, p.ABOVE_VALUES * abs(usual))


def is_code(value: float, usual: float) -> bool:
    """Whether `value`, beside a `usual` one, looks like a number that was put for a failure."""
    if not (value >= p.HUGE and value >= least_code(usual)):
        return False
    return bool(_ROUND.match(f"{value:.14e}")) or value > p.OVERFLOW * abs(usual) > 0


class Readings(Part):
    """Counts the queries, and keeps the lowest reading that stands."""

    def __init__(self, task: Task, x: Array, batch: int) -> None:
        self._task, self._batch = task, batch
        self._newest: tuple[Request, int] | None = None
        """Where the lowest point is, until it is wanted."""
        self.queries = self.repeats = 0
        self.lowest = Point(x, math.inf)

    @property
    def may_repeat(self) -> bool:
        """Whether a query may be repeated on suspicion alone. It holds up a whole batch."""
        return self.repeats + (self._batch > 1) <= self.queries // (p.RATION * self._batch)

    def best(self) -> Point:
        """The lowest reading, with its point."""
        if self._newest is not None:
            self.lowest, self._newest = Point(self.point(*self._newest), self.lowest.value), None
        return self.lowest

    def improve(self, request: Request, index: int, value: float) -> None:
        """Take a reading of `request` as the lowest."""
        self.lowest, self._newest = Point(self.lowest.x, value), (request, index)

    def eligible(self, request: Request) -> int:
        """How many of the first points of `request` may be the best."""
        return request.size if self._task.project is None else request.feasible

    def point(self, request: Request, index: int) -> Array:
        """A point of `request`."""
        if isinstance(request, Points):
            return self._task.clip(request.points[index])
        row = np.empty((1, self._task.d))
        request.fill(index, index + 1, row)
        return self._task.clip(row[0])

    def plain(self, value: float) -> float:
        """`value`, or NaN for any kind of failure."""
        return value if math.isfinite(value) and not is_code(value, self.lowest.value) else math.nan

    def ask(self, x: Array, times: int) -> Asking[Array]:
        """Ask for the value at `x` again, from behind the screen."""
        self.repeats += times
        return (yield Points([x] * times, CALIBRATION))

    def again(self, x: Array, feasible: bool, times: int = 1) -> Asking[list[float]]:
        """Ask for the value at `x`, which has been asked for before."""
        self.queries += times
        self.repeats += times
        answers = yield Points([x] * times, CALIBRATION, feasible=feasible)
        return [self.plain(value) for value in answers.tolist()]
