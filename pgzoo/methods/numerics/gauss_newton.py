"""Damped Gauss-Newton steps: the least `|r + J s|**2 + s @ S @ s` in a ball, within bounds.

The damping is found as in More, "The Levenberg-Marquardt algorithm: implementation and theory"
(1978), by Newton's method on the reciprocal of the step's length.
"""

from __future__ import annotations

import numpy as np

from pgzoo._types import Array
from pgzoo.methods.numerics.vectors import norm

_NEWTON_STEPS = 30  # it converges monotonically, and mostly in three
_OVERSHOOT = 1.02  # of the radius: no model is good enough to gain from more accuracy
_SQUARABLE = 1e-11  # the least eigenvalue of J'J, over the largest, that keeps five digits
_LEAST_SHIFT = 1e-30  # of the largest eigenvalue: a singular value below rounding is zero
_PASSES = 12  # of the active set: each takes a factorisation, and mostly two suffice


class DampedSystem:
    """`J'J + S + diag(floor**2) + shift I`, factorised once for any shift."""

    def __init__(self, jacobian: Array, floor: Array, second_order: Array | None = None) -> None:
        matrix = jacobian.T @ jacobian + np.diag(floor * floor)
        self.eigenvalues, self.axes = np.linalg.eigh(
            matrix if second_order is None else matrix + second_order
        )
        if second_order is None and self.eigenvalues[0] < _SQUARABLE * self.eigenvalues[-1]:
            triangle = np.linalg.qr(np.vstack([jacobian, np.diag(floor)]), mode="r")
            _, singular, rows = np.linalg.svd(triangle)
            self.eigenvalues, self.axes = singular[::-1] ** 2, rows[::-1].T
        self.shift = 0.0

    def step(self, gradient: Array, radius: float) -> Array:
        """The step for `gradient`, which is J'r. It sets the shift."""
        unit = float(np.max(np.abs(self.eigenvalues))) or 1.0
        eigenvalues, slopes = self.eigenvalues / unit, gradient @ self.axes / (unit * radius)
        shift = max(0.0, -_OVERSHOOT * eigenvalues[0]) + _LEAST_SHIFT
        for _ in range(_NEWTON_STEPS):
            step = -slopes / (eigenvalues + shift)
            length = norm(step)
            if not length > _OVERSHOOT:
                break
            direction = step / length
            shift += (length - 1) / (direction @ (direction / (eigenvalues + shift)))
        self.shift = shift * unit
        return radius * (self.axes @ step)

    def response(self, gradient: Array) -> Array:
        """The step for another gradient, at the same shift."""
        return -self.axes @ (gradient @ self.axes / (self.eigenvalues + self.shift))


def bounded_step(
    jacobian: Array,
    residuals: Array,
    floor: Array,
    radius: float,
    limits: tuple[Array, Array],
    second_order: Array | None = None,
) -> tuple[Array, Array, DampedSystem | None]:
    """The step within `limits`, which variables it leaves free, and their system.

    Each pass moves towards the step of the free variables, along its projection on the box if
    that is lower than its first bound, and holds those that it has brought to a bound. Unless the
    ball cuts the step short anyway, each may be let go once.
    """
    lower, upper = limits
    step, system = np.zeros(jacobian.shape[1]), None

    def slopes(s: Array) -> Array:
        gradient = (residuals + jacobian @ s) @ jacobian
        return gradient if second_order is None else gradient + second_order @ s

    gradient = slopes(step)
    free = ~np.where(gradient > 0, lower >= 0, upper <= 0)
    released = np.zeros(len(step), bool)

    def pulled_in() -> Array:
        return ~free & np.where(slopes(step) > 0, step > lower, step < upper) & ~released

    for _ in range(_PASSES):
        if not free.any():
            free = pulled_in()
            released = released | free
        base = np.where(free, 0.0, step)
        left = radius * radius - base @ base
        if not (free.any() and left > 0):
            return step, free, None
        block = None if second_order is None else second_order[np.ix_(free, free)]
        system = DampedSystem(jacobian[:, free], floor[free], block)
        base[free] = system.step(slopes(base)[free], left**0.5)
        projected, way = base.clip(lower, upper), base - step
        outside = projected != base
        if not outside.any():
            step = base
            pulled = pulled_in()
            if not pulled.any() or system.shift > system.eigenvalues[0]:
                return base, free, system
            free, released = free | pulled, released | pulled
            continue
        shares = np.where(outside, (projected - step) / np.where(outside, way, 1.0), np.inf)
        first = np.where(shares == shares.min(), projected, step + shares.min() * way)
        if projected @ (gradient + slopes(projected)) <= first @ (gradient + slopes(first)):
            step, free = projected, free & ~outside
        else:
            step, free = first, free & (shares > shares.min())
    return step, free, None
