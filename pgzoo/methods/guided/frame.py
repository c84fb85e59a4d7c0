"""An orthonormal frame of the steep directions that were last explored."""

from __future__ import annotations

import numpy as np

from pgzoo._types import Array
from pgzoo.methods.core.saved import Part
from pgzoo.methods.guided import parameters as p
from pgzoo.methods.numerics.vectors import norm, unit


class Frame(Part):
    """Samples of a Hessian's range, orthogonalised in turn, go down its spectrum.

    That is the randomised range finder. Such directions are nearly conjugate, so none repeats the
    work of another, and one that is orthogonal to them all is flat enough for a long step.
    """

    def __init__(self, d: int) -> None:
        self._most = min(p.FRAME_ROWS, p.FRAME_NUMBERS // d, d // 2)
        self.rows = np.zeros((0, d), np.float32)
        self.count = 0

    def outside(self, vector: Array) -> Array:
        """The unit vector along the part of `vector` that is orthogonal to the frame, or zero."""
        way, rows = unit(vector), self.rows[: self.count]
        if not len(rows):
            return way
        rest = way - (rows @ way.astype(np.float32)) @ rows
        return unit(rest) if norm(rest) > p.FRESH_PART else np.zeros(len(way))

    def add(self, way: Array) -> None:
        """Take in a direction from `outside`. In a full frame it replaces the oldest."""
        if not self._most:
            return
        if self.count == len(self.rows) < self._most:
            more = min(max(self.count, p.LARGEST_BLOCK), self._most - self.count)
            self.rows = np.vstack([self.rows, np.zeros((more, len(way)), np.float32)])
        self.rows[self.count % self._most] = way
        self.count += 1
