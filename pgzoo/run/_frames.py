"""The checkpoint's container: checksummed frames of JSON with arrays. See docs/checkpoints.md."""

from __future__ import annotations

import json
import math
import struct
import zlib
from typing import Any

import numpy as np

from pgzoo._errors import CheckpointError

VERSION = 1
MAGIC = b"\x89PGZOO\r\n"
PREAMBLE = MAGIC + struct.pack("<I", VERSION)
MAX_TEXT = 2**30

_MARK = b"\xf7FRM"
_HEAD = struct.Struct("<4sIQI")  # mark, length of the text, length of the arrays, CRC of both
_CRC = struct.Struct("<I")
_HEAD_SIZE = _HEAD.size + _CRC.size


def encode(content: Any) -> list[bytes | memoryview]:
    """One frame, as pieces to write in order. Arrays are not copied."""
    arrays: list[memoryview] = []
    size = 0

    def place(value: Any) -> Any:
        nonlocal size
        if isinstance(value, np.generic):
            return value.item()
        flat = np.ascontiguousarray(value, value.dtype.newbyteorder("<")).reshape(-1)
        entry = {"$array": flat.dtype.str, "shape": value.shape, "offset": size}
        arrays.append(flat.view(np.uint8).data)
        size += flat.nbytes
        return entry

    text = json.dumps(content, default=place, separators=(",", ":")).encode()
    crc = zlib.crc32(text)
    for array in arrays:
        crc = zlib.crc32(array, crc)
    head = _HEAD.pack(_MARK, len(text), size, crc)
    return [head + _CRC.pack(zlib.crc32(head)) + text, *arrays]


def check_preamble(start: bytes) -> None:
    """Refuse a file that does not begin as a checkpoint of a known version does."""
    if len(start) < len(PREAMBLE) or not start.startswith(MAGIC):
        raise CheckpointError("it is not a pgzoo checkpoint")
    (version,) = struct.unpack_from("<I", start, len(MAGIC))
    if version != VERSION:
        raise CheckpointError(
            f"it has format version {version} and this pgzoo reads {VERSION}: upgrade pgzoo"
        )


def decode(data: bytes) -> list[tuple[Any, int]]:
    """Each whole frame of `data`, which follows the preamble, with the file offset of its end.

    A last frame that was cut short is left out. Damage anywhere else is an error.
    """
    frames: list[tuple[Any, int]] = []
    at = 0
    while len(data) - at >= _HEAD_SIZE:
        damaged = CheckpointError(f"it is damaged after byte {at + len(PREAMBLE)}")
        mark, text_size, array_size, crc = _HEAD.unpack_from(data, at)
        if zlib.crc32(data[at : at + _HEAD.size]) != _CRC.unpack_from(data, at + _HEAD.size)[0]:
            if mark == _MARK or data.find(_MARK, at) >= 0:
                raise damaged
            break
        start = at + _HEAD_SIZE
        at = start + text_size + array_size
        if at > len(data):
            break
        body = memoryview(data)[start:at]
        if text_size > MAX_TEXT or zlib.crc32(body) != crc:
            raise damaged
        frames.append((_parse(body[:text_size], body[text_size:]), at + len(PREAMBLE)))
    return frames


def _parse(text: memoryview, arrays: memoryview) -> Any:
    def fetch(entry: dict[str, Any]) -> Any:
        if "$array" not in entry:
            return entry
        dtype = np.dtype(str(entry["$array"]))
        if dtype.kind not in "fib" or min(entry["shape"], default=0) < 0:
            raise ValueError(f"an array of type {dtype} and shape {entry['shape']}")
        flat = np.frombuffer(arrays, dtype, math.prod(entry["shape"]), entry["offset"])
        return flat.astype(dtype.newbyteorder("=")).reshape(entry["shape"])

    return json.loads(bytes(text), object_hook=fetch)
