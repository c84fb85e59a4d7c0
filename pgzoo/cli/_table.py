"""A table of numbers, from text as people and spreadsheets save it."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, field

import numpy as np

from pgzoo._types import Array
from pgzoo.cli._cells import BadFile, Row, has_number, split
from pgzoo.connectors._text import parse_number

_MISSING = frozenset({"", "-", "none", "null", "na", "n/a", "nan"})
_WORD_AND_NUMBER = re.compile(r"\S+ [+-]?\d*[.,]\d+")
_LIKE_A_NUMBER = re.compile(rf"[\W_]*\d|[#?]|(true|false|{_WORD_AND_NUMBER.pattern})$", re.I)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")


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
    numbered: bool = False
    """Whether the label is the row's number."""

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
        last = self.rows[-1]
        if len(self.rows) > 2 and last.cells[0].lower().rstrip(":") in ("total", "sum"):
            raise BadFile(f"line {last.line} looks like a total. Remove it, or rename it")
        return np.array(values).reshape(len(self.rows), len(columns))

    def row_names(self) -> list[str]:
        """Each row's labels, joined."""
        return [" ".join(row.cells[: self.labels]) for row in self.rows]

    def _filled(self) -> list[int]:
        end = self._before_remarks()
        used = {i for row in self.rows for i, cell in enumerate(row.cells) if cell}
        used = {i for i in used if self.labels <= i < end}
        if not used:
            raise BadFile("it holds no numbers")
        if len(self.header) == len(self.rows[0].cells) and len(list(filter(None, self.header))) > 1:
            used |= {i for i, name in enumerate(self.header[:end]) if name and i >= self.labels}
        for row in self.rows:
            if len(row.cells) <= max(used):
                raise BadFile(
                    f"line {row.line} has {len(row.cells)} field(s), but another has "
                    f"{max(used) + 1}"
                )
            if not self.numbered and _labels(row.cells) < self.labels:
                raise BadFile(f"line {row.line} does not start with a name, as other lines do")
        # In a lone row nothing shows that an empty first cell is a margin, and not a lost number.
        lone = len(self.rows) == 1 and not self.header and not self.labels
        return list(range(0 if lone else min(used), max(used) + 1))

    def _before_remarks(self) -> int:
        """How many columns there are, without a last one that has a heading and only words."""
        width = max(len(row.cells) for row in self.rows)
        if len(self.header) != width or len(self.rows) == 1:
            return width
        words = [cell for row in self.rows for cell in row.cells[width - 1 :] if cell]
        return width - 1 if words and all(map(_is_label, words)) else width

    def _check_marks(self, cells: list[tuple[int, str]]) -> None:
        commas = [(line, cell) for line, cell in cells if "," in cell]
        point = next(((line, cell) for line, cell in cells if "." in cell), None)
        if point and (commas or self.decimal == "comma"):
            other = f"{commas[0][1]!r} on line {commas[0][0]} has" if commas else "--decimal is"
            raise BadFile(
                f"line {point[0]}: {point[1]!r} has a point, but {other} a comma. Use one decimal "
                "mark, and no thousands separators"
            )
        if commas and self.decimal == "point":
            raise BadFile(f"line {commas[0][0]}: remove the comma from {commas[0][1]!r}")
        doubtful = self.decimal is None and self.separator != ";"
        if commas and doubtful and all(_GROUPED.fullmatch(cell) for _, cell in commas):
            raise BadFile(
                f"line {commas[0][0]}: the comma in {commas[0][1]!r} may mark decimals or "
                "thousands. Give --decimal comma, or remove thousands separators"
            )


def parse(text: str, decimal: str | None, pairs: bool) -> Table:
    """Find the header, the labels and the rows of data."""
    rows, remark, separator = split(text, decimal, pairs)
    filled = [row for row in rows if any(row.cells)]
    last = next((row for row in reversed(filled) if has_number(row.cells)), None)
    if last is None:
        found = f": line {filled[-1].line} is {_shown(filled[-1].cells)}" if filled else ""
        raise BadFile(f"it holds no numbers{found}")
    labels = _labels(last.cells)
    start = _below_header(filled, len(last.cells)) or _below_titles(filled, last, labels)
    if filled[start - 1].line > last.line and start:
        raise BadFile(f"line {filled[start - 1].line} has no numbers, but lines above it have")
    header = filled[start - 1].cells if start else remark
    gaps = len(filled) < len(rows) or (start > 0 and not all(header))
    table = Table(filled[start:], header, labels, gaps, decimal, separator)
    if not labels:
        _drop_index(table)
    return table


def _below_header(rows: list[Row], width: int) -> int:
    """The row after a header that names several columns, or 0 if there is none."""
    start = 0
    for index, row in enumerate(rows):
        names = [cell for cell in row.cells if cell]
        if len(row.cells) == width and len(names) > 1 and all(map(_is_label, names)):
            start = index + 1
        elif has_number(names) and (start or _labels(row.cells) < 2):
            break
    return start


def _below_titles(rows: list[Row], last: Row, labels: int) -> int:
    """The first row that is laid out like the `last`. Data with a slip in it is not a title."""
    for index, row in enumerate(rows):
        count = _labels(row.cells)
        if count <= labels and (count == 0 or any(row.cells[labels:])):
            return index
        as_wide = len(row.cells) == len(last.cells) and has_number(row.cells)
        if as_wide or _WORD_AND_NUMBER.fullmatch(" ".join(row.cells)):
            raise BadFile(
                f"line {row.line}, {_shown(row.cells)}, has text where line {last.line} has a "
                "number. If it is a title, start it with #"
            )
    return 0


def _is_label(cell: str) -> bool:
    """Text that is not a number, a missing one or a mistyped one."""
    return not (cell.lower() in _MISSING or _LIKE_A_NUMBER.match(cell) or has_number([cell]))


def _labels(cells: list[str]) -> int:
    """How many cells there are up to the last label before the data."""
    count = 0
    for index, cell in enumerate(cells):
        if _is_label(cell):
            count = index + 1
        elif cell:
            break
    return count


def _drop_index(table: Table) -> None:
    """pandas and R number the rows in a first column whose heading is empty."""
    rows, header = table.rows, table.header
    if not header and rows[0].cells == ["", *map(str, range(len(rows[0].cells) - 1))]:
        header, rows = rows[0].cells, rows[1:]  # pandas also numbers columns that have no names.
    if rows and len(header) > 1 and header[0].lower() in ("", "index", "i", "id", "no"):
        first = [row.cells[0] for row in rows]
        if any(first == [str(i + base) for i in range(len(rows))] for base in (0, 1)):
            table.rows, table.header, table.labels, table.numbered = rows, header, 1, True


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
