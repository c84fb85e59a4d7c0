"""A positive definite Hessian from secants that are given afresh each time.

A Lagrangian changes with its multipliers, so its matrix cannot simply be carried forward.
"""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from pgzoo._types import Array

_EVEN = 0.1  # of the mean curvature is added to each axis, so that none is taken to be straight
_DAMPING = 0.2  # Powell's: the least that one secant leaves of the curvature along its step


def replayed_bfgs(diagonal: Array, secants: Iterable[tuple[Array, Array]]) -> Array | None:
    """From a guess at the `diagonal`, and steps with their changes of gradient, oldest first."""
    sizes = np.abs(diagonal)
    hessian = np.diag(sizes + _EVEN * sizes.mean())
    for step, change in secants:
        expected = hessian @ step
        along, found = step @ expected, step @ change
        if not along > 0:
            return None
        share = 1.0 if found >= _DAMPING * along else (1 - _DAMPING) * along / (along - found)
        damped = expected + share * (change - expected)
        hessian += np.outer(damped, damped / (step @ damped)) - np.outer(expected, expected / along)
    return hessian if np.isfinite(hessian).all() else None
