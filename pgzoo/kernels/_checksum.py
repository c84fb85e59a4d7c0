"""A checksum that keeps up with memory, which a CRC does not. docs/checkpoints.md defines it."""

from __future__ import annotations

import zlib

import numpy as np

from pgzoo._types import Array
from pgzoo.kernels._backends import current
from pgzoo.kernels._random import WORD_STEP

LONG = 2**16
"""Bytes from which the sum is worth its call."""
_WORDS = np.dtype("<u8")


def checksum(array: Array, check: int = 0) -> int:
    """32 bits for the bytes of a contiguous `array`, going on from those of earlier ones."""
    if array.nbytes < LONG:
        return zlib.crc32(array.data, check)
    words, tail = _split(array)
    return _sealed(current().mixed_sum(words), tail, check)


class Neighbours:
    """The checksums of long float64 vectors that differ from `x` in one entry, without a pass."""

    def __init__(self, x: Array) -> None:
        self.x, self._words = x, _split(np.ascontiguousarray(x, "<f8"))[0]
        self._total = current().mixed_sum(self._words)

    def checksum(self, vector: Array, index: int) -> int:
        """That of the contiguous `vector`, which is `x` but for the entry at `index`."""
        (words, tail), total = _split(vector), self._total
        if index < len(words):
            total += _term(words.item(index), index) - _term(self._words.item(index), index)
        return _sealed(total % 2**64, tail, 0)


def _split(array: Array) -> tuple[Array, memoryview]:
    """Whole groups of eight words, and the bytes that are left."""
    data = array.data.cast("B")
    count = len(data) // 64 * 8
    return np.frombuffer(data, _WORDS, count), data[8 * count :]


def _term(word: int, index: int) -> int:
    z = (word + index * WORD_STEP) % 2**64
    z ^= z >> 32
    return z + z % 2**32 * (z >> 32)


def _sealed(total: int, tail: memoryview, check: int) -> int:
    return zlib.crc32(total.to_bytes(8, "little") + tail, check)
