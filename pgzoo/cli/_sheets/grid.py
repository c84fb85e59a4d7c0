"""Rows of cells, and what one cell can be."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from pgzoo.connectors._text import parse_number

SPACE = " \t\xa0\u2009\u202f\u200b\ufeff"
GROUP_MARKS = " \xa0\u2009\u202f'\u2019"
"""Between thousands, whatever the decimal mark."""
MAX_CELL = 2000
"""Characters in a number, as for a program's output."""

SIGNS = str.maketrans(
    {"\u2212": "-", "\u2013": "-", "\u221e": "inf", "\x1a": None}
    | {chr(ord(plain) + 0xFEE0): plain for plain in "+-.0123456789"}  # Those of full width.
)
"""What keyboards and word processors make of the characters of a number."""

_MISSING = frozenset({"", "-", "--", "\u2014", "none", "null", "na", "n/a", "n.a.", "nan"})
_GROUPED = re.compile(
    rf"[+-]?[1-9]\d{{0,2}}(?:(?P<mark>[.,{GROUP_MARKS}])\d{{3}}(?:(?P=mark)\d{{3}})*"
    r"|(?P<lakh>(?:,\d\d)+,\d{3}))(?P<fraction>[.,]\d+)?",
    re.ASCII,
)
_PLAIN = re.compile(r"-?[0-9]{1,30}(?:\.[0-9]{0,30})?")
"""Most cells, told quickly."""
WORD_AND_NUMBER = re.compile(r"\S+ [+-]?\d*[.,]\d+")
_DOUBTFUL = re.compile(rf"[\W_]*\d|[#?]|(true|false|tb[acd]|{WORD_AND_NUMBER.pattern})$", re.I)
_SHOWN = 60
"""Characters of a file that a message quotes."""


class BadFile(ValueError):
    """What is wrong with a file."""


class Exact(str):
    """A cell that its file stores as a number, so that no decimal mark is in question."""

    __slots__ = ()

    @classmethod
    def of(cls, value: float) -> Exact:
        """The cell that holds `value`."""
        return cls(repr(value).removesuffix(".0"))


@dataclass(slots=True)
class Row:
    """The cells of one line, or of several where a quoted cell holds a line break."""

    line: int
    cells: list[str]
    after_gap: bool = False
    """Whether an empty line is above it."""


@dataclass
class Grid:
    """A file's cells, before anything is known of their meaning."""

    rows: list[Row]
    separator: str = ""
    """Empty for a workbook."""
    comments: list[Row] = field(default_factory=list)
    """Whole lines, split as rows are. The first cell starts with the comment's mark."""
    facts: list[str] = field(default_factory=list)
    """What was decided on the way, for the user."""
    notes: list[str] = field(default_factory=list)
    """What may not be as the user meant it."""


def unsigned(cell: str) -> tuple[int, str]:
    """The sign that an accountant's `(2.25)` or `2.25-` stands for, and the rest."""
    if cell[:1] == "(" and cell[-1] == ")" and cell[1:2] not in "+-":
        return -1, cell[1:-1]
    if cell[-1:] == "-" and cell[0].isdecimal():
        return -1, cell[:-1]
    return 1, cell


def grouping(digits: str) -> str | None:
    """The mark between the thousands of `digits`, if they can be read so."""
    match = _GROUPED.fullmatch(digits) if len(digits) <= MAX_CELL else None
    if match is None:
        return None
    mark = match["mark"] or ","
    return None if (match["fraction"] or "").startswith(mark) else mark


def is_number(cell: str) -> bool:
    """Whether `cell` is a number in any notation."""
    if cell[:1].isalpha() and cell[0] not in "inqsINQS":  # As inf and the NaNs start.
        return False
    if _PLAIN.fullmatch(cell):
        return True
    digits = unsigned(cell)[1]
    return parse_number(digits) is not None or grouping(digits) is not None


def has_number(cells: Iterable[str]) -> bool:
    """Whether any cell is a number."""
    return any(map(is_number, cells))


def is_missing(cell: str) -> bool:
    """Whether `cell` says that it has no value."""
    return cell.lower() in _MISSING


def is_word(cell: str) -> bool:
    """Whether `cell` is text: not a number, a missing one or a mistyped one."""
    return not (_DOUBTFUL.match(cell) or is_missing(cell) or is_number(cell))


def leading_words(cells: Sequence[str]) -> int:
    """How many cells there are up to the last word before the numbers."""
    count = 0
    for index, cell in enumerate(cells):
        if is_word(cell):
            count = index + 1
        elif cell:
            break
    return count


def shown(*cells: str) -> str:
    """Cells as a message quotes them."""
    return repr(" ".join(filter(None, cells[:_SHOWN]))[:_SHOWN])
