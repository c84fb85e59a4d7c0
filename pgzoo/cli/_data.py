"""The sheet of `--data`: values to fit, perhaps with their abscissa, their errors and gaps."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pgzoo._types import Array
from pgzoo.cli._sheets import load, roles, source
from pgzoo.cli._sheets.grid import BadFile, Exact, is_missing, is_word, shown
from pgzoo.cli._sheets.table import Column, Table
from pgzoo.cli._variables import structures

_ERROR = re.compile(
    r"(?:.* )?(?:sigma|\u03c3|err(?:or)?s?|unc(?:ertaint(?:y|ies))?|s(?:td?)?dev|std|sd|se|sem"
    r"|deviation|fehler)(?: .*)?|\u00b1.*|\+/-.*|(?:d|e|s|sig|err)y|yerr(?:or)?|stderr"
)
_VALUE = re.compile(r"y|(?:.* )?(?:values?|meas(?:ured|urements?)?|obs(?:erved)?|data)(?: .*)?")
_ABSCISSA = re.compile(r"[xt]|time|freq(?:uency)?|abscissa")
_WEIGHT = re.compile(r"w|weights?|var(?:iance)?")
"""These look like errors and are none."""


@dataclass
class Data:
    """One entry of each array for each row of the sheet."""

    values: Array
    """NaN at a gap."""
    abscissa: Array | None = None
    errors: Array | None = None
    names: list[str] | None = None
    remarks: list[str] = field(default_factory=list)
    """For standard error: what was understood, and any notes."""


def read_data(name: str, decimal: str | None, label: str = "") -> Data:
    """The data in the file `name`. Among several columns, the values may be headed `label`."""
    path, sheet = source.locate(name)
    try:
        table = _as_table(load.load(source.read(path), decimal, pairs=True, sheet=sheet))
        data, account = _read(table, label)
    except BadFile as error:
        raise BadFile(f"{name[:200]}: {error}") from None
    facts = f" ({'; '.join(table.facts)})" * bool(table.facts)
    data.remarks = [f"Read {name}{facts}: {account}", *(f"Note: {name}: {n}" for n in table.notes)]
    return data


def _read(table: Table, label: str) -> tuple[Data, str]:
    columns = [each for each in table.columns if _holds_numbers(each)]
    if len(table.lines) <= 3 < len(columns) or len(table.lines) == 1 < len(columns):
        table = table.transposed()  # They are laid out in rows.
        columns = table.columns
    if table.ragged and not any(table.headings):
        raise BadFile(f"{table.ragged}. Write NaN for a gap, or head the columns")
    chosen = _assigned(columns, label)
    found = dict(zip(chosen, table.numbers(list(chosen.values())).T, strict=True))
    data = Data(found["values"], found.get("abscissa"), found.get("errors"), table.names)
    kept = ~np.isnan(data.values)
    if not kept.any():
        raise BadFile("it holds no values")
    for role, numbers in found.items():
        sound = np.isfinite(numbers) & ((numbers > 0) | (role != "errors"))
        for i in np.flatnonzero(kept & ~sound)[:1]:
            wanted = (
                "a positive error" if role == "errors" else "a finite " + role.removesuffix("s")
            )
            raise BadFile(
                f"line {chosen[role].lines[i]} needs {wanted}. For a gap, leave the value empty"
            )
    places = {role: f"column {columns.index(each) + 1}" for role, each in chosen.items()}
    origins = [
        f"{role} from {shown(each.heading) if each.heading else places[role]}"
        for role, each in chosen.items()
    ]
    gaps = f" and {np.count_nonzero(~kept):,} gap(s)" * (not kept.all())
    return data, ", ".join([f"{np.count_nonzero(kept):,} data point(s){gaps}", *origins])


def _holds_numbers(column: Column) -> bool:
    """Also one with a slip among them, so that the slip is named."""
    filled = [cell for cell in column.cells if not is_missing(cell)]
    return bool(filled) and not all(map(is_word, filled))


def _assigned(columns: list[Column], label: str) -> dict[str, Column]:
    """By their headings as far as those say, and else in the order abscissa, values, errors."""
    headings = ", ".join(shown(each.heading) for each in columns[:10])
    rest = [each for each in columns if not roles.is_remark(each.heading)]
    if not rest:
        raise BadFile("it holds no numbers")
    values = _headed(rest, re.compile(re.escape(_words(label)))) if label else []
    errors = [each for each in _headed(rest, _ERROR) if each not in values][: len(rest) - 1]
    rest = [each for each in rest if each not in errors]
    values = values or _headed(rest, _VALUE)
    abscissa = [each for each in _headed(rest, _ABSCISSA) if each not in values]
    rest = [each for each in rest if each not in values + abscissa]
    if not any(each.heading for each in columns) and len(rest) == 3:
        errors = [rest.pop()]
    if not values and rest and len(rest) + len(abscissa) <= 2:
        values = [rest.pop()]
    if not values and not rest:
        values = [abscissa.pop()]
    abscissa = abscissa or rest
    if len(values) != 1 or len(abscissa) > 1 or len(errors) > 1:
        raise BadFile(
            f"its {len(columns)} columns of numbers ({headings}) do not show which is which. Head "
            "the abscissa 'x', the values 'value', and any standard deviations 'sigma'"
        )
    for weights in (each for each in _headed(rest, _WEIGHT) if each not in abscissa):
        raise BadFile(f"give standard deviations, headed 'sigma', for {shown(weights.heading)}")
    found = {"abscissa": abscissa, "values": values, "errors": errors}
    return {role: own[0] for role, own in found.items() if own}


def _headed(columns: Sequence[Column], pattern: re.Pattern[str]) -> list[Column]:
    return [each for each in columns if pattern.fullmatch(_words(each.heading))]


def _words(heading: str) -> str:
    """`heading` in lower case, without a unit in brackets, and with spaces for its punctuation."""
    bare = re.sub(r"\[[^\]]*\]|\s\([^)]*\)|\s/.*|\sin\s.*", "", heading)
    return " ".join(re.sub(r"[_.,:()]", " ", bare).casefold().split())


def _as_table(content: Any) -> Table:
    """The same for an array, for lists, for a dict of columns, and for records."""
    if isinstance(content, Table):
        return content
    if isinstance(content, list) and content and all(isinstance(row, dict) for row in content):
        keys = dict.fromkeys(key for row in content for key in row)
        content = {key: [row.get(key) for row in content] for key in keys}
    names = None
    if isinstance(content, dict) and not structures.held(content):
        names, content = list(content), list(content.values())
    headings = structures.held(content)
    numbers = structures.array([content[key] for key in headings] if headings else content)
    numbers = numbers.T if headings else numbers.reshape(len(numbers) if numbers.ndim else 1, -1)
    if numbers.ndim != 2 or not numbers.size:
        raise BadFile("it holds no table of numbers")
    lines = range(1, len(numbers) + 1)
    cells = ([Exact.of(number) for number in own] for own in numbers.T.astype(float).tolist())
    heads = headings or [""] * numbers.shape[1]
    return Table([Column(*own, lines) for own in zip(heads, cells, strict=True)], lines, names)
