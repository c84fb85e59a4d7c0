"""The constraints that hold a point back, and the part of the gradient that they leave.

This is the first half of gradient projection: Nocedal and Wright, section 16.7.
"""

from __future__ import annotations

import math

import numpy as np

from pgzoo._types import Array
from pgzoo.methods.numerics.domain import Domain
from pgzoo.methods.numerics.vectors import norm, size_of

_PROJECTED_STEP = 1e-5  # of x's size: short enough to see the tangent, long enough for rounding
_LEAST_NORMAL = 0.01  # of the gradient: a smaller normal part is the tangent's own error
_OUTWARD_PUSH = 0.5  # of a step: keeps it on a boundary whose radius is above the step's length


class ActiveSet:
    """The constraints of `domain` against which `gradient` presses `x`."""

    def __init__(self, domain: Domain, x: Array, gradient: Array) -> None:
        self._domain, self._x = domain, x
        self._normal: Array | None = None
        held = domain.blocked(x, -gradient)
        size = norm(gradient)
        if domain.project is not None and 0 < size < math.inf:
            reach = size_of(x) * max(_PROJECTED_STEP, math.sqrt(domain.epsilon)) / size
            tangent = (x - domain.project(x - reach * gradient)) / reach
            held |= (tangent == 0) & (gradient != 0)
            normal = np.where(held, 0.0, gradient - tangent)
            if norm(normal) > _LEAST_NORMAL * size:
                self._normal, gradient = normal, gradient - normal
        self.held = held
        """The variables that cannot move downhill."""
        self.free: Array | None = ~held if held.any() else None
        self.gradient = gradient
        """Without the part that a curved boundary takes, so its changes include that curvature."""
        self.size = norm(self.mask(gradient))
        """The norm of the projected gradient."""

    def mask(self, vector: Array) -> Array:
        """`vector` with zeros for the held variables."""
        return vector if self.free is None else vector * self.free

    def feasible_part(self, step: Array) -> Array:
        """`step` without entries that leave the box at once."""
        if self._domain.box is None:
            return step
        return np.where(self._domain.blocked(self._x, step), 0.0, step)

    def pushed_outward(self, step: Array) -> Array:
        """`step` plus an outward push, so that its projection stays on a curved boundary."""
        if self._normal is None:
            return step
        share = _OUTWARD_PUSH * norm(step) / max(self.size, norm(self._normal))
        return step - self._normal * share
