"""Finding the outputs in what a program prints or writes: by position, by label, or as a table.

The messages of its errors are predicates, to follow the program's name.
"""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from pgzoo._errors import OracleError
from pgzoo._types import Array
from pgzoo.connectors._layout import IGNORED, VALUES, Layout
from pgzoo.connectors._text import NUMBER_START, filled_lines, line_at, parse_number, value_line

_AFTER_LABEL = (
    r"[\"']?(?:[ \t]*(?:\[[^\]\n]{0,40}\]|\([^)\n]{0,40}\)))?"  # a unit
    r"(?:[ \t]*(?:\.{2,}[ \t]*)?(?P<sign>[=:])[ \t]*|[ \t]*(?:\.{2,}|[,;|])[ \t]*|[ \t]+)"
)
_FIELD = re.compile(r"[\"']?((?:[^\s,;|\"')\]}]|,(?=\d))*)")
"""A comma before a digit may mark decimals."""
_FIRST_OF_TWO = re.compile(r"[^\s,;]+,\s*")
"""A row of CSV whose second cell is empty. Without a heading it may as well be a list's."""
_INDEX = ("index", "i", "no", "nr")
"""Headings of a column that only counts the rows."""


def read_outputs(output: bytes, layout: Layout, line: int | None = None) -> tuple[Any, str]:
    """The answer in a program's `output`, and a warning if numbers went unused."""
    lines = filled_lines(output)
    text = "\n".join(lines)
    if layout.gives == "residuals":
        lines = _without_csv_commas(lines)
    parts, surplus = _by_position(lines, layout, line)
    found = [
        parts.pop(0)
        if not each.label
        else _labelled_values(lines, text, each.label)
        if each.kind == VALUES
        else np.array(_labelled(text, each.label)[0])
        for each in layout.used
    ]
    if not surplus or (layout.stated and len(layout.outputs) == 1):
        return layout.answer(found), ""
    taken = "outputs names fewer" if layout.stated else "the first is taken for the objective"
    return layout.answer(found), (
        f"prints {surplus} numbers on its line, and {taken}. Say what each is with outputs= "
        '(--outputs), as in "OBJ", or "PB OBJ" for a constraint and then the objective'
    )


def _without_csv_commas(lines: list[str]) -> list[str]:
    """One line such as `t,y` or `1,2.5` shows that `0,15` is two numbers."""
    tight = {each for each in lines if "," in each and not re.search(r"[\s;]", each)}
    if all(parse_number(each) is not None for each in tight):
        return lines
    return [each.replace(",", ", ") if each in tight else each for each in lines]


def _by_position(lines: list[str], layout: Layout, line: int | None) -> tuple[list[Array], int]:
    """The numbers of each output that has no label, and those on their line if there are more."""
    kinds = [each.kind for each in layout.outputs if not each.label]
    if set(kinds) <= {IGNORED}:
        return [], 0
    if kinds.count(VALUES) == 1:
        return [_table(lines if line is None else [line_at(lines, line)], layout, len(kinds))], 0
    if len(kinds) == 1:
        value, fields = value_line(lines, line)
        parts = [np.array(value)]
    else:
        fields = _fields_for(kinds, lines, line)
        parts = [_numbers(fields[at]) for at in layout.by_position(len(fields))]
    more = any(parse_number(field) is not None for field in fields[len(kinds) :])
    return parts, more * sum(parse_number(field) is not None for field in fields)


def _fields_for(kinds: list[str], lines: list[str], line: int | None) -> list[str]:
    """Those of the one line that has a field for each of `kinds`, or else of all the numbers."""
    rows = [_cells(each) for each in (lines if line is None else [line_at(lines, line)])]

    def suits(row: list[str]) -> bool:
        wanted = [cell for i, cell in enumerate(row) if kinds[i : i + 1] != [IGNORED]]
        return len(row) >= len(kinds) and (len(rows) == 1 or all(map(_is_numeric, wanted)))

    found = list(filter(suits, rows))
    if len(found) > 1:
        raise OracleError(
            f"printed {len(found):,} lines of {len(kinds)} numbers. Print one, or say which holds "
            "the outputs: line=0 (--line 0) is the first, -1 the last"
        )
    fields = found[0] if found else [c for row in rows if all(map(_is_numeric, row)) for c in row]
    if not found and len(fields) != len(kinds):
        raise OracleError(
            f"printed no line with the {len(kinds)} numbers that outputs names. The last is "
            f"{lines[-1][:200]!r}"
        )
    return fields


def _table(lines: list[str], layout: Layout, least: int) -> Array:
    """The lines of numbers, without the columns that `layout` ignores."""
    found = {i: row for i, row in enumerate(map(_row, lines)) if len(row) >= least}
    if not found:
        raise OracleError(f"printed no line of numbers. The last is {lines[-1][:200]!r}")
    rows = list(found.values())
    headed = min(found) > 0 and "," in lines[min(found) - 1].rstrip(", ")
    if headed and all(_FIRST_OF_TWO.fullmatch(lines[i]) for i in found):
        raise OracleError(f"printed rows such as {lines[min(found)]!r}, whose values are empty")
    for i in (i for i in range(min(found), max(found)) if i not in found):
        numeric = list(map(_is_numeric, _cells(lines[i])))
        if numeric[0] or (len(numeric) == len(rows[-1]) and any(numeric)):
            raise OracleError(f"printed {lines[i][:200]!r} in its table, which is not all numbers")
    return _stacked([row[layout.by_position(len(row))[0]] for row in rows])


