"""The trust-region subproblem: a quadratic's minimum in a ball, within bounds."""

from __future__ import annotations

import math

import numpy as np

from pgzoo._types import Array
from pgzoo.methods.numerics.vectors import norm

_NEWTON_STEPS = 30  # it converges monotonically, and mostly in three
_OVERSHOOT = 1.01  # of the radius: no model is good enough to gain from more accuracy
_LEAST_SHIFT = 1e-14  # keeps the shifted Hessian, of norm one, from being singular
_NO_ROOM = 1e-6  # of the squared radius: what the held bounds leave is not worth a step


def lowest_in_ball(gradient: Array, hessian: Array, radius: float) -> Array:
    """By Newton's method on the shift of the eigenvalues (Nocedal and Wright, Algorithm 4.3)."""
    eigenvalues, axes = np.linalg.eigh(hessian)
    slopes = gradient @ axes
    unit = max(norm(slopes) / radius, float(np.max(np.abs(eigenvalues)))) or 1.0
    eigenvalues, slopes = eigenvalues / unit, slopes / unit / radius
    shift = max(0.0, -eigenvalues[0]) + _LEAST_SHIFT
    for _ in range(_NEWTON_STEPS):
        step = -slopes / (eigenvalues + shift)
        length = norm(step)
        if not length > _OVERSHOOT:
            break
        shift += (length - 1) * length * length / (step @ (step / (eigenvalues + shift)))
    if eigenvalues[0] < -_LEAST_SHIFT and length < 1:
        # The hard case (equation 4.45): no shift reaches the boundary, so an eigenvector must.
        rest = step[1:] @ step[1:]
        step[0] = math.copysign(math.sqrt(max(0.0, 1 - rest)), step[0])
    return radius * (axes @ step)


def lowest_in_region(
    gradient: Array, hessian: Array, frame: Array, limits: tuple[Array, Array] | None
) -> Array:
    """The least `u` in the unit ball, with `frame @ u` between the sides of `limits`.

    Each bound that the way there meets is held from then on.
    """
    step = lowest_in_ball(gradient, hessian, 1.0)
    held, base = np.zeros(len(step), bool), np.zeros(len(step))
    while limits is not None:
        move = frame @ (step - base)
        shares = (np.where(move > 0, limits[1], limits[0]) - frame @ base) / move
        shares = np.where(held | (move == 0), math.inf, np.maximum(shares, 0.0))
        if not shares.min() < 1:
            break
        base = base + shares.min() * (step - base)
        held[np.argmin(shares)] = True
        along = np.linalg.svd(frame[held])[2][np.count_nonzero(held) :]
        foot = base - along.T @ (along @ base)
        left = 1 - foot @ foot
        if held.all() or left < _NO_ROOM:
            return base
        reduced = along @ (gradient + hessian @ foot), along @ hessian @ along.T
        step = foot + along.T @ lowest_in_ball(*reduced, math.sqrt(left))
    return step
