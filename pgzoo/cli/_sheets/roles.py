"""What a heading says of the numbers under it."""

from __future__ import annotations

import enum
import functools
import re
import unicodedata
from collections.abc import Sequence

from pgzoo.cli._sheets.grid import BadFile, shown


class Role(enum.Enum):
    """What a column holds. The values are the headings that messages suggest."""

    NAME = "name"
    START = "start"
    LOWER = "lower"
    UPPER = "upper"
    SCALE = "scale"


SIDES = (Role.LOWER, Role.UPPER)
NUMERIC = (Role.START, *SIDES, Role.SCALE)

_FILLER = "(?:value|val|bound(?:ary)?|bnd|limit|lim|point|guess|estimate|allowed|wert|grenze)s?"
_HEADINGS = {
    Role.NAME: "(?:(?:variable|var|param(?:eter)?)s?)?names?|(?:variable|var|param(?:eter)?)s?",
    Role.START: "x0|x?start(?:ing)?|x?init(?:ial)?|(?:first)?guess|anfangs",
    Role.LOWER: "x?(?:low(?:er|est)?|lo|lwr|min(?:imum|imal)?|lb)|lbound|xl|untere?|from|von",
    Role.UPPER: "x?(?:up(?:per)?|upr|hi(?:gh|ghest)?|max(?:imum|imal)?|ub)|ubound|xu|obere?|to|bis",
    Role.SCALE: "x?scal(?:e|es|ing)|typical(?:size)?",
}
_PATTERNS = {
    role: re.compile(f"(?:{_FILLER})?(?:{words})(?:{_FILLER})?")
    for role, words in _HEADINGS.items()
}
_WEAK_START = re.compile(f"values?|wert|(?:nominal|default|baseline|current)(?:{_FILLER})?")
"""These head the start only where no heading is plainer."""
_ANY = re.compile("|".join([*_HEADINGS.values(), _WEAK_START.pattern]))
"""Passes quickly over the names of many variables."""
_REMARK = re.compile("(?:remark|note|comment|description|unit|source)s?")
_SYMBOL = (
    r"(?:[pnuµμmcdhkMG]?(?:m|g|s|l|L|A|V|W|N|J|K|F|H|Pa|Hz|Nm|bar|mol|rad|[Oo]hm|Ω|eV|Wh)"
    r"|°[CF]?|deg|%|ppm|rpm|psi|in|ft|lbf?|min|h|t|dB|units?)(?:\^?-?\d|[²³])?"
)
_UNIT = re.compile(rf"\[.*\]|\(.*\)|(?:1(?=/)|{_SYMBOL})(?:[/*·. ]{_SYMBOL})*")
_UNIT_AT_END = re.compile(rf"(?: in |[ _/,]+){_SYMBOL}(?:[/*·]{_SYMBOL})*$")
_BRACKETS = re.compile(r"\[[^\]]*\]|\([^)]*\)")
_PUNCTUATION = re.compile(r"[\W_]")
_LONGEST = 80
"""Characters in a heading that has a role."""


@functools.lru_cache(maxsize=2**17)  # Every stage asks, and of every name.
def role_of(heading: str) -> Role | None:
    """The role that `heading` names, whatever its case, punctuation and unit.

    Any other word makes it a variable's name, as `max speed` is.
    """
    keys = _keys(heading)
    for key in keys:
        for role, pattern in _PATTERNS.items():
            if pattern.fullmatch(key):
                return role
    return Role.START if keys and is_vague(heading) else None


def is_vague(heading: str) -> bool:
    """Whether `heading` is one such as `value`, which may stand over anything."""
    return any(map(_WEAK_START.fullmatch, _keys(heading)))


def assign(headings: Sequence[str]) -> dict[Role, list[int]]:
    """The places among `headings` that claim each role."""
    found: dict[Role, list[int]] = {}
    numbered = any(squeezed(heading) == "x1" for heading in headings if "1" in heading)
    for index, heading in enumerate(headings):
        if (role := role_of(heading)) and not (numbered and squeezed(heading) == "x0"):
            found.setdefault(role, []).append(index)
    if plain := [i for i in found.get(Role.START, ()) if not is_vague(headings[i])]:
        found[Role.START] = plain
    return found


def place(headings: Sequence[str], role: Role) -> int | None:
    """The one place among `headings` that has `role`."""
    places = assign(headings).get(role, [])
    if len(places) > 1:
        first, second = (shown(headings[index]) for index in places[:2])
        raise BadFile(f"both {first} and {second} may head {role.value!r}. Rename one")
    return places[0] if places else None


def is_remark(heading: str) -> bool:
    """Whether `heading` announces words."""
    return bool(_REMARK.fullmatch(squeezed(heading)))


def is_unit(cell: str) -> bool:
    """Whether `cell` is in brackets, or is a common unit."""
    return len(cell) <= _LONGEST and bool(_UNIT.fullmatch(cell))


def continues(heading: str, word: str) -> bool:
    """Whether `word` belongs to `heading`, in a line where spaces also separate the headings."""
    if role_of(heading) not in NUMERIC or (is_vague(word) and is_vague(heading)):
        return False
    return bool(_BRACKETS.fullmatch(word) or re.fullmatch(_FILLER, word.lower()))


def squeezed(name: str) -> str:
    """`name` in lower case, with only its letters and digits."""
    return _PUNCTUATION.sub("", unicodedata.normalize("NFKC", name).casefold())


def _keys(heading: str) -> list[str]:
    if not heading or len(heading) > _LONGEST or not _ANY.search(squeezed(heading)):
        return []
    bare = " ".join(_BRACKETS.sub(" ", heading).split()) or heading
    return [squeezed(bare), squeezed(_UNIT_AT_END.sub("", bare))]
