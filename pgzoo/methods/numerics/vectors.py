"""Lengths of vectors."""

from __future__ import annotations

import math

import numpy as np

from pgzoo._types import Array

_LEAST_SQUARE = 1e-280  # below it, squares may have lost digits to underflow


def norm(vector: Array) -> float:
    """The Euclidean norm, also where the squares would overflow or vanish."""
    square = float(vector.dot(vector))
    if _LEAST_SQUARE < square < math.inf:
        return math.sqrt(square)
    largest = float(np.max(np.abs(vector), initial=0.0))
    if not 0 < largest < math.inf:
        return largest
    return largest * math.sqrt(float(np.sum(np.square(vector / largest))))


def size_of(x: Array) -> float:
    """The length against which steps from `x` are measured."""
    return max(1.0, norm(x))


def extent_of(x: Array) -> float:
    """The length of `x`, taking a typical variable as at least one."""
    return max(math.sqrt(len(x)), norm(x))


def unit(vector: Array) -> Array:
    """`vector` over its length, or zeros if it has none that is finite."""
    length = norm(vector)
    return vector / length if 0 < length < math.inf else np.zeros(len(vector))
