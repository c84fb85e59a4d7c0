"""A ready-made projection."""

from __future__ import annotations

from typing import Any

import numpy as np

from pgzoo import _checks
from pgzoo._types import Array
from pgzoo.methods.numerics.vectors import norm


class Ball:
    """The projection on a Euclidean ball, to pass as `project=`.

    Parameters
    ----------
    center : array_like
        Its centre: a point, or one number for every variable.
    radius : float
        Its radius.

    Raises
    ------
    TypeError, ValueError
        An argument is of the wrong kind, or out of range.

    Examples
    --------
    >>> pgzoo.Ball([0.0, 0.0], 1.0)(np.array([3.0, 4.0]))
    array([0.6, 0.8])
    """

    def __init__(self, center: Any, radius: float) -> None:
        self.center = _checks.real_array("center", center).astype(np.float64)
        self.radius = _checks.positive("radius", radius, or_zero=True)

    def __call__(self, x: Any) -> Array:
        """The nearest point of the ball, in `x`'s float type and inside despite its rounding."""
        point = _checks.real_array("x", x)
        if self.center.size not in (1, point.size):
            raise ValueError(
                f"the ball's center has shape {self.center.shape}, but the point {point.shape}"
            )
        center = self.center.reshape(-1)
        offset = point.reshape(-1) - center
        distance = norm(offset)
        if distance <= self.radius:
            return point.copy()
        margin = 0.0
        while True:
            shrink = max(0.0, 1 - margin) * self.radius / distance
            nearest = (center + shrink * offset).astype(point.dtype)
            if not shrink > 0 or norm(nearest - center) <= self.radius:
                return nearest.reshape(point.shape)
            margin = 2 * margin or float(np.finfo(point.dtype).eps)
