"""From the bytes of a text file to rows of cells: its encoding, comments and separator."""

from __future__ import annotations

import codecs
import csv
import re
from dataclasses import dataclass

from pgzoo.connectors._text import parse_number

_COMMENT = re.compile(r"(?:^%|(?:^|\s)#)(?![A-Z/0]{3,6}[!?]|N/A|NV\b|##+$)")
"""A spreadsheet's #N/A, #DIV/0! and ##### are not comments."""
_SPACE = " \t\xa0\u202f\u200b\ufeff"
_SIGNS = str.maketrans({"\u2212": "-", "\u2013": "-", "\u221e": "inf", "\x1a": None})


class BadFile(ValueError):
    """What is wrong with a file."""


@dataclass(slots=True)
class Row:
    line: int
    cells: list[str]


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


def split(text: str, decimal: str | None, pairs: bool) -> tuple[list[Row], list[str], str]:
    """The rows, the cells of the comment above them, and the separator.

    With `pairs`, a line such as `0,1` is two numbers.
    """
    lines, remark = _lines(text)
    separator = _separator(lines, decimal, pairs)
    rows = [Row(number, _split(number, line, separator)) for number, line in lines]
    return rows, _split(0, remark, separator), separator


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
    # Titles say nothing about it, and nor do the lines after the first thousand.
    data = [(n, line) for n, line in lines[:1000] if has_number(re.split(r'[\s,;|"]+', line))]
    plain = [(n, line) for n, line in data if not re.match(r"\W*[^\W\d]{2,} +[^\W\d]", line)]
    data = plain or data
    for mark in ";|":
        if 2 * sum(mark in line for _, line in data) >= len(data) > 0:
            return mark
    tabbed = [line for _, line in data if "\t" in line and not re.search(r",\t|\t,", line)]
    if 2 * len(tabbed) >= len(data) and any("\t" in line.strip() for _, line in lines[:1000]):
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
        "numbers. Say which with --decimal comma or --decimal point"
    )


def _split(number: int, line: str, separator: str) -> list[str]:
    if line.strip() == '""':  # A missing value in a single column, not an empty row.
        return ["nan"]
    if separator == " ":
        line = line.replace("\t", " ").strip(_SPACE)
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error as error:
        raise BadFile(f"line {number}: {error}") from None
    return [cell.strip(_SPACE) for cell in cells]


def has_number(cells: list[str]) -> bool:
    """Whether any cell is a number."""
    return any(parse_number(cell) is not None for cell in cells)
