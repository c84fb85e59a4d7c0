"""Places in the file where long best points overwrite each other.

A run may find hundreds of best points a second. Appended, each would have to reach the disk. Here
only those do that are there when the file is synced. A new point never takes the slot of the last
one, which a kill may leave in force, nor that of the last one synced, which a loss of power may.
"""

from __future__ import annotations

from functools import cache
from typing import Any

import numpy as np

from pgzoo._errors import CheckpointError
from pgzoo._types import Array
from pgzoo.kernels._checksum import checksum

COUNT = 3
LEAST_BYTES = 2**17
"""A shorter point takes less time to append than the rest of its query does."""


def room_for(x: Array) -> int:
    """The bytes of the slots for points like `x`, or zero if those are appended."""
    return COUNT * x.nbytes if x.nbytes >= LEAST_BYTES else 0


class Slots:
    """Which slot to write next, in a file where they `start` at this offset."""

    def __init__(self, start: int) -> None:
        self._start = start
        self._last = self._synced = -1

    def note_sync(self) -> None:
        """Take in that all so far has reached the disk."""
        self._synced = self._last

    def place(self, x: Array) -> tuple[int, memoryview, dict[str, int]]:
        """The offset at which to write `x`, its bytes, and what a frame has in place of it."""
        self._last = min(set(range(COUNT)) - {self._last, self._synced})
        data = np.ascontiguousarray(x, x.dtype.newbyteorder("<")).reshape(-1).view(np.uint8)
        entry = {"slot": self._last, "check": checksum(data)}
        return self._start + self._last * len(data), data.data, entry


def resolved(frames: list[tuple[Any, int]]) -> list[tuple[Any, int]]:
    """The `frames` before any whose point did not reach its slot. The last `best` gets its `x`."""
    like = frames[0][0]["result"]["x"]
    slots = np.frombuffer(frames[0][0]["slots"], np.uint8).reshape(COUNT, like.nbytes)
    held = cache(lambda slot: checksum(slots[slot]))
    end, synced = len(frames), False
    for i in reversed(range(len(frames))):
        frame = frames[i][0]
        if "result" in frame:
            break
        if best := frame.get("best"):
            if held(best["slot"]) == best["check"]:
                flat = slots[best["slot"]].view(like.dtype.newbyteorder("<"))
                best["x"] = flat.astype(like.dtype).reshape(like.shape)
                break
            if synced:
                raise CheckpointError("it is damaged: its best point fails its checksum")
            end = i
        synced = synced or "synced" in frame
    return frames[:end]
