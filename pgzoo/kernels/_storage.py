"""Large buffers that are handed on from one basis to the next.

The allocator returns a large buffer to the operating system, and touching a fresh one then costs
more than the arithmetic done in it. So the last two that were given up are kept, up to a limit.
"""

from __future__ import annotations

from collections import deque

import numpy as np

from pgzoo._types import Array

LARGE = 1 << 20
"""Bytes below which the allocator does as well, and a lease is not worth taking."""
MOST_KEPT = 1 << 28
"""Bytes above which a buffer is not kept."""

# A deque's append and pop are atomic, so there is no lock for a fork to leave held.
_spares: deque[Array] = deque(maxlen=2)


class Lease:
    """At least `size` bytes, as `array`. Neither it nor a view of it may outlive the lease."""

    __slots__ = ("array",)

    def __init__(self, size: int) -> None:
        spare = _spare(size)
        self.array = np.empty(size, np.uint8) if spare is None else spare

    def __del__(self, spares: deque[Array] = _spares) -> None:
        array = getattr(self, "array", None)  # The allocation may have failed.
        if array is not None and array.size <= MOST_KEPT:
            spares.append(array)


def _spare(size: int) -> Array | None:
    """A spare of about this size. If none fits they all go, so as not to raise the peak."""
    for _ in range(len(_spares)):
        try:
            array = _spares.popleft()
        except IndexError:  # Another thread was quicker.
            break
        if size <= array.size <= 1.25 * size:
            return array
        _spares.append(array)
    _spares.clear()
    return None
