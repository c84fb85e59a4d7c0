"""The checkpoint's container: checksummed frames of JSON with arrays. See docs/checkpoints.md."""

from __future__ import annotations

import json
import math
import operator
import re
import struct
import zlib
from typing import Any

import numpy as np

from pgzoo._errors import CheckpointError
from pgzoo._types import Array
from pgzoo.kernels._checksum import LONG, checksum

VERSION = 2
MAGIC = b"\x89PGZOO\r\n"
PREAMBLE = MAGIC + struct.pack("<I", VERSION)
MAX_TEXT = 2**30
MOST_SHARED = 256
"""Arrays of a frame that repeat an earlier one. It bounds what a small file can swell to."""

_MARK = b"\xf7FRM"
_HEAD = struct.Struct("<4sIQI")  # mark, length of the text, length of the arrays, CRC of both
_CRC = struct.Struct("<I")
_HEAD_SIZE = _HEAD.size + _CRC.size
_TYPES = re.compile(r"\|[biu]1|<[fiu][248]|<f1[26]")


def encode(content: Any) -> list[bytes | memoryview]:
    """One frame, as pieces to write in order. Arrays are not copied; equal long ones share."""
    arrays: list[memoryview] = []
    written: dict[tuple[int, int], tuple[Array, int]] = {}
    size = shared = 0

    def place(value: Any) -> Any:
        nonlocal size, shared
        if isinstance(value, np.generic):
            return value.item()
        flat = np.ascontiguousarray(value, value.dtype.newbyteorder("<")).reshape(-1)
        entry = {"$array": flat.dtype.str, "shape": value.shape, "offset": size}
        data = flat.view(np.uint8)
        if len(data) >= LONG and shared < MOST_SHARED:
            twin, offset = written.setdefault((len(data), checksum(data)), (data, size))
            if twin is not data and _equal(twin, data):
                shared += 1
                return entry | {"offset": offset}
        arrays.append(data.data)
        size += flat.nbytes
        return entry

    text = json.dumps(content, default=place, separators=(",", ":")).encode()
    crc = 0
    for array in arrays:
        crc = zlib.crc32(array, crc)
    head = _HEAD.pack(_MARK, len(text), size, zlib.crc32(text, crc))
    head += _CRC.pack(zlib.crc32(head))
    # The text comes last, so that a whole frame never ends in a zero, as an unwritten one does.
    return [head, *arrays, text] if arrays else [head + text]


def _equal(one: Array, other: Array) -> bool:
    """Whether two arrays of as many bytes hold the same."""
    words = np.uint8 if len(one) % 8 else np.uint64
    same_place = one.ctypes.data == other.ctypes.data
    return same_place or np.array_equal(one.view(words), other.view(words))


def read_version(start: bytes) -> int:
    """The format of a file that begins with `start`, if it is a checkpoint of a known one."""
    if len(start) < len(PREAMBLE) or not start.startswith(MAGIC):
        raise CheckpointError("it is not a pgzoo checkpoint")
    (version,) = struct.unpack_from("<I", start, len(MAGIC))
    if not 1 <= version <= VERSION:
        raise CheckpointError(
            f"it has format version {version} and this pgzoo reads 1 to {VERSION}: upgrade pgzoo"
        )
    return version


def decode(data: bytes) -> list[tuple[Any, int]]:
    """Each whole frame of `data`, which follows the preamble, with the file offset of its end.

    A last frame that was cut short is left out. Damage anywhere else is an error.
    """
    frames: list[tuple[Any, int]] = []
    at = 0
    while len(data) - at >= _HEAD_SIZE:
        mark, text_size, array_size, crc = _HEAD.unpack_from(data, at)
        start = at + _HEAD_SIZE
        head = _HEAD.pack(_MARK, text_size, array_size, crc)
        marked = mark == _MARK
        sealed = zlib.crc32(head) == _CRC.unpack_from(data, at + _HEAD.size)[0]
        if not (marked and sealed):
            stray = not (marked or sealed) and data.find(_MARK, at) < 0
            if stray or _unwritten(data, start):
                break
            raise _damaged(at)
        end = start + text_size + array_size
        if end > len(data):
            break
        body = memoryview(data)[start:end]
        if text_size > MAX_TEXT or zlib.crc32(body) != crc:
            if _unwritten(data, end):
                break
            raise _damaged(at)
        frame = _parse(body[array_size:], body[:array_size])
        if not frames and "slots" in frame:  # whose bytes follow, and take the place of their count
            room = operator.index(frame["slots"])
            if not 0 <= room <= len(data) - end:
                break
            frame["slots"], end = memoryview(data)[end : end + room], end + room
        frames.append((frame, end + len(PREAMBLE)))
        at = end
    return frames


def _unwritten(data: bytes, end: int) -> bool:
    """Whether all is zero from before `end` on, as a loss of power can leave a file."""
    return data.count(0, end - 1) == len(data) - end + 1


def _damaged(at: int) -> CheckpointError:
    return CheckpointError(f"it is damaged after byte {at + len(PREAMBLE)}")


def _parse(text: memoryview, arrays: memoryview) -> Any:
    used = shared = 0

    def fetch(entry: dict[str, Any]) -> Any:
        nonlocal used, shared
        if "$array" not in entry:
            return entry
        code, shape, offset = entry["$array"], entry["shape"], entry["offset"]
        shared += offset != used
        placed = 0 <= offset <= used and shared <= MOST_SHARED
        if not _TYPES.fullmatch(code) or min(shape, default=0) < 0 or not placed:
            raise ValueError(f"the array after byte {used} has a wrong type, shape or offset")
        flat = np.frombuffer(arrays, code, math.prod(map(operator.index, shape)), offset)
        used += flat.nbytes if offset == used else 0
        return flat.astype(flat.dtype.newbyteorder("=")).reshape(shape)

    return json.loads(bytes(text), object_hook=fetch)
