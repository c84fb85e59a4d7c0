"""A table of numbers, from text as people and spreadsheets save it."""

from __future__ import annotations

import codecs
import csv
import math
import re
from dataclasses import dataclass, field

import numpy as np

from pgzoo._types import Array
from pgzoo.connectors._text import parse_number

_MISSING = frozenset({"", "-", "none", "null", "na", "n/a", "nan"})
_LIKE_A_NUMBER = re.compile(r"[\W_]*\d|[#?]|(true|false)$", re.IGNORECASE)
_COMMENT = re.compile(r"(?:^%|(?:^|\s)#)(?![A-Z/0]{3,6}[!?]|N/A|NV\b|##+$)")
"""A spreadsheet's #N/A, #DIV/0! and ##### are not comments."""
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
_SPACE = " \t\xa0\u202f\u200b\ufeff"
_SIGNS = str.maketrans({"\u2212": "-", "\u2013": "-", "\u221e": "inf", "\x1a": None})
_CHOOSE = "Say which with --decimal comma or --decimal point"


class BadFile(ValueError):
    """What is wrong with a file, without its name."""


@dataclass
class Row:
    line: int
    cells: list[str]


@dataclass
class Table:
    """Cells, as yet unread, below a header that may be empty."""

    rows: list[Row]
    header: list[str] = field(default_factory=list)
    labels: int = 0
    """How many columns on the left only name or number the rows."""
    gaps: bool = False
    """Whether a row of empty cells was left out."""
    decimal: str | None = None
    separator: str = " "

    def numbers(self, columns: list[int] | None = None) -> Array:
        """The chosen columns, or all that hold data, with NaN for a cell that is missing."""
        if columns is None:
            columns = self._filled()
        cells = [
            (row.line, row.cells[column] if column < len(row.cells) else "")
            for row in self.rows
            for column in columns
        ]
        values = [_number(line, cell) for line, cell in cells]
        self._check_marks(cells)
        return np.array(values).reshape(len(self.rows), len(columns))

    def _filled(self) -> list[int]:
        used = {i for row in self.rows for i, cell in enumerate(row.cells) if cell}
        used = {i for i in used if i >= self.labels}
        if not used:
            raise BadFile("it holds no numbers")
        for row in self.rows:
            if len(row.cells) <= max(used):
                raise BadFile(
                    f"line {row.line} has {len(row.cells)} field(s), but another has "
                    f"{max(used) + 1}"
                )
            named = [cell for cell in row.cells[: self.labels] if cell]
            if self.labels and not named:
                raise BadFile(f"line {row.line} has no name, but other lines have")
        return list(range(min(used), max(used) + 1))

    def _check_marks(self, cells: list[tuple[int, str]]) -> None:
        commas = [(line, cell) for line, cell in cells if "," in cell]
        point = next(((line, cell) for line, cell in cells if "." in cell), None)
        if point and (commas or self.decimal == "comma"):
            raise BadFile(
                f"line {point[0]}: {point[1]!r} has a point, but the decimal mark elsewhere is a "
                "comma. Use one mark, and no thousands separators"
            )
        if commas and self.decimal == "point":
            raise BadFile(f"line {commas[0][0]}: remove the comma from {commas[0][1]!r}")
        doubtful = self.decimal is None and self.separator != ";"
        if commas and doubtful and all(_GROUPED.fullmatch(cell) for _, cell in commas):
            raise BadFile(
                f"line {commas[0][0]}: the comma in {commas[0][1]!r} may mark decimals or "
                "thousands. Give --decimal comma, or remove thousands separators"
            )


def decode(raw: bytes) -> str:
    """The text of a file. A code page need not be known, since only labels depend on it."""
    if raw.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif b"\0" in raw[:2]:
        encoding = "utf-16-be" if raw[0] == 0 else "utf-16-le"
    else:
        encoding = "utf-8-sig"
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError:
        text = raw.decode("cp1252", errors="replace")
    if "\0" in text:
        raise BadFile("it is not text, JSON or .npy. Save it as CSV")
    return text.translate(_SIGNS)


def parse(text: str, decimal: str | None, pairs: bool) -> Table:
    """Find the separator, the header and the rows. With `pairs`, `0,1` is two numbers."""
    lines, remark = _lines(text)
    separator = _separator(lines, decimal, pairs)
    rows = [Row(number, _split(number, line, separator)) for number, line in lines]
    filled = [row for row in rows if any(row.cells)]
    last = next((row for row in reversed(filled) if _has_number(row.cells)), None)
    if last is None:
        found = f": line {filled[-1].line} is {_shown(filled[-1].cells)}" if filled else ""
        raise BadFile(f"it holds no numbers{found}")
    labels = _labels(last.cells)
    start = next(i for i, row in enumerate(filled) if not _is_heading(row.cells, labels))
    header = filled[start - 1].cells if start else _split(0, remark, separator)
    table = Table(filled[start:], header, labels, len(filled) < len(rows), decimal, separator)
    for row in table.rows:
        if labels and _labels(row.cells) < labels:
            raise BadFile(f"line {row.line} starts with a number, but line {last.line} with text")
    if not labels:
        _drop_index(table)
    return table


