"""The gradient estimators and theta, on the gradient's coordinates in a `Basis`."""

from __future__ import annotations

import math

import numpy as np

from pgzoo._types import Array
from pgzoo.kernels._basis import Basis
from pgzoo.methods.numerics.vectors import norm


def amplification(d: int, k: int, q: int) -> float:
    """(d - k) / q: the inverse of the share of the priors' complement that is sampled."""
    return (d - k) / q if q else 1.0


def projection(basis: Basis, slopes: Array, failed: Array | None) -> Array:
    """The coordinates of g1: the projection on the directions whose queries have not `failed`."""
    if failed is None:
        return basis.coordinates(slopes)
    found = basis.coordinates(np.where(failed, 0.0, slopes))
    # Of all gradients with the slopes that are known, the projection is the shortest.
    axes = (np.eye(1, basis.size, index)[0] for index in np.flatnonzero(failed).tolist())
    unknown = np.linalg.qr(np.transpose([basis.coordinates(axis) for axis in axes]))[0]
    return found - unknown @ (found @ unknown)


def unbiased(basis: Basis, coordinates: Array) -> Array:
    """The coordinates of g2 (C.2)."""
    weights = coordinates * amplification(basis.d, basis.k, basis.q)
    weights[: basis.k] = coordinates[: basis.k]
    return weights


def gradient_norm(basis: Basis, coordinates: Array, safety: float = 1.0) -> float:
    """The root of C.3's estimate of the squared norm, its random part times `safety`."""
    weights = coordinates * (safety * amplification(basis.d, basis.k, basis.q)) ** 0.5
    weights[: basis.k] = coordinates[: basis.k]
    return norm(weights)


def prior_quality(basis: Basis, coordinates: Array, safety: float = 1.0) -> float:
    """The estimate of D, the share of the squared gradient that the priors span (C.3)."""
    whole = gradient_norm(basis, coordinates, safety)
    return min(1.0, norm(coordinates[: basis.k]) / whole) ** 2 if 0 < whole < math.inf else 0.0


def theta(quality: float, d: int, k: int, q: int) -> float:
    """The largest theta that Algorithm 2 allows, times L-hat (C.2)."""
    ratio = amplification(d, k, q)
    return (quality + (1 - quality) / ratio) / (quality + ratio * (1 - quality))
