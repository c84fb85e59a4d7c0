"""Numbers in brackets: JSON, and the lists of Python, numpy, MATLAB, R, TOML and NOMAD."""

from __future__ import annotations

import json
import re
from typing import Any

from pgzoo.cli._sheets import roles
from pgzoo.cli._sheets.grid import BadFile, is_missing, shown
from pgzoo.cli._sheets.records import COMMENT
from pgzoo.connectors._text import parse_number

MAX_DEPTH = 16
"""Of brackets. numpy 1 takes 32 dimensions."""
_CLOSING = {"(": ")", "[": "]", "{": "}"}
_CALL = r"(?:(?:np|numpy|torch)\.)?(?:array|asarray|tensor|float\d*|c)(?=\()"
_TOKEN = re.compile(
    rf"""(?P<skip>\s+|{_CALL}|\.\.\.[ \t]*\n|,\s*dtype=[\w.'"]+)|(?P<text>"[^"\n]*"|'[^'\n]*')"""
    r"""|(?P<mark>[][(){},;:])|(?P<word>[^][(){},;:\s]+)"""
)
_OPENS = re.compile(rf"\s*(?:{_CALL})?[\[({{]")
_SURELY = re.compile(r"""\s*(?:\{|\[\s*[-+.\d\[({"'\]])""")
_STATEMENT = re.compile(
    r"[ \t]*(?P<name>[^\W\d][\w.]{0,80})(?:[ \t]*(?P<sign>=|:|<-)|(?![\w.]))[ \t]*"
    rf"(?P<list>(?=(?:{_CALL})?[\[({{]\s*(?:[-+.\d\[(]|(?i:inf|nan|none|null|np\.|float))))?"
)
_R_INDEX = re.compile(r"^ *\[\d+\] ", re.MULTILINE)


class NotLiteral(BadFile):
    """Text that is no list, and may be a table."""


class Round(list[Any]):
    """A list in round brackets. In SciPy's bounds, each is one variable's pair."""


def parse(text: str, pairs: bool) -> Any:
    """Lists and dicts of floats, strings and None; or None if `text` is not of these forms."""
    if not re.search(r"[\[({]", text):
        return None
    complaint = None
    if text.lstrip().startswith(("[", "{")):
        try:
            return json.loads(text, parse_int=float, object_pairs_hook=_once_each)
        except json.JSONDecodeError as error:
            if re.match(r'\s*\{\s*"', text) and not re.search(r"[(#]|None|inf\b|//", text):
                complaint = BadFile(f"line {error.lineno} is not valid JSON: {error.msg}")
        except RecursionError:
            raise BadFile("its JSON is nested too deeply") from None
    code = "\n".join(COMMENT.split(line, maxsplit=1)[0] for line in text.split("\n"))
    if re.match(r"\s*\[1\] +[-+\dIN]", code):  # As R prints a vector.
        code = f"[{_R_INDEX.sub('', code)}]"
    if complaint:
        raise complaint
    try:
        return _Scanner(code, pairs).lists() if _OPENS.match(code) else _statements(code, pairs)
    except NotLiteral:
        if _SURELY.match(code):
            raise
    return _statements(code, pairs)


