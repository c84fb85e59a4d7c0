"""A checksum that keeps up with memory, which a CRC does not. docs/checkpoints.md defines it."""

from __future__ import annotations

import zlib

import numpy as np

from pgzoo._types import Array
from pgzoo.kernels._backends import current

LONG = 2**16
"""Bytes from which the sum is worth its call."""


def checksum(array: Array, check: int = 0) -> int:
    """32 bits for the bytes of a contiguous `array`, going on from those of earlier ones."""
    if array.nbytes < LONG:
        return zlib.crc32(array.data, check)
    data = array.reshape(-1).view(np.uint8)
    whole = len(data) - len(data) % 64
    total = current().mixed_sum(data[:whole].view("<u8"))
    return zlib.crc32(total.to_bytes(8, "little") + data[whole:].tobytes(), check)
