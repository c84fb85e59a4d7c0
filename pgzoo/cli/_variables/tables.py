"""Which cells of a table are the start, the bounds or the scale."""

from __future__ import annotations

import difflib
from dataclasses import replace

import numpy as np

from pgzoo.cli._sheets import roles
from pgzoo.cli._sheets.grid import BadFile, has_number, shown
from pgzoo.cli._sheets.roles import SIDES, Role
from pgzoo.cli._sheets.table import Column, Table
from pgzoo.cli._variables.headings import by_roles, known, plain
from pgzoo.cli._variables.reading import Reading

_WORDS = {Role.START: "start", Role.LOWER: "lower bounds", Role.UPPER: "upper bounds"}
_SPELLINGS = {
    Role.LOWER: ["lower", "lowerbound", "minimum"],
    Role.UPPER: ["upper", "upperbound", "maximum"],
}
_ALIKE = 0.75
"""difflib's ratio at which a heading is taken for a slip: one letter in four."""


def vector(table: Table, role: Role) -> Reading:
    """The start or the scale: under its heading, or else the only row or column of numbers."""
    if len(table.lines) == 2 and len(table.columns) > 1 and not table.names:
        table = _without_dashes(table)
    headed = by_roles(table, bounds=False)
    if headed and (place := roles.place(headed.headings, role)) is not None:
        return _reading(headed, {role: headed.columns[place]})
    sheet = headed or table
    columns = sheet.data()
    if headed and set(known(headed.headings)) & set(SIDES):
        raise BadFile(
            f"it has bounds, but no {role.value}: its headings are {_listed(headed.columns)}. "
            f"Head the {role.value} {role.value!r}"
        )
    if len(columns) > 1 and len(sheet.lines) > 1:
        sheet.numbers(columns)  # A cell that is no number is the likelier cause.
        raise BadFile(
            f"from line {table.lines[0]} it has {len(table.lines)} rows of {len(table.data())} "
            f"numbers. Give one row, one column, or a column with a heading such as "
            f"{role.value!r}. For a matrix, use JSON or .npy"
        )
    if len(columns) > 1:
        sheet = sheet.transposed()
    return _reading(sheet, {role: sheet.columns[0]})


def sides(table: Table) -> Reading | None:
    """Pairs of bounds, with NaN for none, or None if no heading says which are which."""
    headed = by_roles(table, bounds=True)
    if headed is None:
        return None
    places = {side: roles.place(headed.headings, side) for side in SIDES}
    columns = {side: headed.columns[i] for side, i in places.items() if i is not None}
    others = [c for c in headed.columns if not roles.role_of(c.heading) and has_number(c.cells)]
    words = [roles.squeezed(heading) for heading in headed.headings]
    if not columns and words[:1] == ["start"] and words[1:2] in (["end"], ["stop"]):
        columns = dict(zip(SIDES, headed.columns, strict=False))
    if not columns and others and len(headed.lines) == 2 and not any(map(plain, headed.headings)):
        return None  # Two rows of bounds, for variables of which one is called `x0` or `scale`.
    if not columns and all(roles.is_vague(h) for h in headed.headings if roles.role_of(h)):
        return None
    if not columns:
        raise BadFile(
            f"it has no bounds: its headings are {_listed(headed.columns)}. Head them 'lower' "
            "and 'upper'"
        )
    for side in (side for side in SIDES if side not in columns):
        for other in others:
            slip = difflib.get_close_matches(
                roles.squeezed(other.heading), _SPELLINGS[side], 1, _ALIKE
            )
            if slip or Role.START not in known(headed.headings):
                raise BadFile(
                    f"the numbers headed {shown(other.heading)} may or may not be the "
                    f"{_WORDS[side]}. Head them {side.value!r} or 'start', or remove them"
                )
    reading = _reading(headed, columns)
    pairs = np.full((len(headed.lines), 2), np.nan)
    pairs[:, [SIDES.index(side) for side in columns]] = reading.values.reshape(len(pairs), -1)
    reading.values = pairs
    reading.origins += [f"no {_WORDS[side]}" for side in SIDES if side not in columns]
    return reading


def unheaded(table: Table) -> tuple[Reading, Reading]:
    """How the numbers read with a variable in each row, and in each column."""
    numbers = table.numbers(table.data())
    down, across = (
        Reading(values, each.names, each.sure_of_names, each.lines, not table.gaps)
        for values, each in ((numbers, table), (numbers.T, table.transposed()))
    )
    return down, across


def _without_dashes(table: Table) -> Table:
    """Between the header and a row of values, dashes are units. Only bounds can be left out."""
    if not all(table.headings) or any(column.cells[0] != "-" for column in table.columns):
        return table
    columns = [Column(each.heading, each.cells[1:], each.lines[1:]) for each in table.columns]
    return replace(table, columns=columns, lines=table.lines[1:])


def _reading(table: Table, columns: dict[Role, Column]) -> Reading:
    numbers = table.numbers(list(columns.values()))
    origins = [
        _WORDS.get(role, role.value) + (f" from {shown(column.heading)}" * bool(column.heading))
        for role, column in columns.items()
    ]
    lines = next(iter(columns.values())).lines
    values = numbers.ravel() if len(columns) == 1 else numbers
    return Reading(values, table.names, table.sure_of_names, lines, not table.gaps, origins)


def _listed(columns: list[Column]) -> str:
    return ", ".join(shown(column.heading) for column in columns[:10])
