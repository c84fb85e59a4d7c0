"""Lengths of vectors."""

from __future__ import annotations

import math

import numpy as np

from pgzoo._types import Array
from pgzoo.kernels._norm import norm as norm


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
