"""Which mark separates the cells of a text table."""

from __future__ import annotations

import re
from collections.abc import Sequence

from pgzoo.cli._sheets.grid import SPACE, BadFile, has_number

SAMPLE = 1000
"""Lines that decide it."""
QUOTED = "\0"
"""Stands for a quoted cell of text, whose own marks do not count. No text file holds it."""
QUOTED_NUMBER = '"0"'

_PROSE = re.compile(r"\W*[^\W\d]{2,}:? +[^\W\d]")
_DECIMAL_COMMA = re.compile(r"\(?[+-]?\d+(?:[.\xa0\u202f']\d{3})*,\d+(?:[eE][+-]?\d+)?\)?")

Line = tuple[int, str]


def choose(lines: Sequence[Line], decimal: str | None, pairs: bool) -> str:
    """The separator of numbered `lines` without comments. With `pairs`, `0,1` is two numbers."""
    data = [(n, line) for n, line in lines if has_number(re.split(r'[\s,;|"]+', line))]
    # A sentence with a number in it is a title or a footnote, unless a mark sets the number off.
    data = [
        (n, line)
        for n, line in data
        if not _PROSE.match(line) or any(_splits(line, mark) for mark in ";|\t")
        or (_splits(line, ",") and line.count(",") > 1)
    ] or data  # fmt: skip
    for mark in ";|":
        if 2 * sum(_splits(line, mark) for _, line in data) >= len(data) > 0:
            return mark
    tabbed = [line for _, line in data if "\t" in line and not re.search(r",\t|\t,", line)]
    if 2 * len(tabbed) >= len(data) and any("\t" in line.strip() for _, line in lines):
        return " " if _spaces_too([line for _, line in data], lines) else "\t"
    return _comma_or_space(data, lines, decimal, pairs)


def _splits(line: str, mark: str) -> bool:
    """Whether `mark` sets off a number, or several that spaces separate."""
    cells = (cell.strip(SPACE + '"') for cell in line.split(mark))
    return mark in line and has_number(cells)


def _headed(data: Sequence[str], lines: Sequence[Line], mark: str) -> bool:
    """Whether a line without numbers has as many of `mark` as every line of `data`."""
    counts = {line.count(mark) for line in data}
    numeric = set(data)
    others = {line.count(mark) for _, line in lines if line not in numeric}
    return len(counts) == 1 and counts != {0} and counts <= others


def _spaces_too(data: Sequence[str], lines: Sequence[Line]) -> bool:
    """Whether tabs and spaces are mixed, as they are in a table that was lined up by eye."""
    spaced = any(re.search(r"\d +[-+.\d]", line) for line in data)
    return spaced and not _headed(data, lines, "\t")


def _comma_or_space(
    data: Sequence[Line], lines: Sequence[Line], decimal: str | None, pairs: bool
) -> str:
    with_commas = [(n, line.strip(SPACE)) for n, line in data if "," in line]
    if not with_commas:
        return " "
    fields = [re.split(r"[ \t]+", line) for _, line in with_commas]
    marked = [word for words in fields for word in words if "," in word]
    if decimal == "comma":
        quoted = any(re.search(f'["{QUOTED}],|,["{QUOTED}]', line) for _, line in with_commas)
        return "," if quoted else " "
    if decimal or not all(map(_DECIMAL_COMMA.fullmatch, marked)):
        return ","
    if len(with_commas) < len(data) or any(len(words) > 1 for words in fields):
        return " "  # As separators, these commas would not give a table.
    if pairs or (len(data) == 1 and not re.search(r",0\d", marked[0])):
        return ","
    if _headed([line for _, line in data], [(n, s) for n, s in lines if ", " not in s], ","):
        return ","
    raise BadFile(
        f"line {with_commas[0][0]}: {marked[0][:60]!r} may be one number with a decimal comma, or "
        "two numbers. Say which with --decimal comma or --decimal point"
    )
