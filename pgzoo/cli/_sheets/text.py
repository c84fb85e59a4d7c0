"""From text to rows of cells: between separators, or in assignments."""

from __future__ import annotations

import re
from dataclasses import replace

from pgzoo.cli._sheets import roles, separator
from pgzoo.cli._sheets.grid import SPACE, Grid, Row, has_number, shown
from pgzoo.cli._sheets.records import Record, check_quotes, scan
from pgzoo.cli._sheets.separator import QUOTED, SAMPLE, Line

_NAME = r"[^\s=:,;|]{1,80}"
_ASSIGNED = re.compile(rf"\s*({_NAME}(?: {_NAME}){{0,2}})\s*(?:=|:(?=\s|$)|<-)(.*)")
"""More than three words before the sign are a title."""
_NEXT_ASSIGNMENT = re.compile(rf"(?<=[\d.])[,; \t]+(?=[^\W\d](?:{_NAME})?\s*=)")
_KEYWORD = re.compile(r"^\s*(?:\.param|export|set|&\w+)\s+(?=\w+\s*=)", re.IGNORECASE)
_SEPARATORS = {
    ",": "commas", ";": "semicolons", "|": "bars", "\t": "tabs", " ": "spaces",
}  # fmt: skip


def split(text: str, decimal: str | None, pairs: bool) -> Grid:
    """The cells of `text`. With `pairs`, a line such as `0,1` is two numbers."""
    records: list[Record] = []
    comments: list[Record] = []
    for record in scan(text):
        (records if record.code().strip(SPACE) else comments).append(record)
    first = records[0].row(records[0].text, "\n").cells[0] if records else ""
    declared = re.fullmatch(r"sep=([,;|]?)", first)
    records = records[1:] if declared else _assignments(records)
    if declared:
        mark = declared[1] or "\t"
    else:
        sample = [(record.line, record.outline()) for record in records[:SAMPLE]]
        mark = separator.choose(sample + _named_like_comments(comments, sample), decimal, pairs)
    whole = (record.text for record in records[:SAMPLE] if record.code() == record.text)
    count = 0 if mark == " " else max((line.count(mark) for line in whole), default=0)
    rows = [record.row(record.fitting(mark, count), mark) for record in records]
    for record in records:
        check_quotes(record, mark)
    wide = any(len(row.cells) > 1 for row in rows)
    facts = [f"{_SEPARATORS[mark]} between cells"] if wide else []
    if assigned := any(record.name for record in records):
        facts = ["assignments"]
    remarks = [record.row(record.text, mark) for record in comments]
    if mark == " ":
        _join_headings(rows[:SAMPLE], remarks[:SAMPLE])
    doubts = _lone_comma(records) if mark == "," and not (decimal or pairs or declared) else []
    return Grid(rows, "=" if assigned else mark, remarks, facts, doubts)


def _lone_comma(records: list[Record]) -> list[str]:
    """A file that holds only `1,5` is two numbers, as `--x0 1,5` is, but may be meant as one."""
    marked = [record for record in records[:SAMPLE] if "," in record.code()]
    code = marked[0].code().strip(SPACE) if len(marked) == 1 else ""
    if not re.fullmatch(r"[+-]?\d+,\d+([eE][+-]?\d+)?", code):
        return []
    remedy = "If it is one, give --decimal comma"
    return [f"line {marked[0].line}: {shown(code)} was read as two numbers. {remedy}"]


def _named_like_comments(comments: list[Record], lines: list[Line]) -> list[Line]:
    """The rows such as `%C,0.4` that are as wide as one of `lines`. They may be all the data."""
    counts = {(mark, line.count(mark)) for _, line in lines for mark in ",;|\t"}
    return [
        (comment.line, replace(comment, text=comment.text[1:]).outline())
        for comment in comments[:SAMPLE]
        if (match := re.match(r"%[^\W\d][^,;|\s]*([,;|\t])", comment.text))
        and (not lines or (match[1], comment.text.count(match[1])) in counts)
    ]


def _assignments(records: list[Record]) -> list[Record]:
    """One record for each `name = value`, if most lines that hold a digit are of that form."""
    sample = [_KEYWORD.sub("", record.code(), 1) for record in records[:SAMPLE]]
    sample = [code for code in sample if re.search(r"\d", code)]
    matches = [match for code in sample if (match := _ASSIGNED.match(code))]
    if 2 * sum(has_number(re.split(r"[\s,;]+", m[2].strip())[:1]) for m in matches) <= len(sample):
        return records
    found = []
    for record in records:
        code = _KEYWORD.sub("", record.code(), 1).rstrip(SPACE + ",;/")
        if re.fullmatch(r"\s*(\[[\w .-]+\]|&\w+|-+|)", code):  # A section, or a namelist's ends.
            continue
        quoted = record.quoted
        first = code.find("=") + 1  # A name before it may hold a digit and a space.
        parts = _NEXT_ASSIGNMENT.split(code[first:])
        for part in (code[:first] + parts[0], *parts[1:]):
            name, value = match.groups() if (match := _ASSIGNED.match(part)) else ("", part)
            found.append(Record(record.line, value, quoted, record.after_gap, name))
            quoted = quoted[part.count(QUOTED) :]
    return found


def _join_headings(rows: list[Row], comments: list[Row]) -> None:
    """Make `Initial value [mm]` one cell, in a line that has more words than there are columns."""
    width = max((len(row.cells) for row in rows if has_number(row.cells)), default=0)
    for group, marks in ((rows, 0), (comments, 1)):
        for row in group:
            long = len(row.cells) - marks > width or roles.role_of(" ".join(row.cells))
            if long and not has_number(row.cells):
                words, row.cells = row.cells[1:], row.cells[:1]
                for word in words:
                    if roles.continues(row.cells[-1], word):
                        row.cells[-1] += f" {word}"
                    else:
                        row.cells.append(word)
