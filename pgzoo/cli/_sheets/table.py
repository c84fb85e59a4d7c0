"""A table whose layout is known: named rows, and columns under their headings."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from pgzoo._types import Array
from pgzoo.cli._sheets import roles
from pgzoo.cli._sheets.grid import BadFile, has_number, is_missing, is_word
from pgzoo.cli._sheets.notation import Cell, Evidence, Notation


@dataclass
class Column:
    """A heading, which may be empty, and the cells under it, as yet unread."""

    heading: str
    cells: Sequence[str]
    lines: Sequence[int]
    fault: str = ""
    """Why it cannot be read: some row does not line up with the header."""

    def is_remarks(self) -> bool:
        """Whether it holds words and nothing else, or its heading says so and it has no number."""
        if roles.is_remark(self.heading) and not has_number(self.cells):
            return True
        if len(self.cells) == 1:  # Nothing shows that it is not a number gone wrong.
            return False
        filled = (cell for cell in self.cells if not is_missing(cell))
        first = next(filled, None)
        return first is not None and is_word(first) and all(map(is_word, filled))


@dataclass
class Table:
    """The columns of a sheet, without those that only name or number its rows."""

    columns: list[Column]
    lines: Sequence[int]
    """Where each row is in the file."""
    names: list[str] | None = None
    """Of the rows."""
    name_heading: str = ""
    sure_of_names: bool = True
    """False if other cells might be the names."""
    sure_of_headings: bool = True
    """False if they might be the words of a title."""
    gaps: bool = False
    """Whether a row without numbers was left out, which may have stood for a variable."""
    ragged: str = ""
    """Why the columns cannot be taken by position, if rows differ in length."""
    separator: str = ""
    decimal: str | None = None
    facts: list[str] = field(default_factory=list)
    """What was decided, for the user. Reading numbers adds to it."""
    notes: list[str] = field(default_factory=list)
    """What may not be as the user meant it."""

    @property
    def headings(self) -> list[str]:
        """One for each column."""
        return [column.heading for column in self.columns]

    def numbers(self, columns: Sequence[Column]) -> Array:
        """The numbers in `columns`, a row of the table in each row, with NaN for a missing one."""
        for column in columns:
            if column.fault:
                raise BadFile(column.fault)
        notation = self._notation(columns)
        values = [notation.value(line, cell) for line, cell in _cells(columns)]
        self.facts += [fact for fact in notation.facts() if fact not in self.facts]
        if notation.doubt and notation.doubt not in self.notes:
            self.notes.append(notation.doubt)
        return np.array(values).reshape(len(self.lines), len(columns))

    def data(self) -> list[Column]:
        """The columns that hold numbers, for a reader that takes them by position."""
        if self.ragged:
            raise BadFile(self.ragged)
        columns = list(self.columns)
        while len(columns) > 1 and columns[-1].is_remarks():
            columns.pop()
        return columns

    def transposed(self) -> Table:
        """The same cells, with the rows' names as headings."""
        columns = self.data()
        headings = self.names or [""] * len(self.lines)
        rows = [
            Column(heading, [column.cells[i] for column in columns], [line] * len(columns))
            for i, (heading, line) in enumerate(zip(headings, self.lines, strict=True))
        ]
        names = [column.heading for column in columns]
        return replace(
            self,
            columns=rows,
            lines=[self.lines[0]] * len(columns),
            names=names if all(names) else None,
            name_heading="",
            sure_of_names=self.sure_of_headings,
            sure_of_headings=self.sure_of_names,
            gaps=False,
        )

    @cached_property
    def _evidence(self) -> Evidence:
        return Evidence(_cells([c for c in self.columns if not roles.is_remark(c.heading)]))

    def _notation(self, columns: Sequence[Column]) -> Notation:
        headed = bool(self.names or any(self.headings))
        try:
            return self._evidence.decide(self.decimal, self.separator, headed)
        except BadFile:
            # What is in doubt elsewhere does not matter to columns that leave none themselves.
            own = Evidence(_cells(columns))
            if len(own.proof) > 1 or own.either.keys() - own.proof.keys():
                raise
            return own.decide(None, self.separator, headed)


def _cells(columns: Sequence[Column]) -> Iterable[Cell]:
    """Row by row, so that a message names the first line at fault."""
    rows = zip(*(zip(each.lines, each.cells, strict=True) for each in columns), strict=True)
    return (cell for row in rows for cell in row)
