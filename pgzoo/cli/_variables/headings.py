"""Whether a table's roles stand above its columns, before its rows, or nowhere.

Variables, too, may be called `x0`, `max` or `scale`, so one such word does not settle it.
"""

from __future__ import annotations

from pgzoo.cli._sheets import roles
from pgzoo.cli._sheets.grid import BadFile, has_number
from pgzoo.cli._sheets.roles import NUMERIC, SIDES, Role
from pgzoo.cli._sheets.table import Table


def known(headings: list[str] | None) -> list[Role]:
    """The roles of numbers that `headings` name."""
    found = roles.assign(headings or [])
    return [role for role in NUMERIC if role in found]


def plain(heading: str) -> bool:
    """Whether `heading` has a role, and is no common name for a variable."""
    common = roles.is_vague(heading) or roles.squeezed(heading) in ("x0", "scale")
    return roles.role_of(heading) in NUMERIC and not common


def by_roles(table: Table, bounds: bool) -> Table | None:
    """`table` with a variable in each row and the roles as headings, or None if it has none.

    `bounds` says that they are sought, and not a start or a scale.
    """
    headings = [c.heading for c in table.columns if roles.role_of(c.heading) or has_number(c.cells)]
    names = table.names or []
    above = _weight(headings) if _roles_above(table, headings, bounds) else 0
    before = _weight(names) if _roles_before(names, len(headings), bounds) else 0
    if above == before > 1:
        raise BadFile("both its headings and its rows' names read as roles. Rename the variables")
    if before > above:
        return table.transposed()
    return table if above else None


def _roles_above(table: Table, headings: list[str], bounds: bool) -> bool:
    if len(table.lines) > 1 or _one_variable(headings, bounds):
        return True
    count = len(known(headings))
    mostly = count == len(headings) or (2 * count >= len(headings) and any(map(plain, headings)))
    return mostly and roles.role_of(table.name_heading) is Role.NAME


def _roles_before(names: list[str], columns: int, bounds: bool) -> bool:
    if columns == 1:
        return _one_variable(names, bounds)
    found = known(names)
    if set(SIDES) <= set(found):
        return True
    if bounds and columns == 2:  # They may be pairs, after the names of variables.
        return any(map(plain, names)) and len(found) >= len(names) - (len(names) == 2)
    return 2 * len(found) >= len(names)


def _one_variable(headings: list[str], bounds: bool) -> bool:
    """Whether a single line of numbers under `headings` describes one variable, and not many."""
    found = known(headings)
    sides = sum(side in found for side in SIDES)
    described = sides == 2 or (sides == 1 and len(found) == len(headings))
    return described and (bounds or Role.START in found)


def _weight(headings: list[str]) -> float:
    """How many roles `headings` have, times their share. `value` may stand over anything."""
    count = len(known(headings))
    vague = all(roles.is_vague(heading) for heading in headings if roles.role_of(heading))
    return (count - 0.5 * vague) ** 2 / len(headings) if count else 0
