"""From rows of cells to a table: its rows and headings, and what was left out."""

from __future__ import annotations

import re
from dataclasses import replace

from pgzoo.cli._sheets import body, columns, roles
from pgzoo.cli._sheets.grid import (
    Grid,
    Row,
    has_number,
    is_number,
    is_word,
    leading_words,
    shown,
)
from pgzoo.cli._sheets.table import Table

_LISTED = 3
"""Lines that a remark to the user lists."""


def arrange(grid: Grid, decimal: str | None) -> Table:
    """The table in `grid`."""
    rows = _filled_rows(grid)
    spaced = grid.separator == " "
    parts = body.find(rows, spaced)
    rows, header = parts.body, _header(grid, parts)
    numbered = len(rows) > 1 and columns.counts(rows[0].cells[1:], 0) and not rows[0].cells[0]
    if numbered and columns.is_index("", [row.cells[0] for row in rows[1:]]):
        header, rows = rows[0], rows[1:]  # pandas numbers columns that have no names.
        headings = [""] * len(header.cells)
    else:
        headings = _headings(header, rows, spaced)
    table = columns.build(rows, headings, lone=len(rows) == 1 and not header)
    table.sure_of_headings = header is parts.header and not spaced
    table.gaps = any(not any(row.cells) for row in grid.rows) or (
        parts.header is not None and not all(parts.header.cells)
    )
    table.separator, table.decimal = grid.separator, decimal
    table.facts = list(grid.facts)
    if header and any(headings):
        table.facts.append(f"header on line {header.line}")
    unused = [parts.header] if parts.header and not (headings and header is parts.header) else []
    if passed := sorted(row.line for row in parts.passed_over + unused):
        more = " and more" if len(passed) > _LISTED else ""
        table.facts.append(f"passed over line {', '.join(map(str, passed[:_LISTED]))}{more}")
    table.notes = grid.notes + _notes(grid, parts, rows)
    return table


def _filled_rows(grid: Grid) -> list[Row]:
    """The rows that hold something, and the `%` comments that are really rows named as `%C` is."""
    rows, gap = [], False
    for row in grid.rows:
        if any(row.cells):
            rows.append(replace(row, after_gap=True) if gap else row)
        gap = not any(row.cells)
    named = [row for row in grid.comments if re.match(r"%[^\W\d]", row.cells[0])]
    if named and grid.separator != "=":
        data = [row for row in rows if has_number(row.cells)]
        like = data + [row for row in rows if roles.role_of(row.cells[0]) is roles.Role.NAME]
        widths = {
            len(row.cells) for row in (like if data else named) if not is_number(row.cells[0])
        }
        rows += [row for row in named if has_number(row.cells) and len(row.cells) in widths]
        rows.sort(key=lambda row: row.line)
    return rows


def _uncommented(row: Row, grid: Grid) -> list[str]:
    first = row.cells[0].lstrip("#%!/ ")
    return [first, *row.cells[1:]] if first or grid.separator not in (" ", "=") else row.cells[1:]


def _header(grid: Grid, parts: body.Parts) -> Row | None:
    """numpy and MATLAB write the header as the last comment above the numbers."""
    own = parts.header
    above = [row for row in grid.comments if row.line < parts.body[0].line]
    above = [row for row in above if _is_header(row, parts.body[0])] or above
    if not above or has_number(above[-1].cells):
        return own
    if own and len(roles.assign(above[-1].cells)) <= max(1, len(roles.assign(own.cells))):
        return own
    percent = sum(cell.startswith("%") for cell in above[-1].cells) > 1
    return above[-1] if percent else Row(above[-1].line, _uncommented(above[-1], grid))


def _is_header(comment: Row, first: Row) -> bool:
    """Whether a comment has several known headings, and as many cells as `first` after its mark."""
    return len(comment.cells) - len(first.cells) in (0, 1) and len(roles.assign(comment.cells)) > 1


def _headings(header: Row | None, rows: list[Row], spaced: bool) -> list[str]:
    """The cells of `header`, each over its column, or none if it is only a title."""
    if header is None:
        return []
    cells, widths = header.cells, {len(row.cells) for row in rows}
    found = roles.assign(cells)
    known = sum(role in found for role in roles.NUMERIC)
    if widths == {len(cells) + 1} and (known or not spaced) and len(cells) > 1:
        firsts = [row.cells[0] for row in rows]
        labelled = all(map(is_word, firsts)) or columns.counts(firsts, 1) > 1
        if labelled and roles.Role.NAME not in found and any(row.cells[-1] for row in rows):
            return ["", *cells]  # R gives the rows' names no heading.
    if len(cells) in widths or (known and len(found) > 1):
        return cells
    if not spaced and len(cells) > 1 and not any(any(row.cells[len(cells) :]) for row in rows):
        return cells if known or max(widths) > len(cells) else []
    return []


def _notes(grid: Grid, parts: body.Parts, rows: list[Row]) -> list[str]:
    """On lines that were not read, although they look like the rows that were."""
    width, labels = len(rows[-1].cells), leading_words(rows[-1].cells)
    count = sum(map(is_number, rows[-1].cells))

    def alike(cells: list[str]) -> bool:
        numbers = cells[leading_words(cells) :]
        if not labels:
            return len(cells) == width and all(map(is_number, cells))
        spaced = grid.separator in (" ", "=")
        return has_number(numbers[:1]) and (
            sum(map(is_number, cells)) == count if spaced else len(cells) == width
        )

    read = {row.line for row in rows}
    kinds = {
        "a comment. If it is a variable, quote its name or remove the mark": [
            row for row in grid.comments if row.line not in read and alike(_uncommented(row, grid))
        ],
        "a title or a footnote. If it is a variable, lay it out as the others are": [
            row for row in parts.passed_over if alike(row.cells)
        ],
    }
    return [
        f"line {found[0].line}, {shown(*found[0].cells)}, looks like data but was taken for {kind}"
        + (f". So were {len(found) - 1:,} more" if len(found) > 1 else "")
        for kind, found in kinds.items()
        if found
    ]
