"""The minimum of a noisy quadratic model on the span of a few steps."""

from __future__ import annotations

import itertools
import math

import numpy as np

from pgzoo._types import Array

_LONGEST = 20.0  # times a step: how far to go along one that shows no curvature
_LEAST_EIGENVALUE = 0.01  # of a model with unit diagonal: below it the steps are nearly parallel
_NOISE_MARGIN = 10.0  # an eigenvalue must exceed the noise by this to count as positive
_LEAST_ADVANTAGE = 1.05  # a larger subset must promise this much more, to pay for its risk


def best_combination(slopes: Array, hessian: Array, noise: float) -> tuple[Array, Array]:
    """The best weights on a subset where the model is clearly convex, and each step's own gain."""
    own = hessian.diagonal()
    usable = np.isfinite(own) & (slopes < 0)
    lengths = np.where(usable, -slopes / np.maximum(own, -slopes / _LONGEST), 0.0)
    gains = np.where(usable, -slopes * lengths / 2, 0.0)
    first = int(gains.argmax())
    gain, chosen = gains[first], {first: lengths[first]}
    # There are a handful of steps, for which Python's own floats are faster than LAPACK.
    entries, sizes = hessian.tolist(), own.tolist()
    scales = {i: 1 / math.sqrt(size) for i, size in enumerate(sizes) if size > 0 and usable[i]}
    falls = {i: -slopes.item(i) * scale for i, scale in scales.items()}
    for count in range(2, len(scales) + 1):
        for subset in itertools.combinations(scales, count):
            rows = [[entries[i][j] * scales[i] * scales[j] for j in subset] for i in subset]
            trial = _solved(rows, [falls[i] for i in subset], 0.0)
            promise = sum(falls[i] * share for i, share in zip(subset, trial, strict=False)) / 2
            least = max(_LEAST_EIGENVALUE, _NOISE_MARGIN * noise / min(sizes[i] for i in subset))
            if promise > _LEAST_ADVANTAGE * gain and _solved(rows, trial, least):
                gain = promise
                chosen = {i: scales[i] * share for i, share in zip(subset, trial, strict=True)}
    return np.array([chosen.get(i, 0.0) for i in range(len(gains))]), gains


def _solved(matrix: list[list[float]], right: list[float], shift: float) -> list[float]:
    """For the `matrix` less `shift` times the identity; empty unless that is positive definite."""
    rows = [[*row, entry] for row, entry in zip(matrix, right, strict=True)]
    for i in range(len(rows)):
        rows[i][i] -= shift
        if not 0 < (pivot := rows[i][i]) < math.inf:
            return []
        unit = rows[i] = [entry / pivot for entry in rows[i]]
        for j, row in enumerate(rows):
            if j != i:
                rows[j] = [entry - row[i] * own for entry, own in zip(row, unit, strict=True)]
    return [row[-1] for row in rows]


def hessian_from_midpoints(slopes: Array, rises: Array) -> Array:
    """The Hessian on some steps, from the `rises[i, j]` half way between the ends of two."""
    seconds = (2 * rises - slopes[:, None] - slopes).tolist()
    hessian = np.empty(rises.shape)
    for i, j in itertools.combinations_with_replacement(range(len(slopes)), 2):
        mixed = 2 * seconds[i][j] - (seconds[i][i] + seconds[j][j]) / 2
        hessian[i, j] = hessian[j, i] = seconds[i][i] if i == j else mixed
    return hessian
