"""Lengths of vectors, points between two, and medians."""

from __future__ import annotations

import math

import numpy as np

from pgzoo._types import Array
from pgzoo.kernels._norm import norm as norm

_CACHED = 2**14  # entries of a few vectors that stay in the cache from one pass to the next


def size_of(x: Array) -> float:
    """The length against which steps from `x` are measured."""
    return max(1.0, norm(x))


def extent_of(x: Array) -> float:
    """The length of `x`, taking a typical variable as at least one."""
    return max(math.sqrt(len(x)), norm(x))


def unit(vector: Array, sign: float = 1.0) -> Array:
    """`vector` over `sign` times its length, or zeros if it has none that is finite."""
    length = norm(vector)
    return vector / (sign * length) if 0 < length < math.inf else np.zeros(len(vector))


def towards(x: Array, goal: Array, share: float) -> Array:
    """The point at this `share` of the way from `x` to `goal`."""
    point = np.empty(len(x))
    for first in range(0, len(x), _CACHED):
        part = slice(first, first + _CACHED)
        way = np.subtract(goal[part], x[part], out=point[part])
        way *= share
        way += x[part]
    return point


def median(values: Array) -> float:
    """Of numbers that are not NaN. `np.median` imports masked arrays, which takes 10 ms."""
    middles = [(len(values) - 1) // 2, len(values) // 2]
    low, high = np.partition(values, middles)[middles].tolist()
    return low if low == high else (low + high) / 2
