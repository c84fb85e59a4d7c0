"""The trust-region subproblem: a quadratic's minimum in a ball, within bounds."""

from __future__ import annotations

import math

import numpy as np

from pgzoo._types import Array
from pgzoo.kernels._region import lowest_in_ball as lowest_in_ball

_NO_ROOM = 1e-6  # of the squared radius: what the held bounds leave is not worth a step


def lowest_in_region(
    gradient: Array,
    hessian: Array,
    frame: Array,
    limits: tuple[Array, Array] | None,
    step: Array | None = None,
) -> Array:
    """The least `u` in the unit ball, with `frame @ u` between the sides of `limits`.

    Each bound that the way there meets is held from then on. `step` is the least `u` without
    the limits, if that is known.
    """
    step = lowest_in_ball(gradient, hessian, 1.0) if step is None else step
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
