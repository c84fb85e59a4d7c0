"""An input file with named places, such as `{{span}}` or `{{span:10.4f}}`.

Nothing in it is evaluated, and all but the places is kept byte for byte.
"""

from __future__ import annotations

import codecs
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from pgzoo.oracles._names import no_such_variable

MAX_BYTES = 2**28
"""Each call writes it anew. A larger mesh is a side file."""
FULL_WIDTH = 24
"""Characters that a double may need, as in -2.2250738585072014e-308."""
_ALL_DIGITS = 17
"""Significant ones that tell all doubles apart."""
_DEFAULT_PRECISION = 6  # Python's

_BRACES = re.compile(r"\{\{([^{}\r\n]{1,300})\}\}")
_LIKE_A_NAME = re.compile(r"[^\W\d][\w .\-]*(?:\[[\d, ]+\])?")
_FORMAT = re.compile(
    r"(?:.?[<>=^])?[-+ ]?#?(?P<width>[0-9]{0,3})[,_]?(?:\.(?P<precision>[0-9]{1,2}))?"
    r"(?P<kind>[eEfFgG]?)"
)
_MARKED = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)


@dataclass(frozen=True)
class Place:
    """Where a variable's value goes, and how it is written."""

    where: str
    """For messages: the file, the line and the place as it is written."""
    index: int
    format: str = ""
    width: int = 0
    rounding: str = ""
    """The digits that are kept, as the format `.4f` or `.5e`. Empty for all of them."""
    shortest: bool = True
    """Whether no digits are stated, so that it has as many as give the same double back."""

    def text(self, value: float) -> str:
        """`value` as it is written here. A `ValueError` if that is wider than the place."""
        text = format(value, self.format)
        if self.shortest and re.search(r"(?<![\d.])\de", text):  # YAML takes 1e-05 for a word.
            text = format(value, f"{self.format}.1e")
        if self.width and len(text) > self.width:
            raise ValueError(
                f"{self.where} cannot hold {text}, which is wider than {self.width} columns. Give "
                "the variable bounds, or the place fewer decimals"
            )
        return text


class Template:
    """The content of one file, which messages call `name`."""

    def __init__(self, name: str, raw: bytes) -> None:
        self._name = name
        self._text, self._encoding = _decoded(raw)

    def places(self, labels: Sequence[str]) -> list[str | Place]:
        """The text, cut at its places, given the name of each variable."""
        known, text = {label: index for index, label in enumerate(labels)}, self._text
        pieces: list[str | Place] = []
        done = seen = 0
        line = 1
        for match in _BRACES.finditer(text):
            line, seen = line + text.count("\n", seen, match.start()), match.start()
            if place := _place(f"{self._name}, line {line}: {match[0]}", match[1], known):
                pieces += [text[done : match.start()], place]
                done = match.end()
        return [*pieces, text[done:]]

    def filled(self, pieces: Sequence[str | Place], point: Sequence[float]) -> bytes:
        """The file for `point`, from the `pieces` that `places` gave."""
        texts = (each if isinstance(each, str) else each.text(point[each.index]) for each in pieces)
        return "".join(texts).encode(self._encoding)


def _decoded(raw: bytes) -> tuple[str, str]:
    """The text, and an encoding that gives the same bytes back."""
    encoding = next((name for mark, name in _MARKED if raw.startswith(mark)), "utf-8")
    try:
        return raw.decode(encoding), encoding
    except UnicodeDecodeError:
        return raw.decode("latin-1"), "latin-1"


def _place(where: str, inside: str, known: Mapping[str, int]) -> Place | None:
    """The place that has this `inside`, or `None` if the braces are the deck's own."""
    if inside.strip() in known:
        return Place(where, known[inside.strip()])
    name, colon, form = inside.rpartition(":")
    name, form = (name.strip(), form.rstrip()) if colon else (inside.strip(), "")
    if name not in known:
        if _LIKE_A_NAME.fullmatch(name) or name.casefold() in map(str.casefold, known):
            raise ValueError(f"{where} names {name!r}, {no_such_variable(name, list(known))}")
        return None
    match = _FORMAT.fullmatch(form)
    if match is None:
        raise ValueError(
            f"{where} has no format of Python's for a real number, such as 10.4f, 12.5e or .0f"
        )
    width, kind = int(match["width"] or 0), match["kind"].lower()
    if not (kind or match["precision"]):
        if 0 < width < FULL_WIDTH:
            raise ValueError(
                f"{where} has {width} columns, and a number in full may be wider. State the "
                f"digits, as in {width}.{width // 2}f"
            )
        return Place(where, known[name], form, width)
    digits = int(match["precision"] or _DEFAULT_PRECISION)
    if kind == "f":
        return Place(where, known[name], form, width, f".{digits}f", False)
    decimals = digits if kind == "e" else max(digits - 1, 0)
    rounding = f".{decimals}e" if decimals + 1 < _ALL_DIGITS else ""
    return Place(where, known[name], form, width, rounding, False)
