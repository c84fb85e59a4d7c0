"""Start points, bounds and other vectors, from a file or typed on the command line."""

from __future__ import annotations

import io
import json
import os
import re
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from pgzoo._types import Array
from pgzoo.cli._cells import BadFile, decode
from pgzoo.cli._table import Table, parse
from pgzoo.connectors._text import parse_number

MAX_FILE = 2**29
"""Bytes. Ten million variables take 250 MB as text."""
MAX_TABLE = 2**25
"""Characters, in JSON or in a table with headers, labels or separators."""
MAX_LINES = 2_000_000
"""In such a table."""

_START = r"x0|start(ing)?(point|value)?|init(ial)?(point|value|guess)?|guess|value"
_LOWER = r"(low(er)?|lo|min(imum)?)(bounds?|limit)?|lb"
_UPPER = r"(up(per)?|hi(gh)?|max(imum)?)(bounds?|limit)?|ub"


def read_vector(source: str, decimal: str | None = None, column: str = _START) -> Array:
    """Finite numbers in one row or one column, or in the column whose heading matches `column`.

    An array in JSON or `.npy` keeps its shape.
    """
    with _named(source):
        return _vector(_load(source, decimal, pairs=False), column)


def read_start(source: str, decimal: str | None = None) -> tuple[Array, list[str]]:
    """The start, and which of "bounds" and "scale" its sheet also holds."""
    with _named(source):
        content = _load(source, decimal, pairs=False)
        held = _beside_start(content)
        return _vector(content, _START), held


def is_bare(source: str, size: int) -> bool:
    """Whether a file holds `size` numbers and nothing else: no name, comment or other column."""
    with _named(source):
        raw = _read(source)
        if raw.startswith(b"\x93NUMPY"):
            return True
        text = decode(raw)
    if re.search(r'[^\d\seEdD+.,;|"()\[\]-]', text):
        return False
    words = re.sub(r'[;|"()\[\]]', " ", text)
    return any(len(words.replace(",", comma).split()) == size for comma in (" ", ""))


def read_bounds(source: str, x0: Array, decimal: str | None = None) -> tuple[Array, Array]:
    """Flat lower and upper bounds for `x0`: two columns, two rows, or one pair for all."""
    with _named(source):
        content = _load(source, decimal, pairs=True)
        if isinstance(content, Table):
            pairs = _pairs_in(content, x0)
        elif isinstance(content, dict) and (keys := _sides(list(content))):
            sides = [_array(list(content.values())[key]).ravel() for key in keys]
            if any(side.size not in (1, x0.size) for side in sides):
                raise BadFile(f"each side must have 1 number or {x0.size}, one for each variable")
            pairs = np.stack([np.broadcast_to(side, x0.size) for side in sides], axis=1)
        else:
            pairs = _oriented(_array(_unwrap(content, "bounds")), x0, True)
        if len(pairs) != x0.size:
            raise BadFile(f"it has bounds for {len(pairs)} variable(s), but there are {x0.size}")
        lower, upper = _filled(pairs)
        if (lower > upper).any():
            i = int(np.argmax(lower > upper))
            raise BadFile(f"variable {i + 1} has lower bound {lower[i]} above upper {upper[i]}")
        return lower, upper


def _vector(content: Any, column: str) -> Array:
    if isinstance(content, Table):
        vector = _vector_in(content, column)
    else:
        vector = np.atleast_1d(_array(_unwrap(content, f"x|{column}")))
    if not vector.size:
        raise BadFile("it holds no numbers")
    if not np.isfinite(vector).all():
        index = int(np.argmin(np.isfinite(vector)))
        down = isinstance(content, Table) and len(content.rows) > 1
        line = f"line {content.rows[index * down].line}: " if isinstance(content, Table) else ""
        raise BadFile(f"{line}number {index + 1} is missing or not finite")
    return vector


def _beside_start(content: Any) -> list[str]:
    names: list[str] = []
    if isinstance(content, dict):
        names = [key for key, item in content.items() if isinstance(item, list)]
    elif isinstance(content, Table):
        by_rows = content.labels and not _matches(content.header, _START)
        names = content.row_names() if by_rows else content.header
    if not _matches(names, f"x|{_START}" if isinstance(content, dict) else _START):
        return []  # They name variables.
    held = {"bounds": _sides(names) or _matches(names, "bounds"), "scale": _matches(names, "scale")}
    return [name for name, found in held.items() if found]