def _lines(text: str) -> tuple[list[tuple[int, str]], str]:
    """The numbered lines that hold something, and the last comment above them all."""
    lines: list[tuple[int, str]] = []
    remark = ""
    for number, line in enumerate(re.split(r"\r\n|\r|\n", text), 1):
        line, *comment = _COMMENT.split(line, maxsplit=1)
        if line.strip(_SPACE):
            lines.append((number, line))
        elif comment and not lines:
            remark = comment[0]
    return lines, remark


def _separator(lines: list[tuple[int, str]], decimal: str | None, pairs: bool) -> str:
    if lines and (declared := re.fullmatch(r'"?sep=([,;|\t])"? *', lines[0][1])):
        return declared[1]
    # The last lines are data, whatever a title may hold.
    data = [(n, line) for n, line in lines if _has_number(re.split(r'[\s,;|"]+', line))]
    plain = [(n, line) for n, line in data if not re.match(r"\W*[^\W\d]{2,} +[^\W\d]", line)]
    data = plain or data
    for mark in ";|":
        if any(mark in line for _, line in data):
            return mark
    if any("\t" in line.strip() and not re.search(r",\t|\t,", line) for _, line in data):
        spaced = any(re.search(r"\d +[-+.\d]", line) for _, line in data)
        return " " if spaced else "\t"
    with_commas = [(n, line.strip(_SPACE)) for n, line in data if "," in line]
    if not with_commas or decimal == "comma":
        quoted = any(re.search(r'",|,"', line) for _, line in with_commas)
        return "," if quoted else " "
    fields = [line.split() for _, line in with_commas]
    marked = [word for words in fields for word in words if "," in word]
    if decimal or not all(re.fullmatch(r"[+-]?\d+,\d+([eE][+-]?\d+)?", word) for word in marked):
        return ","
    if len(with_commas) < len(data) or any(len(words) > 1 for words in fields):
        return " "  # As separators, these commas would not give a table.
    if pairs or (len(data) == 1 and not re.search(r",0\d", marked[0])):
        return ","
    raise BadFile(
        f"line {with_commas[0][0]}: {marked[0]!r} may be one number with a decimal comma, or two "
        f"numbers. {_CHOOSE}"
    )


def _split(number: int, line: str, separator: str) -> list[str]:
    if separator == " ":
        line = line.replace("\t", " ").strip(_SPACE)
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error as error:
        raise BadFile(f"line {number}: {error}") from None
    return [cell.strip(_SPACE) for cell in cells]


def _has_number(cells: list[str]) -> bool:
    return any(parse_number(cell) is not None for cell in cells)


def _is_label(cell: str) -> bool:
    """Text that is not a number, a missing one or a mistyped one."""
    return not (cell.lower() in _MISSING or _LIKE_A_NUMBER.match(cell) or _has_number([cell]))


def _labels(cells: list[str]) -> int:
    """How many cells there are up to the last label before the data."""
    count = 0
    for index, cell in enumerate(cells):
        if _is_label(cell):
            count = index + 1
        elif cell:
            break
    return count


def _is_heading(cells: list[str], labels: int) -> bool:
    return _labels(cells) > labels or (_labels(cells) > 0 and not any(cells[labels:]))


def _drop_index(table: Table) -> None:
    """pandas and R number the rows in a first column whose heading is empty."""
    rows, header = table.rows, table.header
    if not header and rows[0].cells == ["", *map(str, range(len(rows[0].cells) - 1))]:
        header, rows = rows[0].cells, rows[1:]  # pandas also numbers columns that have no names.
    if rows and len(header) > 1 and header[0].lower() in ("", "index", "i", "id", "no"):
        first = [row.cells[0] for row in rows]
        if any(first == [str(i + base) for i in range(len(rows))] for base in (0, 1)):
            table.rows, table.header, table.labels = rows, header, 1


def _number(line: int, cell: str) -> float:
    value = parse_number(cell)
    if value is not None:
        return value
    if cell.lower() in _MISSING:
        return math.nan
    grouped = re.fullmatch(r"[+-]?\d{1,3}([.,'\s]\d{3})+([.,]\d+)?", cell[:100])
    hint = ". Remove its thousands separators" if grouped else ""
    raise BadFile(f"line {line}: {_shown([cell])} is not a number{hint}")


def _shown(cells: list[str]) -> str:
    return repr(" ".join(cells[:20])[:60])
