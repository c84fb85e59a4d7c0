"""A quadratic model fitted to scattered values."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pgzoo._types import Array
from pgzoo.methods.numerics.vectors import norm

_RANK = 1e-4  # of the largest singular value: points on a bound leave some terms undetermined
_RIDGE = 1e-10  # on a unit diagonal: points that nearly coincide are averaged, not interpolated


class Quadratic(NamedTuple):
    """A model that is zero at the origin."""

    gradient: Array
    hessian: Array
    covariance: Array
    """Of the gradient's error, in units of the Hessian's. It is small for well-poised points."""


def fit(offsets: Array, rises: Array, guesses: list[Array], higher: float) -> Quadratic:
    """The model through the `rises` whose Hessian is nearest to one of the `guesses`.

    This is the least Frobenius norm update (Conn, Scheinberg and Vicente, section 5.3), as a
    Gaussian process whose cubic and quartic terms, of relative size `higher`, absorb what far
    points would otherwise put into the Hessian.
    """
    (count, d), options = offsets.shape, len(guesses)
    inner = offsets @ offsets.T
    kernel = inner * inner * (1 + higher * inner * (1 + higher * inner))
    scale = 1 / np.sqrt(np.diag(kernel))
    linear = offsets * scale[:, None]
    kernel = kernel * scale * scale[:, None] + _RIDGE * np.eye(count)
    system = np.block([[kernel, linear], [linear.T, -_RIDGE * np.eye(d)]])
    wanted = np.zeros((count + d, options + d))
    for i, guess in enumerate(guesses):
        wanted[:count, i] = scale * (rises - np.sum((offsets @ guess) * offsets, axis=1) / 2)
    wanted[count:, options:] = np.eye(d)
    solved = np.linalg.solve(system, wanted)
    changes = np.sum(wanted[:, :options] / (norm(rises) or 1.0) * solved[:, :options], axis=0)
    best = int(np.argmin(np.where(np.isfinite(changes), changes, math.inf)))
    hessian = guesses[best] + 2 * (offsets.T * (scale * solved[:count, best])) @ offsets
    model = Quadratic(solved[count:, best], hessian, -solved[count:, options:])
    if not all(np.isfinite(part).all() for part in model):
        raise np.linalg.LinAlgError("the points do not determine a model")
    return model


def regress(offsets: Array, values: Array, weights: Array) -> tuple[float, Array, Array, float]:
    """The weighted least-squares quadratic (Conn, Scheinberg and Vicente, chapter 4).

    Its value, gradient and Hessian at the origin, and the deviation of its weighted residuals.
    """
    (count, d), (rows, columns) = offsets.shape, np.triu_indices(offsets.shape[1])
    terms = np.c_[np.ones(count), offsets, offsets[:, rows] * offsets[:, columns]]
    found, _, rank, _ = np.linalg.lstsq(terms * weights[:, None], values * weights, rcond=_RANK)
    hessian = np.zeros((d, d))
    hessian[rows, columns] = found[d + 1 :]
    misfit = norm((terms @ found - values) * weights) / math.sqrt(max(count - rank, 1))
    return float(found[0]), found[1 : d + 1], hessian + hessian.T, misfit