def _once_each(items: list[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for name, item in items:
        if found.setdefault(name, item) != item:
            raise BadFile(f"it gives {shown(name)} twice")
    return found


def _statements(code: str, pairs: bool) -> dict[str, Any] | None:
    """`name = [...]` or NOMAD's `X0 ( ... )`, and the other settings around them."""
    scanner = _Scanner(code, pairs)
    items: list[tuple[str, Any]] = []
    listed = False
    while scanner.at < len(code):
        match = _STATEMENT.match(code, scanner.at)
        opens = match and match["list"] is not None
        if match and opens and (match["sign"] or roles.role_of(match["name"])):
            scanner.at = match.end()
            try:
                items.append((match["name"], scanner.value()))
            except NotLiteral:
                if match["sign"] or code[match.end() - 1] == " ":
                    raise
                return None
            listed, match = True, None
        end = code.find("\n", scanner.at) % (len(code) + 1)
        rest = code[match.end() if match else scanner.at : end].strip(" \t;,")
        if match and rest:
            number = parse_number(rest.removeprefix("* ")) if "," not in rest else None
            items.append((match["name"], rest if number is None else number))
        elif re.search(r"\d", rest) and not re.fullmatch(r"\[[^\W\d].*\]", rest):
            return None  # A number without a name: the lists were in a table's cells or titles.
        scanner.at = end + 1
    known = any(roles.role_of(name) and isinstance(item, list) for name, item in items)
    if known:  # Other settings may well be repeated.
        items = [(name, item) for name, item in items if roles.role_of(name)]
    return _once_each(items) if listed else None


class _Scanner:
    """Reads brackets, and never evaluates anything."""

    def __init__(self, code: str, pairs: bool) -> None:
        self._code, self._pairs = code, pairs
        self.at = 0

    def lists(self) -> Any:
        """The one list that is all the text, or else a list of its lists."""
        found = [self.value()]
        while token := self._next():
            if token[0] not in ",;":
                found.append(self._value(token, 0))
        if len(found) > 1 and not all(isinstance(each, list | dict) for each in found):
            raise self._error("it has text outside its brackets")
        if len(found) > 1 and any(isinstance(each, list) and len(each) < 2 for each in found):
            raise self._error("it has several lists")  # `(2.25)` in a table is negative.
        return found[0] if len(found) == 1 else found

    def value(self) -> Any:
        """What stands next."""
        return self._value(self._next(), 0)

    def _next(self) -> re.Match[str] | None:
        while token := _TOKEN.match(self._code, self.at):
            self.at = token.end()
            if not token["skip"]:
                return token
        return None

    def _value(self, token: re.Match[str] | None, depth: int) -> Any:
        if token is None:
            raise self._error("a bracket is not closed")
        if token["text"]:
            return token["text"][1:-1]
        if word := token["word"]:
            number = parse_number(re.sub(r"\b(?:np|numpy|math)\.|(?<![\w.])\.(?=inf)", "", word))
            if number is None and not is_missing(word) and self._code[self.at :][:1] != ":":
                raise self._error(f"{shown(word)} is not a number")
            return word if number is None and not is_missing(word) else number
        if token[0] not in _CLOSING:
            raise self._error(f"a number is missing before {token[0]!r}")
        if depth >= MAX_DEPTH:
            raise BadFile("its lists are nested too deeply")
        items = self._items(_CLOSING[token[0]], depth + 1)
        if token[0] != "(" or not isinstance(items, list):
            return items
        called = self._code[token.start() - 1 : token.start()].isalnum()  # As in `array([1, 2])`.
        return items[0] if called and len(items) == 1 else Round(items)

    def _items(self, closing: str, depth: int) -> Any:
        """What is in one pair of brackets. Semicolons end MATLAB's rows."""
        start = self.at
        rows: list[list[Any]] = [[]]
        named: list[tuple[str, Any]] = []
        commas = set()
        token = self._next()
        while not token or token[0] != closing:
            item, token = self._value(token, depth), self._next()
            if token and token[0] == ":" and isinstance(item, str):
                named.append((item, self._value(self._next(), depth)))
                token = self._next()
            else:
                rows[-1].append(item)
            if token and token[0] == ";":
                rows.append([])
            elif token and token[0] != closing:
                commas.add(token[0] == ",")
            if token and token[0] in ",;":
                token = self._next()
        rows = [row for row in rows if row] or [[]]
        if named and rows[0]:
            raise self._error("only some of its numbers have names")
        commas_in_column = len(rows) > 1 and len(rows[0]) == 2 and not self._pairs
        if len(commas) > 1 or (
            commas_in_column and re.search(r"\d,\d", self._code[start : self.at])
        ):
            raise self._error("its commas may be decimal marks. In brackets, write decimal points")
        if named:
            return _once_each(named)
        return rows[0] if len(rows) == 1 else [row[0] if len(row) == 1 else row for row in rows]

    def _error(self, cause: str) -> NotLiteral:
        line = self._code[: self.at].rstrip().count("\n") + 1
        return NotLiteral(f"line {line}: {cause}")
