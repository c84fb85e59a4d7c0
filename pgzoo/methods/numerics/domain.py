"""The set in which points must lie."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pgzoo._types import Array

_ALL = slice(None)


def unchanged(x: Array) -> Array:
    """The `snap` of points that reach the objective as they are."""
    return x


@dataclass(frozen=True, kw_only=True)
class Domain:
    """A box, a convex set and a float type, in flat float64 variables."""

    box: tuple[Array, Array] | None = None
    project: Callable[[Array], Array] | None = None
    """The projection on the convex set, followed by the box."""
    epsilon: float = 2.0**-52
    """The rounding of the float type in which points reach the objective."""
    rounding: Array | float = 0.0
    """What each variable loses beside that, because the objective's own origin is elsewhere."""
    snap: Callable[[Array], Array] = unchanged
    """Rounds a point as that float type does."""
    limit: float = 1e150
    """The norm beyond which a point risks overflow."""

    @property
    def rounds(self) -> bool:
        """Whether `snap` may change a point."""
        return self.snap is not unchanged

    def clip(self, x: Array) -> Array:
        """The nearest point to `x` in the box."""
        return x if self.box is None else np.minimum(np.maximum(x, self.box[0]), self.box[1])

    def confine(self, x: Array) -> Array:
        """`x` made feasible."""
        return self.clip(x) if self.project is None else self.project(x)

    def inward(self, x: Array, offset: Array, at: Array | slice = _ALL) -> Array:
        """`offset` with entries reversed or shortened to keep `x[at] + offset` in the box."""
        if self.box is None:
            return offset
        above, below = self.box[1][at] - x[at], x[at] - self.box[0][at]
        length = np.abs(offset)
        fits = np.where(offset > 0, above, below) >= length
        roomier = np.where(above >= below, np.minimum(length, above), -np.minimum(length, below))
        return np.where(fits, offset, roomier)

    def blocked(self, x: Array, direction: Array, at: Array | slice = _ALL) -> Array:
        """Which entries of `direction`, for the variables `at`, point out of the box."""
        if self.box is None:
            return np.zeros(len(direction), bool)
        return np.where(direction < 0, x[at] <= self.box[0][at], x[at] >= self.box[1][at])

    def room(self, x: Array, rows: Array) -> Array:
        """How far `x` can move along each of `rows` and stay in the box."""
        if self.box is None:
            return np.full(len(rows), np.inf)
        sides = np.where(rows > 0, self.box[1] - x, self.box[0] - x)
        return np.min(sides / rows, axis=1, where=rows != 0, initial=np.inf)

    def fitting(self, x: Array, rows: Array, lengths: Array) -> Array:
        """`lengths` along `rows`, reversed or shortened to stay in the box."""
        ahead, behind = (np.minimum(lengths, self.room(x, side)) for side in (rows, -rows))
        return np.where(ahead >= behind, ahead, -behind)
