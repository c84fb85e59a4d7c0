"""A line of points, bent by the constraints."""

from __future__ import annotations

import math
from typing import NamedTuple

from pgzoo._types import Array
from pgzoo.methods.numerics.domain import Domain
from pgzoo.methods.numerics.line_search import BOLDEST, LineSearch
from pgzoo.methods.numerics.vectors import norm


class Point(NamedTuple):
    """A point and its value. Without values from the oracle, the integral of the slopes so far."""

    x: Array
    value: float


class Path:
    """The projected path `P(x + t * direction)` (Nocedal and Wright, section 16.7)."""

    def __init__(self, domain: Domain, x: Array, direction: Array) -> None:
        self._domain, self._x, self._direction = domain, x, direction

    def at(self, t: float) -> Array:
        """The point at `t`, exactly as the objective will see it."""
        return self._domain.snap(self._domain.confine(self._x + t * self._direction))

    def is_bent(self, span: float) -> bool:
        """Whether the box bends the path within `span` to either side."""
        if self._domain.box is None:
            return False
        ends = (self._x + span * self._direction, self._x - span * self._direction)
        return any((self._domain.clip(end) != end).any() for end in ends)

    def line_search(
        self, value: float, noise: float, batch: int = 1, reach: float = math.inf
    ) -> LineSearch:
        """A search from the `value` at `x`, which goes no further than the distance `reach`."""
        length = norm(self._direction)
        size = norm(self._x)
        reach = min(reach, self._domain.limit - size)
        return LineSearch(
            value,
            noise,
            batch=batch,
            boldest=BOLDEST * max(1.0, size) / (length or 1.0),
            farthest=reach / length if 0 < length < math.inf else 0.0,
            is_bent=self.is_bent,
        )
