"""Which columns of a table name or number its rows, and which hold its data."""

from __future__ import annotations

from collections.abc import Sequence

from pgzoo.cli._sheets import roles
from pgzoo.cli._sheets.grid import (
    BadFile,
    Row,
    has_number,
    is_missing,
    is_number,
    leading_words,
)
from pgzoo.cli._sheets.table import Column, Table

MAX_CELLS = 2**25
"""In the rectangle around a table. One long row must not make all the others as long."""
_INDEX = ("", "index", "idx", "i", "id", "no", "nr")


def build(rows: list[Row], headings: list[str], lone: bool) -> Table:
    """The table of `rows`.

    In a `lone` row nothing shows that an empty first cell is a margin, and not a lost number.
    """
    columns = _columns(rows, headings)
    found = roles.assign(headings)
    known = {place for role in roles.NUMERIC for place in found.get(role, ())}
    for place in known:
        columns[place].fault = _misfit(rows, len(headings), place)
    labels = _labels(rows, columns, len(headings) > 1, min(known, default=None))
    named = [
        i
        for i in found.get(roles.Role.NAME, ())
        if any(columns[i].cells) and (known or i < labels or not has_number(columns[i].cells))
    ][:1]
    # An empty column under one of several headings has lost its numbers. Any other is a margin.
    reach = max(len(row.cells) for row in rows) if sum(map(bool, headings)) > 1 else 0
    used = [
        i
        for i, column in enumerate(columns[labels:], labels)
        if i not in named and (any(column.cells) or i in known or (column.heading and i < reach))
    ]
    if not used:
        raise BadFile("it holds no numbers")
    kept = range(0 if lone and not labels else used[0], used[-1] + 1)
    table = Table([columns[i] for i in kept if i not in named], columns[0].lines)
    _name_rows(table, [columns[i] for i in named] or columns[:labels])
    guessed = labels if table.names and not known and not named else 0
    table.ragged = _ragged(rows, kept[0] + len(table.data()), guessed)
    return table


def _columns(rows: list[Row], headings: list[str]) -> list[Column]:
    width = max(len(headings), *(len(row.cells) for row in rows))
    if len(rows) * width > MAX_CELLS:
        raise BadFile(f"its {len(rows):,} rows of up to {width:,} cells are too many")
    lines = [row.line for row in rows]
    padded = (row.cells + [""] * (width - len(row.cells)) for row in rows)
    heads = headings + [""] * (width - len(headings))
    return [Column(heads[i], cells, lines) for i, cells in enumerate(zip(*padded, strict=True))]


def _ragged(rows: list[Row], width: int, labels: int) -> str:
    for row in rows:
        if len(row.cells) < width:
            return f"line {row.line} has {len(row.cells)} field(s), but another has {width}"
        if labels and leading_words(row.cells) < labels:
            return f"line {row.line} does not start with a name, as other lines do"
    return ""


def _labels(rows: list[Row], columns: list[Column], headed: bool, first_known: int | None) -> int:
    """How many columns on the left only name or number the rows."""
    skip = int(headed and len(columns) > 1 and is_index(columns[0].heading, columns[0].cells))
    last = next((row for row in reversed(rows) if has_number(row.cells[skip:])), rows[-1])
    labels = skip + leading_words(last.cells[skip:])
    return labels if first_known is None else min(labels, first_known)


def is_index(heading: str, cells: Sequence[str]) -> bool:
    """pandas and R number the rows in a first column whose heading is empty."""
    return roles.squeezed(heading) in _INDEX and bool(counts(cells, 0) or counts(cells, 1))


def counts(cells: Sequence[str], base: int) -> int:
    """How many `cells` there are, if they count up from `base`, or else 0."""
    return len(cells) if all(cell == str(i) for i, cell in enumerate(cells, base)) else 0


def _name_rows(table: Table, labels: list[Column]) -> None:
    """Of several labels, such as a group, a name and a unit, take the first that is unique."""
    worded = [c for c in labels if not all(is_number(x) or is_missing(x) for x in c.cells)]
    if not worded:
        return
    distinct = [column for column in worded if len(set(column.cells)) == len(column.cells)]
    chosen = distinct[:1] or worded
    cells = zip(*(column.cells for column in chosen), strict=True)
    table.names = [" ".join(" ".join(words).split()).rstrip(":") for words in cells]
    table.name_heading, table.sure_of_names = chosen[0].heading, len(worded) == 1


def _misfit(rows: list[Row], width: int, place: int) -> str:
    """A row with a cell too many or too few has its numbers under the wrong headings."""
    for row in rows:
        if len(row.cells) <= place or has_number(row.cells[width:]):
            return f"line {row.line} has {len(row.cells)} field(s), but the header has {width}"
    return ""