@contextmanager
def _named(source: str) -> Iterator[None]:
    try:
        yield
    except BadFile as error:
        raise BadFile(f"{source[:200]}: {error}") from None


def _load(source: str, decimal: str | None, pairs: bool) -> Any:
    """A table, an array, or what JSON holds."""
    typed = [parse_number(word) for word in re.split(r"\s*,\s*|\s+", source.strip())]
    if None not in typed and not os.path.isfile(source):
        return np.array(typed)
    raw = _read(source)
    if raw.startswith(b"\x93NUMPY"):
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                return np.load(io.BytesIO(raw), allow_pickle=False)
        except Exception as error:  # numpy evaluates the header, which can fail in many ways.
            raise BadFile(f"it is not a readable .npy file of numbers: {error}") from None
    if raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise BadFile("it is a workbook or an archive. Save the numbers as CSV or .npy")
    text = decode(raw)
    if decimal != "comma" and (plain := _plain(text, pairs)) is not None:
        return plain
    if len(text) > MAX_TABLE or max(map(text.count, "\r\n")) > MAX_LINES:
        raise BadFile(
            f"above {MAX_TABLE >> 20} MiB or {MAX_LINES:,} lines it must be .npy, or only numbers "
            "and spaces"
        )
    if not text.lstrip().startswith(("[", "{", "(")):
        return parse(text, decimal, pairs)
    try:
        return json.loads(text, parse_int=float)
    except json.JSONDecodeError as error:
        if bare := re.fullmatch(r"[\[(]([^\[\]()]*)[\])]", text.strip()):  # As numpy prints it.
            return parse(" ".join(bare[1].split()), "point", pairs)
        raise BadFile(f"line {error.lineno} is not valid JSON: {error.msg}") from None
    except RecursionError:
        raise BadFile("its JSON is nested too deeply") from None


def _plain(text: str, pairs: bool) -> Array | None:
    """The numbers of a file that holds nothing else, read quickly. None at the least doubt."""
    if re.search(r"[^0-9eE+. \r\n-]", text) or not text.strip():
        return None
    try:
        numbers = np.loadtxt(io.StringIO(text), ndmin=2)
    except ValueError:
        return None
    if pairs:
        return numbers
    return numbers.ravel() if min(numbers.shape) == 1 else None


def _read(source: str) -> bytes:
    try:
        if source == "-":
            raw = sys.stdin.buffer.read(MAX_FILE + 1)
        else:
            with open(source, "rb") as file:
                small = os.fstat(file.fileno()).st_size <= MAX_FILE
                raw = file.read(MAX_FILE + 1) if small else None
    except FileNotFoundError:
        raise BadFile("there is no such file, and it is not a list of numbers") from None
    except (OSError, ValueError) as error:
        raise BadFile(f"cannot read it: {getattr(error, 'strerror', error)}") from None
    if raw is None or len(raw) > MAX_FILE:
        raise BadFile(f"it is larger than {MAX_FILE >> 20} MiB")
    return raw


def _unwrap(content: Any, key: str) -> Any:
    """From a JSON object: the array under `key`, or else one item for each named variable."""
    if not isinstance(content, dict):
        return content
    items = list(content.values())
    for index in _matches(list(content), key):
        if isinstance(items[index], list):
            return items[index]
    return items[0] if len(items) == 1 and isinstance(items[0], list) else items


def _array(content: Any) -> Array:
    if isinstance(content, np.ndarray):
        if content.dtype.kind not in "fiu":
            raise BadFile(f"it holds {content.dtype}, not real numbers")
        return content.astype(
            content.dtype.newbyteorder("=") if content.dtype.kind == "f" else float
        )
    try:
        cells = np.array(content, dtype=object)
    except (ValueError, RuntimeError):
        raise BadFile("its lists differ in length, or are nested too deeply") from None
    values = []
    for cell in cells.reshape(-1):
        if isinstance(cell, list):
            raise BadFile("its lists differ in length, or are nested too deeply")
        value = parse_number(cell) if isinstance(cell, str) and "," not in cell else cell
        if not isinstance(value, float) and cell is not None:
            raise BadFile(f"{repr(cell)[:60]} is not a number")
        values.append(np.nan if value is None else value)
    if cells.ndim > 16:
        raise BadFile("its lists are nested too deeply")
    return np.array(values, dtype=float).reshape(cells.shape)