def _stacked(rows: list[list[str]]) -> Array:
    """Two columns as they are. Anything else in the order of reading, since lines may wrap."""
    flat = _numbers([cell for row in rows for cell in row])
    return flat.reshape(-1, 2) if len(rows) > 1 and {len(row) for row in rows} == {2} else flat


def _labelled(text: str, label: str) -> tuple[float, str]:
    """The number after the last `label`, and the line from there on.

    The last counts even if no number follows its sign: an earlier one would be a stale value.
    """
    name = r"[ \t]+".join(map(re.escape, label.split()))
    for flags in (0, re.IGNORECASE):  # SPICE and Fortran change the case of names.
        pattern = re.compile(rf"(?<!\w)(?<!\w[.-]){name}{_AFTER_LABEL}", flags)
        for match in reversed(list(pattern.finditer(text))):
            end = text.find("\n", match.end())
            rest = text[match.end() : None if end < 0 else end]
            field = _first_field(rest)
            if _is_numeric(field):
                return _numbers([field]).item(), rest
            if match["sign"]:
                raise OracleError(f"printed {(match[0] + rest)[:200]!r}, which has no number")
        before = re.findall(rf"(?m)^(\S+)[ \t]+{name}$", text, flags)  # as Dakota's results have it
        if before and _is_numeric(before[-1]):
            return _numbers(before[-1:]).item(), before[-1]
    last = text[text.rfind("\n") + 1 :]
    raise OracleError(f"printed no number labelled {label!r}. Its last line is {last[:200]!r}")


def _labelled_values(lines: list[str], text: str, label: str) -> Array:
    """The column that `label` heads, the table under it, or the numbers that follow it."""
    wanted = label.casefold()
    for at in range(len(lines) - 2, -1, -1):
        if wanted not in lines[at].casefold():
            continue
        headings = [cell.strip("\"':=") for cell in _cells(lines[at].lstrip("#% ").casefold())]
        if any(map(_is_numeric, headings)) or not (rows := _rows_under(lines, at)):
            continue
        if " ".join(filter(None, headings)) == wanted:
            return _stacked(rows)
        if wanted in headings and {len(row) for row in rows} == {len(headings)}:
            own, first = headings.index(wanted), int(headings[0] in _INDEX)
            return _stacked([[row[first]] * (first < own) + [row[own]] for row in rows])
    value, rest = _labelled(text, label)
    row = _row(rest)
    return _numbers(row) if row else np.array([value])


def _rows_under(lines: list[str], at: int) -> list[list[str]]:
    """Those of the table that line `at` heads. If its rows are counted, it may span pages."""
    rows: list[list[str]] = []
    for line in lines[at + 1 :]:
        if row := _row(line):
            rows.append(row)
        elif line.strip("-=_+| \t"):
            break
    counted = rows and _cells(lines[at])[0].casefold() in _INDEX
    pages = [i for i in range(at) if lines[i] == lines[at]] if counted else []
    while pages and rows[0][0] not in ("0", "1"):
        page = pages.pop()
        rows = _rows_under(lines[page:at], 0) + rows
        at = page
    return rows


def _row(line: str) -> list[str]:
    """The cells of a line that holds only numbers, or else none."""
    line = line if line.startswith("[1] ") else line.strip("[]() ").replace('"', "")
    cells = _cells(line) if NUMBER_START.match(line) else []
    return cells if all(map(_is_numeric, cells)) else []


def _cells(line: str) -> list[str]:
    """Between semicolons or spaces a comma marks decimals. Where neither parts them, it does."""
    cells = [cell.removesuffix(",") for cell in re.split(r"[\s;]+", line) if cell.strip(",")]
    if len(cells) == 1 and parse_number(cells[0]) is None:
        cells = cells[0].split(",")
    return cells[1:] if cells[:1] == ["[1]"] else cells or [line]


def _first_field(rest: str) -> str:
    match = _FIELD.match(rest.removeprefix("["))
    field = match[1] if match else ""
    return field if _is_numeric(field) else field.removesuffix(".")  # It may end a sentence.


def _is_numeric(field: str) -> bool:
    return parse_number(field) is not None or (len(field) > 1 and not field.strip("*"))


def _numbers(fields: list[str]) -> Array:
    numbers = list(map(parse_number, fields))
    if None in numbers:
        field = fields[numbers.index(None)]
        cause = "is not a number" if field.strip("*") else "is too wide for its Fortran format"
        raise OracleError(f"printed {field[:40]!r} for an output, which {cause}")
    return np.array(numbers)
