"""Values round one point, as rises above it, from whichever kind of oracle the task has."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np

from pgzoo._types import Array
from pgzoo.methods.core.requests import Asking, Axes, Points, Probes
from pgzoo.methods.core.task import Task
from pgzoo.methods.numerics.path import Point
from pgzoo.methods.numerics.vectors import norm
from pgzoo.methods.probing.secant_search import rise_along

_BLOCK = 2**22  # numbers in the points of one request, where they must be made beforehand
_FLOATS = 4  # the shortest step spans so many, so that it survives a rounding or two


class Neighbourhood:
    """Measures round `centre`, and keeps the `lowest` point that it has met.

    A rise is infinite where a query failed. Without values it is the slope half way times the
    offset, which is exact for a quadratic.
    """

    def __init__(self, task: Task, centre: Point, purpose: str) -> None:
        self.task, self.centre, self._purpose = task, centre, purpose
        self.lowest = centre
        self.projected = False
        """Whether the user's projection has moved any point."""

    @property
    def shortest(self) -> Array:
        """The shortest step worth taking along each axis."""
        return _FLOATS * (self.task.epsilon * np.abs(self.centre.x) + self.task.rounding)

    def room(self, indices: Array, signs: Array) -> Array:
        """How far the axes at `indices` lead to the sides `signs`, within the box and the limit."""
        task, x = self.task, self.centre.x
        safe = np.full(len(indices), (task.limit - norm(x)) / 2)
        if task.box is None:
            return safe
        sides = np.where(signs > 0, task.box[1][indices], task.box[0][indices])
        return np.minimum(np.abs(sides - x[indices]), safe)

    def exact(self, indices: Array, steps: Array) -> Array:
        """`steps` as they come out once the points are rounded. An index may recur, once a side."""
        x, exact = self.centre.x, steps.copy()
        for side in (steps > 0, steps < 0):
            moved = x.copy()
            moved[indices[side]] += steps[side]
            exact[side] = (self.task.snap(self.task.clip(moved)) - x)[indices[side]]
        return exact

    def feasible(self, offset: Array) -> Array:
        """The point at `offset`, as the objective will get it."""
        point = self.task.clip(self.centre.x + offset)
        if self.task.project is not None:
            wanted, point = point, self.task.project(point)
            self.projected |= norm(point - wanted) > norm(self.shortest)
        return self.task.snap(point)

    def along_axes(self, indices: Array, steps: Array) -> Asking[Array]:
        """The rises at `steps` along the axes at `indices`."""
        task, (x, value) = self.task, self.centre
        axes = Axes(task.d, indices, steps)
        if task.project is not None or not task.oracle.has_values or not len(indices):
            return (yield from self.at(axes.directions(i, i + 1)[0] for i in range(axes.size)))
        values = yield Probes(x, axes, (1.0,), ((self._purpose, axes.size),))
        values = np.where(np.isfinite(values), values, math.inf)
        best = int(np.argmin(values))
        if values[best] < self.lowest.value:
            point = self.feasible(axes.directions(best, best + 1)[0])
            self.lowest = Point(point, float(values[best]))
        return values - value

    def at(self, offsets: Iterable[Array]) -> Asking[Array]:
        """The rises at some `offsets`, each made feasible."""
        rises: list[float] = []
        block: list[Array] = []
        for offset in offsets:
            block.append(self.feasible(offset))
            if len(block) * len(offset) >= _BLOCK:
                rises += yield from self._rises(block)
                block = []
        return np.array(rises + (yield from self._rises(block)))

    def _rises(self, points: list[Array]) -> Asking[list[float]]:
        x, value = self.centre
        moved = [i for i, point in enumerate(points) if not np.array_equal(point, x)]
        rises, values = np.zeros(len(points)), np.full(len(points), value)
        if not self.task.oracle.has_values:
            for i in moved:
                rises[i] = yield from rise_along((x + points[i]) / 2, points[i] - x)
            values += rises
        elif moved:
            values[moved] = yield Points([points[i] for i in moved], self._purpose)
            rises = values - value
        for point, found in zip(points, values.tolist(), strict=True):
            if -math.inf < found < self.lowest.value:
                self.lowest = Point(point, found)
        return np.where(np.isfinite(rises), rises, math.inf).tolist()
