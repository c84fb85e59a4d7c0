"""Which parts of an array, or of lists and dicts, are the start, the bounds or the scale."""

from __future__ import annotations

from typing import Any

import numpy as np

from pgzoo._types import Array
from pgzoo.cli._sheets import roles
from pgzoo.cli._sheets.grid import BadFile, is_missing, shown
from pgzoo.cli._sheets.literals import MAX_DEPTH, Round
from pgzoo.cli._sheets.roles import SIDES, Role
from pgzoo.cli._variables.reading import Reading, order
from pgzoo.connectors._text import parse_number

_UNEVEN = "its lists differ in length, or are nested too deeply"


def normalised(content: Any) -> Any:
    """`content`, with a record for each variable turned into an entry for each field."""
    while isinstance(content, dict) and len(content) == 1:
        ((key, inner),) = content.items()
        if roles.role_of(key) in roles.NUMERIC or not (_records(inner) or isinstance(inner, dict)):
            break
        if _records(content) and not held(inner):
            break  # It is the only variable.
        content = inner
    records = _records(content)
    if not records:
        return content
    fields = list(dict.fromkeys(key for record in records for key in record))
    names = list(content) if isinstance(content, dict) else None
    if names is None and (place := roles.place(fields, Role.NAME)) is not None:
        names = [str(record.get(fields[place])) for record in records]
        if len(set(names)) < len(names):
            raise BadFile("two of its records have the same name")
    columns = {key: [record.get(key) for record in records] for key in fields}
    return {
        key: cells if names is None else dict(zip(names, cells, strict=True))
        for key, cells in columns.items()
        if roles.role_of(key) is not Role.NAME
    }


def held(content: Any) -> list[str]:
    """The keys of `content` that have something for every variable, and so name no variable."""
    if not isinstance(content, dict):
        return []
    return [key for key, item in content.items() if isinstance(item, list | dict)]


def vector(content: Any, role: Role) -> Reading:
    """The start or the scale: under its key, or else all that there is."""
    keys = held(content)
    place = keys.index("x") if "x" in keys else None  # As --json writes the best point.
    if (role is not Role.START or place is None) and (own := roles.place(keys, role)) is not None:
        place = own
    if place is None and any(roles.role_of(key) in SIDES for key in keys):
        raise BadFile(f"it has bounds, but no {role.value!r}")
    if place is None and len(keys) == 1 == len(content):
        place = 0
    if place is None:
        return _entries(content, role.value)
    reading = _entries(content[keys[place]], f"{role.value} from {shown(keys[place])}")
    return _with_names(reading, content)


def sides(content: Any, start: Reading) -> Reading | None:
    """Pairs of bounds, with NaN for none, or None if no key says which are which."""
    if not isinstance(content, dict):
        return None
    keys = list(content)
    found = {side: keys[i] for side in SIDES if (i := roles.place(keys, side)) is not None}
    if not found or (len(found) == 1 and set(keys) == set(start.names or ())):
        return None
    size = start.values.size
    reading = Reading(np.full((size, 2), np.nan))
    for index, side in enumerate(SIDES):
        if side not in found:
            reading.origins.append(f"no {side.value} bounds")
            continue
        one = _entries(content[found[side]], f"{side.value} bounds from {shown(found[side])}")
        one = _with_names(one, content)
        if not reading.names and one.names and len(one.names) == size:
            reading.names = start.names or one.names
        places = order(one, reading if reading.names else start)
        if one.values.size not in (1, size):
            raise BadFile(f"each side must have 1 number or {size}, one for each variable")
        reading.values[:, index] = one.values.ravel()[slice(None) if places is None else places]
        reading.origins += one.origins
    return reading


def unheaded(content: Any, start: Reading) -> tuple[Reading, Reading | None]:
    """Bounds whose sides have no keys, read as pairs and, if they may be, as two sides."""
    keys = held(content)
    own = [key for key in keys if roles.squeezed(key) == "bounds"]
    if not own and keys and _all_roles(keys):
        raise BadFile(f"it has {shown(keys[0])}, but no 'bounds', 'lower' or 'upper'")
    if not own and len(keys) == 1 == len(content) and keys[0] not in (start.names or ()):
        own = keys
    inner = content[own[0]] if own else content
    down = _with_names(_entries(inner, "bounds"), content) if own else _entries(inner, "bounds")
    if type(inner) is list and all(isinstance(x, Round) and len(x) == 2 for x in inner):
        return down, None
    return down, Reading(np.moveaxis(down.values, 0, -1))


def array(content: Any) -> Array:
    """Real numbers, with NaN for those that are missing."""
    if isinstance(content, np.ndarray):
        if content.dtype.kind not in "fiu":
            raise BadFile(f"it holds {content.dtype}, not real numbers")
        native = content.dtype.newbyteorder("=")
        return content.astype(native if content.dtype.kind == "f" else float)
    try:
        cells = np.array(content, dtype=object)
    except (ValueError, RuntimeError):
        raise BadFile(_UNEVEN) from None
    if cells.ndim > MAX_DEPTH:
        raise BadFile("its lists are nested too deeply")
    return np.array([_number(cell) for cell in cells.reshape(-1)]).reshape(cells.shape)


def _number(cell: Any) -> float:
    if isinstance(cell, list):
        raise BadFile(_UNEVEN)
    if cell is None or (isinstance(cell, str) and is_missing(cell)):
        return np.nan
    value = parse_number(cell.strip()) if isinstance(cell, str) and "," not in cell else cell
    if not isinstance(value, float):
        raise BadFile(
            f"{'an object' if isinstance(cell, dict) else repr(cell)[:60]} is not a number"
        )
    return value


def _entries(content: Any, origin: str) -> Reading:
    if not isinstance(content, dict):
        return Reading(np.atleast_1d(array(content)), origins=[origin])
    values = array(list(content.values()))
    # Names of whole rows, as in {"a": [1, 2], "b": [3, 4]}, are no names of a start's variables.
    named = values.ndim == 1 or origin == "bounds"
    return Reading(values, list(content) if named else None, origins=[origin])


def _with_names(reading: Reading, content: dict[str, Any]) -> Reading:
    """The names may be a list beside the numbers."""
    for key, names in content.items():
        listed = isinstance(names, list) and len(names) == len(reading.values)
        if listed and roles.role_of(key) is Role.NAME and all(isinstance(n, str) for n in names):
            reading.names = reading.names or (names if reading.values.ndim <= 2 else None)
    return reading


def _all_roles(keys: list[str]) -> bool:
    """Whether `keys` are headings. Beside `y0`, `x0` is a variable."""
    return all(map(roles.role_of, keys))


def _records(content: Any) -> list[dict[str, Any]]:
    """The items of `content`, if each is a dict with a field such as `start`."""
    if isinstance(content, dict):
        if _all_roles(list(content)):
            return []
        content = list(content.values())
    if not isinstance(content, list) or not all(isinstance(item, dict) for item in content):
        return []
    fields = {key for item in content for key in item}
    known = any(roles.role_of(key) in roles.NUMERIC or key == "bounds" for key in fields)
    return content if known else []
