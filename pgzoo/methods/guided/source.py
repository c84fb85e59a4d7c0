"""The shape of a source of steps, and the point that they all try to lower."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from pgzoo._types import Array
from pgzoo.methods.core.requests import Asking, Points
from pgzoo.methods.core.saved import Part
from pgzoo.methods.core.task import Task
from pgzoo.methods.guided import parameters as p
from pgzoo.methods.numerics.path import Point
from pgzoo.methods.numerics.vectors import norm


def spare_multiples(count: int) -> list[float]:
    """Shorter and longer multiples of a step, to fill a batch."""
    return np.geomspace(1 / p.BATCH_SPAN, p.BATCH_SPAN, count).tolist() if count else []


class Incumbent:
    """The lowest `point`. Every probe is a step, and is kept if it gains."""

    def __init__(self, task: Task, point: Point, batch: int, history: int, slack: float) -> None:
        self.task, self.point, self.batch = task, point, batch
        self.history, self.slack = history, slack
        """The queries of earlier rounds, and a rise that is small beside their recent gain."""
        self.queries = 0

    @property
    def x(self) -> Array:
        return self.point.x

    def probe(self, trials: Sequence[Array], purpose: str) -> Asking[Array]:
        """The rises at some `trials`, each made feasible. Infinity where one has no value."""
        task, (x, value) = self.task, self.point
        points = [task.snap(task.confine(t)) if norm(t) < task.limit else None for t in trials]
        rises = np.array([math.inf if point is None else 0.0 for point in points])
        moved = {i: y for i, y in enumerate(points) if not (y is None or np.array_equal(y, x))}
        if moved:
            values = yield Points(list(moved.values()), purpose)
            self.queries += len(moved)
            values = np.where(np.isfinite(values), values, math.inf)
            rises[list(moved)], best = values - value, int(np.argmin(values))
            if values[best] < value:
                self.point = Point(list(moved.values())[best], float(values[best]))
        return rises


class Source(Part):
    """A way to propose steps, with a step length of its own."""

    def __init__(self) -> None:
        self.length = 0.0
        """Zero until it has been given a first."""

    def is_ready(self) -> bool:
        """Whether it can take a turn now."""
        return True

    def step(self, incumbent: Incumbent) -> Asking[None]:
        """Take a turn."""
        raise NotImplementedError
