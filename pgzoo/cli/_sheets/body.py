"""Which rows of a sheet are its data, and which its titles, header, units and footnotes."""

from __future__ import annotations

import re
from dataclasses import dataclass

from pgzoo.cli._sheets import roles
from pgzoo.cli._sheets.grid import (
    WORD_AND_NUMBER,
    BadFile,
    Row,
    has_number,
    is_missing,
    is_number,
    is_word,
    leading_words,
    shown,
)

_MARGIN = 200
"""Rows at the top in which a header is sought, and below it in which its numbers must begin."""
_SENTENCE = 4
"""Words that make a sentence, rather than a name."""
_FOOTNOTE = re.compile(
    r"[*†‡¹²³]+ ?\w|\(?\d\) +[^\W\d]|\[\d\] +[^\W\d]"
    r"|(notes?|sources?|nb|remarks?|comments?|hinweis|quelle) ?:"
    r"|(prepared|created|exported|generated|checked|printed) (by|on|at|from) "
    r"|(all \w+|values|units|dimensions) (are )?in ",
    re.IGNORECASE,
)


@dataclass
class Parts:
    """A sheet's rows, sorted. None is empty."""

    header: Row | None
    body: list[Row]
    passed_over: list[Row]


def find(rows: list[Row], spaced: bool) -> Parts:
    """The parts of `rows`. If cells are `spaced`, a sentence is a row of many."""
    end = _above_footnotes(rows, spaced)
    rows, footnotes = rows[:end], rows[end:]
    last = next((row for row in reversed(rows) if has_number(row.cells)), None)
    at = _known_header(rows, spaced)
    if at is not None:
        start = at + 1
    elif last is None:
        found = f": line {rows[-1].line} is {shown(*rows[-1].cells)}" if rows else ""
        raise BadFile(f"it holds no numbers{found}")
    else:
        at = _other_header(rows, len(last.cells))
        start = _below_titles(rows, last) if at is None else at + 1
        if start and rows[start - 1].line > last.line:
            raise BadFile(f"line {rows[start - 1].line} has no numbers, but lines above it have")
        if at is None and start and not has_number(rows[start - 1].cells):
            at = start - 1
    header = None if at is None else rows[at]
    labels = leading_words(last.cells) if last else 0
    if header and start + 1 < len(rows) and _is_units(rows[start].cells, labels):
        start += 1
    body = rows[start:]
    if len(body) > 2 and body[-1].cells[0].lower().rstrip(":") in ("total", "sum"):
        raise BadFile(f"line {body[-1].line} looks like a total. Remove it, or rename it")
    return Parts(header, body, [row for row in rows[:start] if row is not header] + footnotes)


def _above_footnotes(rows: list[Row], spaced: bool) -> int:
    """Where the footnotes begin. A variable that lacks its numbers must not pass for one."""
    end = len(rows)
    for index in range(len(rows) - 1, max(0, len(rows) - _MARGIN), -1):
        row, above = rows[index], rows[index - 1]
        cells = [cell for cell in row.cells if cell]
        text = " ".join(cells)
        marked = bool(_FOOTNOTE.match(text))
        words = [word for word in text.split() if is_word(word)]
        sentence = len(words) >= _SENTENCE and is_word(cells[0])
        set_off = row.after_gap and not above.after_gap and is_word(cells[0]) and len(words) > 1
        if has_number(cells):
            alike = len(row.cells) == len(above.cells) and has_number(above.cells)
            prose = sentence and leading_words(cells) > 1 and (set_off or text.endswith("."))
            if not ((marked and len(words) > 1) or (spaced and prose and not alike)):
                break
        elif not (marked or set_off):
            alone = spaced or len(cells) == 1
            short = len(row.cells) < len(above.cells) and len(words) > 1 and not spaced
            if not (alone and (sentence or short)):
                continue  # It is one only if a row above it is.
        end = index
    return end if any(has_number(row.cells) for row in reversed(rows[:end])) else len(rows)


def _known_header(rows: list[Row], spaced: bool) -> int | None:
    """The row with most headings such as `start` that have numbers under them."""
    best, most = None, 0
    for index, row in enumerate(rows[:_MARGIN]):
        cells = [cell for cell in row.cells if cell]
        if has_number(cells):
            if most or all(map(is_number, cells)):
                break
            continue
        found = roles.assign(row.cells) if len(cells) > 1 else {}
        places = [place for role in roles.NUMERIC for place in found.get(role, ())]
        below = [each.cells for each in rows[index + 1 : index + _MARGIN]] if places else []
        if spaced:  # A title, too, may hold such a word.
            below = [each for each in below if len(each) == len(row.cells)]
        numeric = any(has_number(each[place : place + 1]) for each in below for place in places)
        named = roles.Role.NAME in found and bool(below)
        if (numeric or named) and len(found) > most:
            best, most = index, len(found)
    return best


def _other_header(rows: list[Row], width: int) -> int | None:
    """The last row of several words, and of the table's `width`, above the numbers."""
    found = None
    for index, row in enumerate(rows):
        names = [cell for cell in row.cells if cell]
        if len(row.cells) == width and len(names) > 1 and all(map(is_word, names)):
            if found != index - 1 or not all(map(roles.is_unit, names)):
                found = index
        elif has_number(names) and (found is not None or leading_words(row.cells) < 2):
            break
    return found


def _below_titles(rows: list[Row], last: Row) -> int:
    """The first row that is laid out like the `last`. Data with a slip in it is not a title."""
    labels = leading_words(last.cells)
    for index, row in enumerate(rows):
        count = leading_words(row.cells)
        if row.cells == ["nan"] and any(
            roles.role_of(r.cells[0]) for r in rows[index + 1 : index + 2]
        ):
            continue  # An empty row of a single column, between the title and the heading.
        if count <= labels and (count == 0 or any(row.cells[labels:])):
            return index
        as_wide = len(row.cells) == len(last.cells) and has_number(row.cells)
        if as_wide or WORD_AND_NUMBER.fullmatch(" ".join(row.cells)):
            raise BadFile(
                f"line {row.line}, {shown(*row.cells)}, has text where line {last.line} has a "
                "number. If it is a title, start it with #"
            )
    return 0


def _is_units(cells: list[str], labels: int) -> bool:
    """Whether the row below a header gives units, and is not a variable with words for numbers."""
    values = [cell for cell in cells[labels:] if not is_missing(cell)]
    if has_number(cells) or not values:
        return labels > 0 and all(map(is_missing, cells))  # Dashes, and no name.
    nameless = all(is_missing(cell) or roles.is_unit(cell.lower()) for cell in cells[:labels])
    known = [roles.is_unit(cell) for cell in values]
    words = all(is_word(cell) or unit for cell, unit in zip(values, known, strict=True))
    short_name = any(len(cell) == 1 and cell.isalpha() for cell in cells[:labels])
    return all(known) or (nameless and words and not short_name)
