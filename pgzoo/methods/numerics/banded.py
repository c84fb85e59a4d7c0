"""A banded Hessian, fitted to recent steps: variables on a line often couple only to neighbours."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial, reduce

import numpy as np

from pgzoo._types import Array
from pgzoo.kernels._algebra import algebra
from pgzoo.kernels._quasi_newton import neighbours
from pgzoo.methods.numerics.quasi_newton import Memory
from pgzoo.methods.numerics.vectors import norm

_MOST_VARIABLES = 20_000  # the fit holds some hundred vectors
_WIDTHS = 1, 2  # first and second differences along a line
_SPARE_PAIRS = 4  # beyond a row's unknowns, so that a fit can fail
_DECAY = 0.8  # older pairs were measured where the Hessian was another
_MISFIT = 0.4  # of what fitting pure noise would leave


def banded_solvers(memory: Memory, free: Array | None) -> list[Callable[[Array], Array]]:
    """A solver for the narrowest band that explains the gradient's changes, if one does."""
    count = len(memory.steps)
    if not count or len(memory.steps[0]) > _MOST_VARIABLES:
        return []
    for width in _WIDTHS if len(memory.steps[0]) > 2 else ():
        used = min(count, 2 * width + 1 + _SPARE_PAIRS)
        if used <= 2 * width + 1:
            break
        unit = norm(memory.changes[-1])
        steps, changes = np.array(memory.steps[-used:]), np.array(memory.changes[-used:]) / unit
        weights = _DECAY ** np.arange(used - 1, -1, -1) / np.sqrt((changes * changes).sum(axis=1))
        steps, changes = steps * weights[:, None], changes * weights[:, None]
        bands, missed = algebra().fit_band(steps, changes, width)
        if missed / norm(changes.ravel()) < _MISFIT * (1 - (2 * width + 1) / used) ** 0.5:
            return [partial(_solve, _factorise(bands, free), unit)]
    return []


def _factorise(bands: Array, free: Array | None) -> Array:
    if free is not None:
        bands = bands * neighbours(free[None], bands.shape[1] // 2)[0] * free[:, None]
    sizes = reduce(np.maximum, np.abs(bands).T)
    usual = 0.0 if sizes.all() else float(np.median(sizes[sizes > 0]))
    return algebra().factorise_band(bands, sizes, usual)


def _solve(factor: Array, unit: float, vector: Array) -> Array:
    solution = vector / unit
    algebra().solve_band(factor, solution)
    return solution