def _matches(names: list[str], pattern: str) -> list[int]:
    plain = (re.sub(r"[\W_]", "", name.lower()) for name in names)
    return [index for index, name in enumerate(plain) if re.fullmatch(pattern, name)]


def _sides(names: list[str]) -> list[int] | None:
    lower, upper = _matches(names, _LOWER), _matches(names, _UPPER)
    return lower + upper if len(lower) == len(upper) == 1 else None


def _column(table: Table, columns: list[int]) -> Array:
    """Columns chosen by their headings, which must then line up with the rows."""
    for row in table.rows:
        if any(row.cells[len(table.header) :]) or len(row.cells) <= max(columns):
            raise BadFile(
                f"line {row.line} has {len(row.cells)} field(s), but the header has "
                f"{len(table.header)}"
            )
    return table.numbers(columns)


def _vector_in(table: Table, column: str) -> Array:
    named = _matches(table.header, column)
    wide = sum(map(bool, table.header)) > 1 and not _matches(table.header, r"x1")
    aligned = len(table.header) == len(table.rows[0].cells)  # Or else it is a title.
    if len(named) == 1 and wide and aligned and (len(table.rows) > 1 or _sides(table.header)):
        return _column(table, named).ravel()
    numbers = table.numbers()
    if min(numbers.shape) > 1:
        rows = _matches(table.row_names(), column)
        if len(rows) == 1 and _sides(table.row_names()):
            table.rows = [table.rows[rows[0]]]
            return numbers[rows[0]]
        raise BadFile(
            f"from line {table.rows[0].line} it has {numbers.shape[0]} rows of {numbers.shape[1]} "
            "numbers. Give one row, one column, or a column with a heading such as 'start'. For "
            "a matrix, use JSON or .npy"
        )
    return numbers.ravel()


def _pairs_in(table: Table, x0: Array) -> Array:
    if columns := _sides(table.header):
        pairs = _column(table, columns)
        return np.repeat(pairs, x0.size, axis=0) if len(pairs) == 1 and not table.gaps else pairs
    if rows := _sides(table.row_names()):
        pairs = table.numbers()[rows].T
        return np.repeat(pairs, x0.size, axis=0) if len(pairs) == 1 else pairs
    return _oriented(table.numbers(), x0, not table.gaps)


def _oriented(numbers: Array, x0: Array, shared: bool) -> Array:
    """One row for each variable. With `shared`, a single pair may serve them all."""
    d, shape = x0.size, numbers.shape
    if shape in ((2,), (1, 2)) and shared:
        return np.repeat(numbers.reshape(1, 2), d, axis=0)
    readings = []
    if shape in ((d, 2), (*x0.shape, 2)):
        readings.append(numbers.reshape(d, 2))
    if shape in ((2, d), (2, *x0.shape)):
        readings.append(numbers.reshape(2, d).T)
    if not readings:
        raise BadFile(
            f"it holds {' by '.join(map(str, shape)) or 1} numbers. For {d} variable(s), give {d} "
            f"rows of 2, or 2 rows of {d}, or one pair for all. Write -inf or inf for no bound"
        )
    start = x0.ravel()
    boxes = [_filled(reading) for reading in readings]
    fits = [bool(((lower <= start) & (start <= upper)).all()) for lower, upper in boxes]
    if fits == [True, True] and not np.array_equal(boxes[0], boxes[1]):
        raise BadFile(
            "its rows may be the two variables, or the lower and the upper bounds. Name the "
            "columns, or the rows, 'lower' and 'upper'"
        )
    return readings[int(np.argmax(fits))]


def _filled(pairs: Array) -> tuple[Array, Array]:
    lower, upper = pairs.astype(float).T
    return np.where(np.isnan(lower), -np.inf, lower), np.where(np.isnan(upper), np.inf, upper)
