"""The files of `--x0`, `--bounds` and `--scale`, read together, and what was understood."""

from __future__ import annotations

import os
import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pgzoo._types import Array
from pgzoo.cli._sheets import load, roles, source
from pgzoo.cli._sheets.grid import BadFile
from pgzoo.cli._sheets.roles import SIDES, Role
from pgzoo.cli._sheets.table import Table
from pgzoo.cli._variables import bounds, headings, scales, structures, tables
from pgzoo.cli._variables.reading import Reading, order
from pgzoo.connectors._text import parse_number

_NAMED = 6
"""Variables whose names the summary of a file lists."""


@dataclass
class Variables:
    """What the files say of the variables, in the order of the start."""

    start: Reading
    bounds: tuple[Array, Array] | None = None
    """Flat."""
    scale: Array | None = None
    beside_start: list[str] = field(default_factory=list)
    """Which of "bounds" and "scale" the file of the start also holds."""
    remarks: list[str] = field(default_factory=list)
    """For standard error: a line for each file on what was understood, and any notes."""


def read_variables(
    x0: str,
    box: str | None = None,
    scale: str | None = None,
    decimal: str | None = None,
    whole: Collection[str] = (),
) -> Variables:
    """Each source is a file, `-`, or typed numbers. A `BadFile` names the one at fault.

    `whole` says which of "bounds" and "scale" to take from the file of `x0`, if it has them.
    """
    files = _Files(decimal)
    with files.opened(x0, Role.START) as (content, account):
        found = Variables(_vector(content, Role.START), beside_start=_beside_start(content))
        account.append(_counted(found.start))
    beside = {name: x0 for name in found.beside_start if name in whole}
    box, scale = beside.get("bounds", box), beside.get("scale", scale)
    if box is not None:
        with files.opened(box, *SIDES) as (content, account):
            pairs = bounds.read(content, found.start)
            found.bounds = pairs.values[:, 0], pairs.values[:, 1]
            account += pairs.origins
    if scale is not None:
        with files.opened(scale, Role.SCALE) as (content, account):
            sizes = _vector(
                scales.as_numbers(content), Role.SCALE, 1.0 if "scale" in beside else None
            )
            places = order(sizes, found.start)
            shape = found.start.values.shape
            own = sizes.values if places is None else sizes.values[places].reshape(shape)
            found.scale = scales.with_words(own)
            account.append(sizes.origins[0] + ("" if places is None else " (by name)"))
    found.remarks = files.remarks()
    return found


def is_bare(path: str, size: int) -> bool:
    """Whether a file holds `size` numbers and nothing else: no name, comment or other column."""
    raw = source.read(path)
    if raw.startswith((load.NPY, load.ZIP)):
        return raw.startswith(load.NPY)
    text, _ = source.decode(raw)
    if re.search(r'[^\d\seEdD+.,;|"()\[\]-]|(?<![\d.])[eEdD]', text):
        return False
    words = re.sub(r'[;|"()\[\]]', " ", text)
    return any(len(words.replace(",", comma).split()) == size for comma in (" ", ""))


class _Files:
    """Reads each file once, since it may be a pipe, and gathers what was understood of it."""

    def __init__(self, decimal: str | None) -> None:
        self._decimal = decimal
        self._bytes: dict[str, bytes] = {}
        self._accounts: dict[str, list[str]] = {}
        self._facts: dict[str, dict[str, None]] = {}
        self._notes: dict[str, None] = {}

    @contextmanager
    def opened(self, name: str, *wanted: Role) -> Iterator[tuple[Any, list[str]]]:
        """What `name` holds, and a list for what is taken from it."""
        words = re.split(r"\s*,\s*|\s+", name.strip())
        typed = [(Role.SCALE in wanted and scales.number_for(w)) or parse_number(w) for w in words]
        path, sheet = source.locate(name)
        try:
            if None not in typed and not os.path.isfile(name):
                if re.search(r"\d,0\d", name):
                    raise BadFile("type numbers with decimal points, and no thousands separators")
                yield np.array(typed), []
                return
            if path not in self._bytes:
                self._bytes[path] = source.read(path)
            content = load.load(
                self._bytes[path],
                self._decimal,
                pairs=wanted == SIDES,
                sheet=sheet,
                suits=lambda table: bool(set(_roles_in(table)) & set(wanted)),
            )
            name = "standard input" if name == "-" else name
            yield structures.normalised(content), self._accounts.setdefault(name, [])
        except BadFile as error:
            raise BadFile(f"{name[:200]}: {error}") from None
        if isinstance(content, Table):
            self._facts.setdefault(name, {}).update(dict.fromkeys(content.facts))
            self._notes.update({f"Note: {name}: {note}": None for note in content.notes})

    def remarks(self) -> list[str]:
        """A line for each file, and then the notes."""
        lines = []
        for name, account in self._accounts.items():
            facts = "; ".join(self._facts.get(name, ()))
            lines.append(f"Read {name}{f' ({facts})' * bool(facts)}: {', '.join(account)}")
        return [*lines, *self._notes]


def _vector(content: Any, role: Role, default: float | None = None) -> Reading:
    reading = (tables if isinstance(content, Table) else structures).vector(content, role)
    if not reading.values.size:
        raise BadFile("it holds no numbers")
    if default is not None:
        reading.values = np.where(np.isnan(reading.values), default, reading.values)
    for i in np.flatnonzero(~np.isfinite(reading.values))[:1]:
        raise BadFile(
            f"{reading.where(i)}number {i + 1} is missing or not finite{reading.named(i)}"
        )
    return reading


def _counted(start: Reading) -> str:
    size, names = start.values.size, start.names if start.sure_of_names else None
    listed = ", ".join(name[:30] for name in (names or ())[:_NAMED]) + ", ..." * (size > _NAMED)
    count = f"{size:,} variable{'s' * (size > 1)}{f' ({listed})' * bool(names)}"
    return f"{count}, {start.origins[0]}" if " " in start.origins[0] else f"the start of {count}"


def _roles_in(table: Table) -> list[Role]:
    return headings.known(table.headings) or headings.known(table.names)


def _beside_start(content: Any) -> list[str]:
    if isinstance(content, Table):
        headed = headings.by_roles(content, bounds=False)
        keys = headed.headings if headed else []
    else:
        keys = structures.held(content)
    found = headings.known(keys)
    if Role.START not in found and "x" not in keys:
        return []  # They name variables.
    boxed = set(found) & set(SIDES) or "bounds" in map(roles.squeezed, keys)
    return ["bounds"] * bool(boxed) + ["scale"] * (Role.SCALE in found)
