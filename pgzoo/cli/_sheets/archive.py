"""The parts of an .xlsx archive, checked before calamine reads them.

It sets aside memory for whatever a file claims, and gives an empty cell for
`#DIV/0!` or a formula that was never computed, where we would read "no bound". So the parts are
unpacked and surveyed here first, and it is handed only those.
"""

from __future__ import annotations

import io
import posixpath
import re
import zipfile
import zlib
from collections.abc import Callable
from xml.parsers import expat

from pgzoo.cli._sheets.grid import BadFile

MAX_UNPACKED = 2**25
"""Bytes, as for a table in text. The same limit holds for its text once repeats are written out."""
MAX_AREA = 2**22
"""Cells from A1 to the last that is filled. calamine takes 32 bytes for each."""
_MAX_PARTS = 10_000
"""Files in the archive. A sheet with its drawings takes about ten."""
ADVICE = "Save the numbers as .xlsx, CSV or .npy"

Place = tuple[int, int]


def unpack(raw: bytes) -> dict[str, bytes]:
    """The XML in the archive `raw`, by its path in lower case."""
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        members = archive.infolist()
        if len(members) > _MAX_PARTS or sum(each.file_size for each in members) > MAX_UNPACKED:
            raise BadFile(f"the workbook is larger than {MAX_UNPACKED >> 20} MiB when unpacked")
        parts = {}
        for member in members:
            if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise zlib.error("its compression is not a workbook's")
            if member.filename.endswith((".xml", ".rels")):
                with archive.open(member) as part:  # Without a size it would unpack all there is.
                    parts[member.filename.replace("\\", "/").lower()] = part.read(member.file_size)
    if "xl/workbook.xml" not in parts:
        raise BadFile(f"it is an archive, or a workbook that is not .xlsx. {ADVICE}")
    return parts


def repacked(parts: dict[str, bytes]) -> io.BytesIO:
    """An archive whose sizes are true, and which claims no number of strings."""
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, part in parts.items():
            archive.writestr(name, re.sub(rb' uniqueCount="\d+"', b"", part, count=1))
    packed.seek(0)
    return packed


def _scan(
    part: bytes,
    start: Callable[[str, dict[str, str]], None],
    text: Callable[[str], None] | None = None,
) -> None:
    def refuse(*_: object) -> None:
        raise ValueError("its XML declares a document type")

    parser = expat.ParserCreate()
    parser.StartDoctypeDeclHandler = refuse
    parser.StartElementHandler = lambda tag, fields: start(tag.rpartition(":")[2], fields)
    parser.CharacterDataHandler = text
    parser.Parse(part, True)


def _elements(part: bytes, name: str) -> list[dict[str, str]]:
    found: list[dict[str, str]] = []
    _scan(part, lambda tag, fields: found.append(fields) if tag == name else None)
    return [{key.rpartition(":")[2]: value for key, value in each.items()} for each in found]


def sheet_paths(parts: dict[str, bytes]) -> dict[str, str]:
    """Which part holds each sheet, by its name."""
    links = _elements(parts["xl/_rels/workbook.xml.rels"], "Relationship")
    targets = {link["Id"]: posixpath.join("/xl", link["Target"].lower())[1:] for link in links}
    listed = _elements(parts["xl/workbook.xml"], "sheet")
    return {sheet["name"]: targets.get(sheet["id"], "") for sheet in reversed(listed)}


def _string_lengths(parts: dict[str, bytes]) -> list[int]:
    lengths: list[int] = []

    def text(piece: str) -> None:
        if lengths:
            lengths[-1] += len(piece)

    strings = parts.get("xl/sharedstrings.xml", b"<sst/>")
    _scan(strings, lambda tag, _: lengths.append(0) if tag == "si" else None, text)
    return lengths


class Survey:
    """Refuses sheets that would take too much memory, and finds the cells without a value."""

    def __init__(self, parts: dict[str, bytes]) -> None:
        self._lengths = _string_lengths(parts)
        self._area = self._characters = 0

    def faults(self, part: bytes) -> dict[Place, str]:
        """What to show in place of each error, and of each formula without a result."""
        self._faults: dict[Place, str] = {}
        self._row = self._column = self._height = self._width = 0
        self._tag = self._kind = ""
        _scan(part, self._start, self._text)
        self._area += self._height * self._width
        if self._area > MAX_AREA or self._characters > MAX_UNPACKED:
            raise BadFile(
                f"the workbook is too large: it may span {MAX_AREA:,} cells from A1, with "
                f"{MAX_UNPACKED >> 20} MiB of text"
            )
        return self._faults

    def _start(self, tag: str, fields: dict[str, str]) -> None:
        self._tag = tag
        if tag == "row":
            self._row, self._column = int(fields.get("r", self._row + 1)), 0
        elif tag == "c":
            self._kind, self._column = fields.get("t", ""), self._column + 1
            if place := fields.get("r", "").upper():
                letters = place.rstrip("0123456789")
                self._row = int(place[len(letters) :])
                self._column = sum(26**i * (ord(c) - 64) for i, c in enumerate(letters[:8][::-1]))
        elif tag in ("f", "v", "is"):
            self._height, self._width = max(self._height, self._row), max(self._width, self._column)
            if tag == "f" and self._kind != "str":
                self._faults[self._row, self._column] = "#formula that was never computed"

    def _text(self, piece: str) -> None:
        if self._tag != "v" or not piece.strip():
            return
        self._faults.pop((self._row, self._column), None)
        if self._kind == "e":
            self._faults[self._row, self._column] = piece
        elif self._kind == "s":
            self._characters += self._lengths[int(piece)]
