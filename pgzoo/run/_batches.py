"""Room for a batch of points, which the objective may keep for as long as it likes."""

from __future__ import annotations

import weakref
from typing import Any

import numpy as np

from pgzoo._types import Array

_LARGE = 2**18  # numbers


class Batches:
    """Hands out arrays of `d` columns that nobody else holds.

    The allocator gives a large array back to the operating system, and touching a fresh one costs
    several times more than filling it. So a large one's memory is used again, once the array and
    every view of it have gone.
    """

    def __init__(self, d: int, dtype: np.dtype[Any]) -> None:
        self._d, self._dtype = d, dtype
        self._memory: Array = np.empty(0, dtype)
        self._holder: weakref.ref[Array] | None = None

    def empty(self, rows: int) -> Array:
        """An array of so many `rows`."""
        size = rows * self._d
        if 2 * size < (self._memory.size or 2 * _LARGE):
            return np.empty((rows, self._d), self._dtype)
        if self._memory.size < size or (self._holder is not None and self._holder() is not None):
            self._memory = np.empty(0, self._dtype)  # so that two are not held at once
            self._memory = np.empty(size, self._dtype)
        # Every view of an array made from a buffer keeps that very array alive.
        flat = np.frombuffer(self._memory.data, self._dtype, size)
        self._holder = weakref.ref(flat)
        return flat.reshape(rows, self._d)
