"""The lines of a text table, with their quoted cells and comments told apart."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass

from pgzoo.cli._sheets.grid import SPACE, BadFile, Row, has_number, is_number, shown
from pgzoo.cli._sheets.separator import QUOTED, QUOTED_NUMBER

COMMENT = re.compile(
    r"(?<!\S)#(?![A-Z/0]{3,6}[!?]|N/A|NV\b|##+(?:$|[,;\t]))|(?<![^\s\d])(?<!/0)!|(?<!\S)//"
    r"|^[ \t]*%|(?<=; )%(?= ?\w)",
    re.MULTILINE,
)
"""A spreadsheet's #N/A, #DIV/0! and ##### are not comments, and nor is the sign of `5 %`."""

_PIECE = re.compile(
    # A quote in a comment opens nothing. One in a cell of the row `%C` does.
    r'^[ \t]*(?:[#!]|%(?![^\W\d][^"\n]*[,;|\t]"))[^\n]*'
    r'|(?<![^\s,;|=:])"(?P<quoted>[^"]*(?:""[^"]*)*)"(?![^\s,;|=:])'
    r'|[^"\n]+|["\n]',
    re.MULTILINE,
)


@dataclass(slots=True)
class Record:
    """A line, with `QUOTED` in place of each of its `quoted` cells."""

    line: int
    text: str
    quoted: tuple[str, ...]
    after_gap: bool
    name: str = ""
    """What stood before `=`."""

    def code(self) -> str:
        """The text before any comment."""
        comment = COMMENT.search(self.text)
        if comment is None:
            return self.text
        before, after = self.text[: comment.start()], self.text[comment.start() :]
        if before.strip(SPACE) and not has_number(re.split(r"[\s,;|=]+", before)):
            rest = re.split(r"[,;|\t]", after)
            if rest[0] == "#" or QUOTED in rest[1:] or has_number(map(str.strip, rest[1:])):
                return self.text  # The mark is in a name, such as `bolt #2`.
        return before

    def fitting(self, mark: str, count: int) -> str:
        """The code, or all the text if only that has the `count` separators of other rows."""
        code = self.code()
        return self.text if code.count(mark) < count == self.text.count(mark) else code

    def outline(self) -> str:
        """The code, in which a quoted number still shows as one."""
        first, *pieces = self.code().split(QUOTED)
        marks = (QUOTED_NUMBER if is_number(cell) else QUOTED for cell in self.quoted)
        return first + "".join(mark + piece for mark, piece in zip(marks, pieces, strict=False))

    def row(self, text: str, mark: str) -> Row:
        """The cells in `text`, which is all or some of this record's."""
        if text.strip() == QUOTED and self.quoted == ("",):  # A missing value, not an empty row.
            return Row(self.line, [self.name] * bool(self.name) + ["nan"], self.after_gap)
        cells = re.split(r"[ \t]+", text.strip(SPACE)) if mark == " " else text.split(mark)
        cells = [self.name, *cells] if self.name else cells
        if self.quoted:
            quoted = iter(self.quoted)
            cells = [re.sub(QUOTED, lambda _: next(quoted), cell) for cell in cells]
        return Row(self.line, [cell.strip(SPACE) for cell in cells], self.after_gap)


def scan(text: str) -> Iterator[Record]:
    """The records that hold something. A line break in quotes ends none."""
    line, breaks, gap = 1, 0, False
    pieces: list[str] = []
    quoted: list[str] = []
    for piece in _PIECE.finditer(text + "\n"):
        if (cell := piece["quoted"]) is not None:
            pieces.append(QUOTED)
            quoted.append(cell.replace('""', '"'))
            breaks += cell.count("\n")
        elif piece[0] != "\n":
            pieces.append(piece[0])
        else:
            whole = "".join(pieces)
            if filled := bool(whole.strip(SPACE)):
                yield Record(line, whole, tuple(quoted), gap)
            line, breaks, gap, pieces, quoted = line + breaks + 1, 0, not filled, [], []


def check_quotes(record: Record, mark: str) -> None:
    """A stray quote must not swallow rows, up to the next stray one."""
    for cell in record.quoted:
        for line in cell.split("\n")[1:]:
            cells = [each.strip(SPACE) for each in line.split(mark)]
            if len(cells) == record.text.count(mark) + 1 and has_number(cells):
                raise BadFile(
                    f"line {record.line} opens a quote that takes in {shown(line)}, which looks "
                    "like a row. Close the quote, or remove it"
                )
