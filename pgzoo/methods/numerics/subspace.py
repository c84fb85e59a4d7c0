"""The minimum of a noisy quadratic model on the span of a few steps."""

from __future__ import annotations

import itertools

import numpy as np

from pgzoo._types import Array

_LONGEST = 20.0  # times a step: how far to go along one that shows no curvature
_LEAST_EIGENVALUE = 0.01  # of a model with unit diagonal: below it the steps are nearly parallel
_NOISE_MARGIN = 10.0  # an eigenvalue must exceed the noise by this to count as positive
_LEAST_ADVANTAGE = 1.05  # a larger subset must promise this much more, to pay for its risk


def best_combination(slopes: Array, hessian: Array, noise: float) -> tuple[Array, Array]:
    """The best weights on a subset where the model is clearly convex, and each step's own gain."""
    own = np.diag(hessian)
    usable = np.isfinite(own) & (slopes < 0)
    lengths = np.where(usable, -slopes / np.maximum(own, -slopes / _LONGEST), 0.0)
    gains = np.where(usable, -slopes * lengths / 2, 0.0)
    weights = np.where(np.arange(len(gains)) == np.argmax(gains), lengths, 0.0)
    gain, convex = gains.max(), np.flatnonzero(usable & (own > 0))
    for size in range(2, len(convex) + 1):
        for subset in map(list, itertools.combinations(convex, size)):
            scale = 1 / np.sqrt(own[subset])
            model = hessian[np.ix_(subset, subset)] * scale * scale[:, None]
            least = max(_LEAST_EIGENVALUE, _NOISE_MARGIN * noise / own[subset].min())
            if not np.isfinite(model).all() or np.linalg.eigvalsh(model)[0] < least:
                continue
            trial = -scale * np.linalg.solve(model, scale * slopes[subset])
            promise = -slopes[subset] @ trial / 2
            if promise > _LEAST_ADVANTAGE * gain:
                gain, weights = promise, np.zeros(len(gains))
                weights[subset] = trial
    return weights, gains


def hessian_from_midpoints(slopes: Array, rises: Array) -> Array:
    """The Hessian on some steps, from the `rises[i, j]` half way between the ends of two."""
    seconds = 2 * rises - slopes[:, None] - slopes
    seconds = np.triu(seconds) + np.triu(seconds, 1).T
    own = np.diag(seconds)
    hessian = 2 * seconds - (own[:, None] + own) / 2
    np.fill_diagonal(hessian, own)
    return hessian
