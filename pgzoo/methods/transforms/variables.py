"""A change of origin and of units, after a logarithm for some variables."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pgzoo._types import Array


@dataclass(frozen=True)
class Variables:
    """`x = anchor + unit * z`, or `anchor * exp(unit * z)` where `logarithmic`.

    So `z = 0` is the anchor exactly, and digits that a large origin would take are kept in `z`.
    """

    anchor: Array
    unit: Array
    logarithmic: Array

    def outer(self, z: Array) -> Array:
        """The point, or the rows of points, `x`."""
        moves = self.unit * z
        if not np.count_nonzero(self.logarithmic):
            return np.add(self.anchor, moves, out=moves)
        factors = np.exp(moves, where=self.logarithmic, out=np.ones_like(moves))
        return np.where(self.logarithmic, self.anchor * factors, self.anchor + moves)

    def inner(self, x: Array) -> Array:
        """The point `z`. Zero, and what lies beyond it, is infinitely far in a logarithm."""
        moves = x - self.anchor
        if self.logarithmic.any():
            moves = np.where(self.logarithmic, np.log(np.maximum(x / self.anchor, 0.0)), moves)
        return moves / self.unit

    def derivative(self, x: Array) -> Array:
        """`dx / dz` at the point `x`, for the chain rule."""
        return self.unit * np.where(self.logarithmic, x, 1.0)

    def rounding(self, epsilon: float) -> Array:
        """The spacing in `z`, near the anchor, of a float type with this `epsilon`."""
        return epsilon * np.abs(self.anchor / self.derivative(self.anchor))
