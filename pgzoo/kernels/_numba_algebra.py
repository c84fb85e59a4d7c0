"""The numba back end's algebra. `_quasi_newton` says what each piece does.

The trust region's step is left to numpy. numba has no eigensolver without SciPy, and a run makes at
most a few thousand such steps, which take less time than compiling one of our own.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from pgzoo._types import Array
from pgzoo.kernels._numba import _add_scaled, _compiled, _dot
from pgzoo.kernels._quasi_newton import LEAST_PIVOT, RAISED_PIVOT, RIDGE


# A call takes one pair, since handing numba a list of arrays costs more than the loop over them.
@_compiled
def _take_out(step: Array, change: Array, rest: Array, factors: Array) -> None:
    factors[1] = _dot(step, change)
    factors[0] = _dot(step, rest) / factors[1]
    _add_scaled(rest, change, -factors[0])


@_compiled
def _put_back(step: Array, change: Array, rest: Array, factors: Array) -> None:
    _add_scaled(rest, step, factors[0] - _dot(rest, change) / factors[1])


def first_loop(steps: Sequence[Array], changes: Sequence[Array], rest: Array) -> Array:
    factors = np.empty((len(steps), 2))
    for i in reversed(range(len(steps))):
        _take_out(steps[i], changes[i], rest, factors[i])
    return factors


def second_loop(
    steps: Sequence[Array], changes: Sequence[Array], factors: Array, rests: Sequence[Array]
) -> None:
    for step, change, own in zip(steps, changes, factors, strict=True):
        for rest in rests:
            _put_back(step, change, rest, own)


@_compiled
def _sweep(normal: Array) -> None:
    """Invert a positive definite matrix in place, and solve for the column that follows it."""
    terms = len(normal)
    for a in range(terms):
        reciprocal, normal[a, a] = 1 / normal[a, a], 1.0
        for b in range(terms + 1):
            normal[a, b] *= reciprocal
        for other in range(terms):
            if other != a:
                factor, normal[other, a] = normal[other, a], 0.0
                for b in range(terms + 1):
                    normal[other, b] -= factor * normal[a, b]


@_compiled
def fit_band(steps: Array, changes: Array, width: int) -> tuple[Array, float]:
    (count, d), terms = steps.shape, 2 * width + 1
    bands, certainty = np.empty((d, terms)), np.empty((d, terms))
    normal = np.empty((terms, terms + 1))
    for i in range(d):
        normal.fill(0.0)
        first, last, trace = max(0, width - i), min(terms, d + width - i), 0.0
        for k in range(count):
            for a in range(first, last):
                entry = steps[k, i + a - width]
                trace += entry * entry
                normal[a, terms] += entry * changes[k, i]
                for b in range(first, last):
                    normal[a, b] += entry * steps[k, i + b - width]
        for a in range(terms):
            normal[a, a] += RIDGE * trace + 1e-100
        _sweep(normal)
        for a in range(terms):
            bands[i, a], certainty[i, a] = normal[a, terms], 1 / normal[a, a]
        for k in range(1, min(width, i) + 1):
            above, below = (i - k, width + k), (i, width - k)
            total = certainty[above] * bands[above] + certainty[below] * bands[below]
            bands[above] = bands[below] = total / (certainty[above] + certainty[below])
    squares = 0.0
    for k in range(count):
        for i in range(d):
            miss = -changes[k, i]
            for a in range(max(0, width - i), min(terms, d + width - i)):
                miss += bands[i, a] * steps[k, i + a - width]
            squares += miss * miss
    return bands, math.sqrt(squares)


@_compiled
def factorise_band(bands: Array, sizes: Array, usual: float) -> Array:
    width = bands.shape[1] // 2
    factor = np.zeros((len(bands), width + 1))
    for i in range(len(bands)):
        first, pivot = max(0, width - i), bands[i, width]
        for j in range(first, width):
            other, rest = factor[i + j - width], bands[i, j]
            for k in range(first, j):
                rest -= factor[i, k] * factor[i + k - width, width] * other[width - j + k]
            factor[i, j] = rest / other[width]
            pivot -= factor[i, j] * factor[i, j] * other[width]
        if not pivot > LEAST_PIVOT * sizes[i]:
            pivot = max(abs(pivot), RAISED_PIVOT * sizes[i])
        factor[i, width] = usual if pivot == 0 else pivot
    return factor


@_compiled
def solve_band(factor: Array, vector: Array) -> None:
    d, width = len(factor), factor.shape[1] - 1
    for i in range(d):
        for k in range(max(0, width - i), width):
            vector[i] -= factor[i, k] * vector[i + k - width]
    for i in range(d):
        vector[i] /= factor[i, width]
    for i in range(d - 1, -1, -1):
        for k in range(max(0, width - i), width):
            vector[i + k - width] -= factor[i, k] * vector[i]
