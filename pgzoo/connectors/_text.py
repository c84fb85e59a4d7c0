"""Points and values as programs read and print them."""

from __future__ import annotations

import codecs
import math
import re

from pgzoo._errors import OracleError
from pgzoo._types import Array

_DECIMAL = re.compile(
    r"(?P<mantissa>[+-]?(?:\d+(?P<point>[.,]\d*)?|[.,]\d+))"
    # Fortran drops the letter when the exponent needs three digits: 0.1000-100.
    r"(?:[edq](?P<exponent>[+-]?\d+)|(?P<bare>[+-]\d{3,4}))?",
    re.ASCII,
)
_HEXADECIMAL = re.compile(r"[+-]?0x[0-9a-f]+(?:\.[0-9a-f]*)?p[+-]?\d{1,5}", re.ASCII)
_INFINITY = re.compile(r"[+-]?(?:inf|infinity|1\.#inf0*(?:e\+0+)?)")
_NAN = re.compile(r"[+-]?(?:[qs]?nan[qs]?(?:\(\w*\))?|1\.#(?:ind|[qs]nan)0*(?:e\+0+)?)")
NUMBER_START = re.compile(r"[-+.,*\d]|\[1\]|inf|[qs]?nan", re.IGNORECASE)
"""Passes over a long log quickly."""
_MAX_TOKEN = 2000
"""Characters. `%f` prints the largest double in 316, and the smallest in full in 1,076."""


def format_point(*arrays: Array) -> bytes:
    """One line of numbers, with the digits that give back the same doubles."""
    numbers = (number for array in arrays for number in array.astype(float).ravel().tolist())
    return " ".join(map(repr, numbers)).encode() + b"\n"


def parse_number(token: str) -> float | None:
    """The number that the whole of `token` is, as C or Fortran would print it, or None."""
    if len(token) > _MAX_TOKEN:
        return None
    token = token.lower()
    infinity = -math.inf if token.startswith("-") else math.inf
    if match := _DECIMAL.fullmatch(token):
        if match["bare"] and match["mantissa"].lstrip("+-").isdecimal():
            return None  # 555-1234
        exponent = match["exponent"] or match["bare"] or "0"
        return float(f"{match['mantissa'].replace(',', '.')}e{exponent}")
    if _HEXADECIMAL.fullmatch(token):
        try:
            return float.fromhex(token)
        except OverflowError:
            return infinity
    if _INFINITY.fullmatch(token):
        return infinity
    return math.nan if _NAN.fullmatch(token) else None


def filled_lines(output: bytes) -> list[str]:
    """Those that are not blank. Errors here are predicates, to follow the program's name."""
    wide = output.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    text = output.decode("utf-16" if wide else "utf-8-sig", errors="replace")
    lines = [stripped for each in text.splitlines() if (stripped := each.strip())]
    if not lines:
        raise OracleError("printed no value")
    return lines


def line_at(lines: list[str], line: int) -> str:
    """The one that the option `line` picks."""
    if not -len(lines) <= line < len(lines):
        raise OracleError(f"printed {len(lines)} line(s), so there is no line {line}")
    return lines[line]


def value_line(lines: list[str], line: int | None = None) -> tuple[float, list[str]]:
    """The objective, and the fields of the line that starts with it.

    Among several lines, that is the one that `line` picks, or else the only one that is all
    numbers.
    """
    if line is not None:
        chosen = line_at(lines, line)
    else:
        chosen = lines[0] if len(lines) == 1 else _only_numeric(lines)
    token = _fields(chosen)[0]
    value = parse_number(token)
    if value is not None:
        return value, _fields(chosen)
    if not token.strip("*"):
        raise OracleError(f"printed {token[:20]}: the value is too wide for its Fortran format")
    raise OracleError(
        f"printed {chosen[:200]!r}, which does not start with a number. Print the value first, "
        'with a space before anything else, or give its label: outputs="OBJ:drag" (--outputs)'
    )


def _fields(line: str) -> list[str]:
    """The first fields of a line that is not blank, without the index that R prints."""
    fields = line.split(maxsplit=32)[:32]
    return fields[1:] if fields[0] == "[1]" and len(fields) > 1 else fields


def _only_numeric(lines: list[str]) -> str:
    found: list[str] = []
    for line in filter(NUMBER_START.match, lines):
        if all(parse_number(field) is not None or set(field) == {"*"} for field in _fields(line)):
            found.append(line)
        if len(found) == 2:
            raise OracleError(
                f"printed several lines of numbers ({found[0][:80]!r}, {found[1][:80]!r}). Print "
                "one, or say which holds the value: line=0 (--line 0) is the first, -1 the last"
            )
    if not found:
        raise OracleError(
            f"printed {len(lines)} lines, and none holds only numbers. The last is "
            f'{lines[-1][:200]!r}. If the value has a label, say so: outputs="OBJ:drag"'
            " (--outputs)"
        )
    return found[0]


def printable(raw: bytes | str) -> str:
    """Someone else's text, without the control characters that a terminal would act on."""
    text = raw.decode(errors="replace") if isinstance(raw, bytes) else raw
    text = re.sub(r"\x1b\[[0-9;]*m", "", text).replace("\r\n", "\n").strip()
    return "".join(c if c.isprintable() or c in "\n\t" else " " for c in text)
