"""The bytes of a file, and the text that they encode."""

from __future__ import annotations

import codecs
import io
import os
import re
import sys
from typing import BinaryIO

from pgzoo.cli._sheets.grid import SIGNS, BadFile

MAX_FILE = 2**29
"""Bytes. Ten million variables take 250 MB as text."""
_CHUNK = 2**20
"""Bytes read at a time. Python sets aside all that is asked for, however little there is."""
_SAMPLE = 200
"""Bytes that show where the zeros of UTF-16 fall."""


def locate(source: str) -> tuple[str, str | None]:
    """The path in `source`, and the sheet that `book.xlsx:Sheet` names."""
    match = re.fullmatch(r"(.+\.xls[xm]):(.+)", source, re.IGNORECASE)
    return (match[1], match[2]) if match and not os.path.isfile(source) else (source, None)


def read(path: str) -> bytes:
    """All of a file, or of standard input for `-`."""
    try:
        if path == "-":
            return _drain(sys.stdin.buffer)
        with open(path, "rb") as file:
            _check_size(os.fstat(file.fileno()).st_size)
            return _drain(file)
    except BadFile:
        raise
    except FileNotFoundError:
        raise BadFile("there is no such file, and it is not a list of numbers") from None
    except (OSError, ValueError) as error:
        raise BadFile(f"cannot read it: {getattr(error, 'strerror', error)}") from None


def decode(raw: bytes) -> tuple[str, str]:
    """The text of a file, with plain signs and line ends, and the name of its encoding."""
    encoding = _encoding(raw)
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError:  # Only names depend on which code page it is.
        encoding = "Windows-1252"
        text = raw.removeprefix(codecs.BOM_UTF8).decode(encoding, errors="replace")
    if "\0" in text:
        raise BadFile("it is not text, JSON, .xlsx or .npy. Save it as CSV")
    text = text.lstrip("\ufeff").translate(SIGNS)
    return text.replace("\r\n", "\n").replace("\r", "\n"), encoding


def _encoding(raw: bytes) -> str:
    if raw.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "UTF-32"
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "UTF-16"
    even, odd = raw[:_SAMPLE:2].count(0), raw[1:_SAMPLE:2].count(0)
    if b"\0" in raw[:2] or 4 * max(even, odd) > len(raw[:_SAMPLE]):  # Digits have a zero byte.
        return "UTF-16-BE" if even > odd else "UTF-16-LE"
    return "UTF-8"


def _drain(file: BinaryIO) -> bytes:
    content = io.BytesIO()
    while chunk := file.read(_CHUNK):
        _check_size(content.tell() + len(chunk))
        content.write(chunk)
    return content.getvalue()


def _check_size(size: int) -> None:
    if size > MAX_FILE:
        raise BadFile(f"it is larger than {MAX_FILE >> 20} MiB")
