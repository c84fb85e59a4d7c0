"""A banded Hessian, fitted to recent steps: variables on a line often couple only to neighbours."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from pgzoo._types import Array
from pgzoo.methods.numerics.quasi_newton import Memory
from pgzoo.methods.numerics.vectors import norm

_MOST_VARIABLES = 20_000  # the fit holds some hundred vectors
_WIDTHS = 1, 2  # first and second differences along a line
_SPARE_PAIRS = 4  # beyond a row's unknowns, so that a fit can fail
_DECAY = 0.8  # older pairs were measured where the Hessian was another
_MISFIT = 0.4  # of what fitting pure noise would leave
_RIDGE = 1e-9  # for a variable that the steps have hardly moved
_LEAST_PIVOT, _RAISED_PIVOT = 1e-6, 0.1  # of its row: a smaller pivot is rounding, and is raised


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
        weights = _DECAY ** np.arange(used)[::-1] / np.linalg.norm(changes, axis=1)
        steps, changes = steps * weights[:, None], changes * weights[:, None]
        bands = _fit(steps, changes, width)
        misfit = norm((_apply(bands, steps) - changes).ravel()) / norm(changes.ravel())
        if misfit < _MISFIT * (1 - (2 * width + 1) / used) ** 0.5:
            factor = _factorise(bands, free)
            return [partial(_solve, factor, unit)]
    return []


def _neighbours(rows: Array, width: int) -> Array:
    """For each entry of each row, the entries from `width` before it to `width` after."""
    padded = np.pad(rows, ((0, 0), (width, width)))
    return np.lib.stride_tricks.sliding_window_view(padded, 2 * width + 1, axis=1)


def _apply(bands: Array, rows: Array) -> Array:
    return np.einsum("kij,ij->ki", _neighbours(rows, bands.shape[1] // 2), bands)


def _fit(steps: Array, changes: Array, width: int) -> Array:
    """Each row's band by least squares; then mirrored entries are averaged by their certainty."""
    near = _neighbours(steps, width)
    normal = np.einsum("kia,kib->iab", near, near)
    ridge = _RIDGE * np.trace(normal, axis1=1, axis2=2) + 1e-100
    inverse = np.linalg.inv(normal + ridge[:, None, None] * np.eye(2 * width + 1))
    bands = np.einsum("iab,ib->ia", inverse, np.einsum("kia,ki->ia", near, changes))
    certainty = 1 / np.einsum("iaa->ia", inverse)
    for k in range(1, width + 1):
        above, below = (slice(None, -k), width + k), (slice(k, None), width - k)
        total = certainty[above] * bands[above] + certainty[below] * bands[below]
        bands[above] = bands[below] = total / (certainty[above] + certainty[below])
    return bands


def _factorise(bands: Array, free: Array | None) -> list[list[float]]:
    """A modified L D L' (Nocedal and Wright, section 3.4): each row's multipliers, and pivot."""
    width = bands.shape[1] // 2
    if free is not None:
        bands = bands * _neighbours(free[None], width)[0] * free[:, None]
    sizes = np.abs(bands).max(axis=1)
    usual = float(np.median(sizes[sizes > 0]))
    rows = [[0.0] * width + [1.0] for _ in range(width)]
    for entries, size in zip(bands[:, : width + 1].tolist(), sizes.tolist(), strict=True):
        row: list[float] = []
        for j in range(width):
            other = rows[j - width]
            rest = entries[j] - sum(
                row[k] * rows[k - width][width] * other[width - j + k] for k in range(j)
            )
            row.append(rest / other[width])
        pivot = entries[width] - sum(row[k] * row[k] * rows[k - width][width] for k in range(width))
        if not pivot > _LEAST_PIVOT * size:
            pivot = max(abs(pivot), _RAISED_PIVOT * size) or usual
        row.append(pivot)
        rows.append(row)
    return rows[width:]


def _solve(factor: list[list[float]], unit: float, vector: Array) -> Array:
    width = len(factor[0]) - 1
    x = [0.0] * width + (vector / unit).tolist()
    for i, row in enumerate(factor):
        x[i + width] -= sum(row[k] * x[i + k] for k in range(width))
    for i, row in enumerate(factor):
        x[i + width] /= row[width]
    for i in reversed(range(len(factor))):
        for k in range(width):
            x[i + k] -= factor[i][k] * x[i + width]
    return np.array(x[width:])
