"""The point under examination, and the tolerance to which it is examined."""

from __future__ import annotations

import enum
import math
from functools import partial

import numpy as np

from pgzoo._types import Array
from pgzoo.methods.core.random_stream import RandomStream
from pgzoo.methods.core.requests import Asking
from pgzoo.methods.core.task import Task
from pgzoo.methods.numerics.noise import ROUNDING, scatter
from pgzoo.methods.numerics.path import Point
from pgzoo.methods.numerics.vectors import median
from pgzoo.methods.probing.neighbourhood import Neighbourhood
from pgzoo.methods.probing.roughness import TABLE, roughness
from pgzoo.methods.verification import parameters as p
from pgzoo.oracles._ledger import VERIFICATION


class Ground(enum.Enum):
    """What the point was found to be."""

    MINIMUM = enum.auto()
    SLOPE = enum.auto()
    """A clearly lower point was found."""
    FLAT = enum.auto()
    PLATEAU = enum.auto()
    """Nothing is lower nearby, but a direction that mattered at the start no longer does."""
    WALL = enum.auto()
    """Failed queries hold it back, along a wall that does not follow the axes."""
    KINK = enum.auto()
    STAIRS = enum.auto()
    UNCLEAR = enum.auto()
    """It is smooth and no axis leads down, but some other direction may."""


class Site(Neighbourhood):
    """The neighbourhood of `point`, which a run reached from `start` in units of `lengths`.

    Those units only say where to look first.
    """

    def __init__(
        self, task: Task, random: RandomStream, point: Point, start: Point, lengths: Array
    ) -> None:
        super().__init__(task, point, VERIFICATION)
        self.random, self.start, self.decrease = random, start, start.value - point.value
        sizes, way = np.abs(point.x), np.abs(point.x - start.x)
        self.extent = np.max([sizes, way, lengths], axis=0)
        """The largest size that each variable may have."""
        sizes = np.where(sizes > p.AT_ZERO * way, sizes, np.where(way > 0, way, lengths))
        self.resolution = np.maximum(p.RESOLUTION * sizes, self.shortest)
        self.noise = ROUNDING * abs(point.value)
        self.tolerance = 0.0
        """The decrease that cannot be told from none."""
        self.level_way: Array | None = None
        """A long offset that leaves the value as it is, if one was found."""

    @property
    def noisy(self) -> bool:
        """Whether noise sets the tolerance."""
        return p.NOISE_TOLERANCE * self.noise >= self.tolerance

    @property
    def level(self) -> float:
        """How far a ray is to rise."""
        return self.tolerance * (p.NOISY_LEVEL if self.noisy else p.LEVEL)

    @property
    def fell(self) -> bool:
        """Whether a clearly lower point has been met."""
        return self.lowest.value < self.centre.value - self.tolerance

    def set_tolerance(self, rises: Array) -> Asking[None]:
        """From the noise, and from the `rises` over the variables' resolution."""
        changes, value = np.abs(rises[np.isfinite(rises)]), abs(self.centre.value)
        unresolved = min(median(changes) if len(changes) else 0.0, p.NEGLIGIBLE * self.decrease)
        self.tolerance = max(p.VALUE_TOLERANCE * value, unresolved, 1e-300)
        if not self.task.oracle.has_values:
            return
        stride = self._stride(self.resolution)
        table, harmless = (yield from self._line(stride, TABLE)), self.tolerance / p.LEVEL
        deviation = scatter(table)
        if deviation > harmless:
            deviation = yield from roughness(partial(self._line, stride), table, harmless / 4)
        self.noise = max(self.noise, deviation if deviation > 0 else 0.0)
        self.tolerance = max(self.tolerance, p.NOISE_TOLERANCE * self.noise)

    def finds_rounding(self, steps: Array) -> Asking[bool]:
        """Whether the value has fine stairs at the distance of `steps`. They are noise then."""
        if self.noisy or not (self.task.oracle.has_values and steps.any()):
            return False
        stride = self._stride(2 * steps / math.sqrt(len(steps)))
        rises, known = (yield from self._line(stride, TABLE)), self.tolerance / p.LEVEL
        rough = yield from roughness(partial(self._line, stride), rises, known)
        if not self.tolerance / p.NOISE_TOLERANCE < rough < self.decrease / p.FINE_STAIRS:
            return False
        self.noise, self.tolerance = rough, p.NOISE_TOLERANCE * rough
        return True

    def note_level_way(self, offset: Array) -> Asking[None]:
        """Take in a ray's `offset`. If that is long, see whether it mattered at the start."""
        reach, value = np.max(np.abs(offset) / self.extent), abs(self.centre.value)
        telling = self.decrease > p.DEEP * self.level and value > p.SOLVED * self.decrease
        least = p.LEVEL_REACH
        if telling and self.noisy:  # every ray goes further, with the root of the level
            clean = p.LEVEL * p.VALUE_TOLERANCE * value
            least = min(least * math.sqrt(max(self.level / clean, 1.0)), p.NOISY_LEVEL_REACH)
        if not (reach > least and telling) or self.projected or self.level_way is not None:
            return
        start, way = Neighbourhood(self.task, self.start, VERIFICATION), offset / reach
        rises = yield from start.at([p.LEVEL_REACH * way, -p.LEVEL_REACH * way])
        if np.max(np.abs(rises)) > p.IGNORED * min(self.decrease, value):
            self.level_way = way

    def _stride(self, lengths: Array) -> Array:
        span = TABLE.max()
        reach = span * np.copysign(lengths, self.random.direction("signs"))
        return self.task.inward(self.centre.x, reach) / span

    def _line(self, stride: Array, nodes: Array) -> Asking[Array]:
        return self.at(node * stride for node in nodes)
