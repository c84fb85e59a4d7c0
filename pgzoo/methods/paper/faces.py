"""Steps along the boundary of the feasible set: the faces of the box, or a projection's.

A gradient that presses on a bound does not vanish at the solution. Its projection on a random
subspace leaks into the free variables, so clipping the paper's step never settles. Here what the
clipping removed is remembered as that pressure, and only the rest of the gradient is estimated
from the subspace: a control variate, which is zero while no bound is active.
"""

from __future__ import annotations

import numpy as np

from pgzoo._types import Array
from pgzoo.kernels._basis import Basis
from pgzoo.methods.core.saved import Part
from pgzoo.methods.core.task import Task
from pgzoo.methods.numerics.vectors import norm

_BLOCK = 2**20


class Faces(Part):
    """The bounds that hold the iterate, and how hard the gradient presses on each."""

    def __init__(self, task: Task) -> None:
        self._task = task
        self.pressure: Array | None = None
        """The gradient's estimated entries for the variables held, and zero for the others."""

    def along(self, vector: Array) -> Array:
        """`vector` without its entries for the variables held."""
        return self.hold(vector, 0.0)

    def hold(self, point: Array, x: Array | float) -> Array:
        """`point` moved on to the box's faces that hold `x`."""
        if self.pressure is None or self._task.project is not None:
            return point
        return np.where(self.pressure, x, point)

    def relieve(self, basis: Basis, slopes: Array) -> Array:
        """The `slopes` along `basis`, less the pressure's part in them."""
        if self.pressure is None:
            return slopes
        rows = max(1, _BLOCK // basis.d)
        parts = [
            basis.directions(start, min(start + rows, basis.size)) @ self.pressure
            for start in range(0, basis.size, rows)
        ]
        return slopes - np.concatenate(parts)

    def land(self, y: Array, step: Array, constant: float) -> Array:
        """Where a `step` of minus the relieved gradient over `constant` leads from `y`."""
        if self.pressure is not None:
            step = step - self.pressure / constant
        free = y + step
        if not norm(free) < self._task.limit:  # the next iteration will retreat
            return self._task.clip(free)
        x = self._task.confine(free)
        pressure = np.where(x == free, 0.0, constant * (x - y - step))
        self.pressure = pressure if pressure.any() and np.isfinite(pressure).all() else None
        return x
