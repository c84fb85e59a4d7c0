"""How a table writes its numbers: the decimal mark, and the marks between thousands."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass

from pgzoo.cli._sheets.grid import (
    GROUP_MARKS,
    BadFile,
    Exact,
    grouping,
    is_missing,
    is_number,
    shown,
    unsigned,
)
from pgzoo.connectors._text import parse_number

_NAMES = {".": "point", ",": "comma"}
_OTHER = {".": ",", ",": "."}
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_ASK = "Say which with --decimal comma or --decimal point"

Cell = tuple[int, str]
"""Its line, and its text."""


@dataclass(frozen=True)
class Notation:
    """One reading for all the numbers of a table."""

    mark: str = "."
    """The decimal mark. The other of point and comma may group thousands."""
    grouped: Cell | None = None
    """A cell whose value depends on that."""
    doubt: str = ""
    """For the user, if the other mark was not ruled out."""

    def value(self, line: int, cell: str) -> float:
        """The number in `cell`, or NaN if it is missing."""
        if isinstance(cell, Exact):
            return float(cell)
        sign, digits = unsigned(cell)
        group = grouping(digits)
        if group and group != self.mark:
            digits = digits.replace(group, "")
        value = parse_number(digits)
        if value is not None and _OTHER[self.mark] not in digits:
            return sign * value
        if is_missing(cell):
            return math.nan
        if is_number(cell):
            raise BadFile(
                f"line {line}: {shown(cell)} has a {_NAMES[_OTHER[self.mark]]}, but the decimal "
                f"mark is a {_NAMES[self.mark]}"
            )
        hint = ". Write it without the per cent sign" if cell.endswith("%") else ""
        raise BadFile(f"line {line}: {shown(cell)} is not a number{hint}")

    def facts(self) -> list[str]:
        """What the user may want to check."""
        facts = ["decimal comma"] if self.mark == "," else []
        if self.grouped:
            facts.append(f"{shown(self.grouped[1])} is {Exact.of(self.value(*self.grouped))}")
        return facts


class Evidence:
    """What some cells show of their notation. Most show nothing, and `1.200` fits both marks."""

    def __init__(self, cells: Iterable[Cell]) -> None:
        self.proof: dict[str, Cell] = {}
        """For each decimal mark, the first cell that rules out the other."""
        self.either: dict[str, Cell] = {}
        """For each mark, the first cell in which it may have either meaning."""
        self._grouped: Cell | None = None
        self._widths: set[int] = set()
        """Of whole numbers that have no mark."""
        for line, cell in cells:
            if not isinstance(cell, Exact):
                self._weigh(line, cell)

    def _weigh(self, line: int, cell: str) -> None:
        digits = unsigned(cell)[1]
        if (whole := digits.lstrip("+-")).isdecimal():
            self._widths.add(len(whole))
            return
        group = grouping(digits)
        marks = [mark for mark in ".," if mark in digits]
        if group and _EITHER.fullmatch(digits):
            self.either.setdefault(group, (line, cell))
        elif group:
            self._grouped = self._grouped or (line, cell)
            for mark in marks if group in GROUP_MARKS else [_OTHER[group]]:
                self.proof.setdefault(mark, (line, cell))
        elif marks and marks[0] not in self.proof and is_number(cell):
            self.proof[marks[0]] = (line, cell)

    def decide(self, decimal: str | None, separator: str, headed: bool) -> Notation:
        """The notation, given any `--decimal`, the table's separator, and whether it has words."""
        if decimal:
            return self._with("," if decimal == "comma" else ".")
        point, comma = (self.proof.get(mark) or self.either.get(mark) for mark in ".,")
        # Bare numbers were typed or printed. In them a lone point is a slip, as likely as not.
        typed = "," in self.proof and not (headed or self._grouped)
        if point and comma and (len(self.proof) != 1 or typed):
            raise BadFile(
                f"line {point[0]}: {shown(point[1])} has a point, but {shown(comma[1])} on line "
                f"{comma[0]} has a comma. Use one decimal mark, or name it with --decimal"
            )
        if self.proof:
            return self._with(next(iter(self.proof)))
        if comma and separator != ";":
            raise BadFile(f"{_doubt(comma, ',')}. {_ASK}")
        if comma:
            return self._with(",")
        if not point or separator in ",=" or max(self._widths, default=0) > 3:
            return self._with(".")
        # Semicolons come from countries that group with points. `%.3f` would not print a bare 2.
        if separator == ";" and self._widths:
            raise BadFile(f"{_doubt(point, '.')}. {_ASK}")
        if separator == ";" or (self._widths and (headed or separator == "\t")):
            return Notation(doubt=f"{_doubt(point, '.')}, and was read as decimals. {_ASK}")
        return self._with(".")

    def _with(self, mark: str) -> Notation:
        return Notation(mark, self.either.get(_OTHER[mark]) or self._grouped)


def _doubt(cell: Cell, mark: str) -> str:
    return f"line {cell[0]}: the {_NAMES[mark]} in {shown(cell[1])} may mark decimals or thousands"
