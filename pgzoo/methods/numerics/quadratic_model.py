"""A quadratic regression on scattered values. `kernels/_region.py` has the interpolating model."""

from __future__ import annotations

import math

import numpy as np

from pgzoo._types import Array
from pgzoo.methods.numerics.vectors import norm

_RANK = 1e-4  # of the largest singular value: points on a bound leave some terms undetermined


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
