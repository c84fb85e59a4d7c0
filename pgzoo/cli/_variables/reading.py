"""Numbers for each variable, as one file gives them, and their order in another."""

from __future__ import annotations

import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

from pgzoo._types import Array
from pgzoo.cli._sheets import roles
from pgzoo.cli._sheets.grid import BadFile, shown

_FOR_ALL = frozenset(
    {"", "x", "all", "any", "each", "default", "bound", "bounds", "box", "limits", "range", "scale"}
)
"""Names of a row that serves every variable, without their punctuation: `*` is empty."""


@dataclass
class Reading:
    """One entry of `values` for each variable, in the file's order."""

    values: Array
    names: list[str] | None = None
    sure_of_names: bool = True
    """False if they might be other words, such as a title's."""
    lines: Sequence[int] = ()
    shareable: bool = True
    """Whether a single entry may serve all the variables."""
    origins: list[str] = field(default_factory=list)
    """For the user: what was taken from where."""

    def where(self, index: int) -> str:
        """The start of a message about one entry."""
        return f"line {self.lines[index]}: " if self.lines else ""

    def named(self, index: int) -> str:
        """The end of a message about one entry."""
        return f" (its name is {shown(self.names[index])})" if self.names else ""


def order(reading: Reading, start: Reading) -> list[int] | None:
    """The entry of `reading` for each variable of `start`, by name, or None to go by position."""
    given, wanted = reading.names, start.names
    if not given or not wanted:
        return None
    if given == wanted:
        return list(range(len(given)))
    for plain in (_composed, str.casefold, roles.squeezed):  # `a` and `A` may be two variables.
        keys, known = ([plain(_composed(name)) for name in each] for each in (given, wanted))
        places = {key: index for index, key in enumerate(keys)}
        if len(places) == len(keys) == len(known) and places.keys() == set(known):
            return [places[key] for key in known]
    if set(keys).isdisjoint(known):
        sure = reading.sure_of_names and start.sure_of_names
        if not sure or (len(keys) == 1 and keys[0] in _FOR_ALL):
            return None
    raise BadFile(_mismatch(reading, given, wanted))


def _composed(name: str) -> str:
    return unicodedata.normalize("NFKC", name)


def _mismatch(reading: Reading, given: list[str], wanted: list[str]) -> str:
    for names, owner in ((given, "it"), (wanted, "the start")):
        name, count = Counter(names).most_common(1)[0]
        if count > 1:
            return f"{owner} names {shown(name)} {count} times, so rows cannot be matched by name"
    keys, known = ({roles.squeezed(name) for name in each} for each in (given, wanted))
    unknown = [name for name in given if roles.squeezed(name) not in known]
    missing = [name for name in wanted if roles.squeezed(name) not in keys]
    if not unknown and not missing:
        unknown, missing = sorted(set(given) - set(wanted)), sorted(set(wanted) - set(given))
    causes = [f"it has nothing for the variable {shown(name)}" for name in missing[:1]]
    for name in unknown[:1]:
        causes.insert(0, f"{reading.where(given.index(name))}the start has no {shown(name)}")
    return f"{', and '.join(causes)}. Use the same names in both"
