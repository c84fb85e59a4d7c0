"""A length that is safe over the whole range of floats."""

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
