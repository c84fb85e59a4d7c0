"""From the bytes of any file that we read to a table, an array, or lists and dicts."""

from __future__ import annotations

import io
import re
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from pgzoo._types import Array
from pgzoo.cli._sheets import layout, literals, source, text, workbook
from pgzoo.cli._sheets.grid import BadFile, Grid, has_number, shown
from pgzoo.cli._sheets.table import Table

MAX_TABLE = 2**25
"""Characters, in JSON or in a table with headers, labels or separators."""
MAX_LINES = 2_000_000
"""In such a table."""
NPY, ZIP, OLE = b"\x93NUMPY", b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def load(
    raw: bytes,
    decimal: str | None = None,
    *,
    pairs: bool = False,
    sheet: str | None = None,
    suits: Callable[[Table], bool] = bool,
) -> Any:
    """What a file holds: a `Table`, an array, or lists and dicts.

    With `pairs`, a line such as `0,1` is two numbers. Of a workbook it gives the named `sheet`,
    or the only one with numbers, or the only one that `suits`.
    """
    if raw.startswith(NPY):
        return _npy(raw)
    if raw.startswith(ZIP):
        return _only_sheet(workbook.sheets(raw, sheet), decimal, suits)
    if raw.startswith(OLE):
        raise BadFile("it is an old or an encrypted workbook. Save it as plain .xlsx, or as CSV")
    content, encoding = source.decode(raw)
    if decimal != "comma" and (plain := _plain(content, pairs)) is not None:
        return plain
    if len(content) > MAX_TABLE or content.count("\n") > MAX_LINES:
        raise BadFile(
            f"above {MAX_TABLE >> 20} MiB or {MAX_LINES:,} lines it must be .npy, or only numbers "
            "and spaces"
        )
    content = re.sub(r"(?m)^```\w*$", "", content)  # It was pasted from Markdown.
    if (literal := literals.parse(content, pairs)) is not None:
        return literal
    table = layout.arrange(text.split(content, decimal, pairs), decimal)
    if encoding != "UTF-8":
        table.facts.insert(0, encoding)
    return table


def _npy(raw: bytes) -> Array:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return np.load(io.BytesIO(raw), allow_pickle=False)
    except Exception as error:  # numpy evaluates the header, which can fail in many ways.
        raise BadFile(f"it is not a readable .npy file of numbers: {error}") from None


def _plain(content: str, pairs: bool) -> Array | None:
    """The numbers of a file that holds nothing else, read quickly. None at the least doubt."""
    if re.search(r"[^0-9eE+. \n-]", content) or not content.strip():
        return None
    try:
        numbers = np.loadtxt(io.StringIO(content), ndmin=2)
    except ValueError:
        return None
    if pairs:
        return numbers
    return numbers.ravel() if min(numbers.shape) == 1 else None


def _only_sheet(
    grids: dict[str, Grid], decimal: str | None, suits: Callable[[Table], bool]
) -> Table:
    filled = [name for name, grid in grids.items() if any(has_number(r.cells) for r in grid.rows)]
    if len(filled) < 2:
        return layout.arrange(grids[filled[0] if filled else next(iter(grids))], decimal)
    tables = []
    for name in filled:
        try:
            tables.append(layout.arrange(grids[name], decimal))
        except BadFile:
            continue  # It is no table, such as a page of calculations.
    if len(suited := list(filter(suits, tables))) == 1:
        return suited[0]
    raise BadFile(
        f"the sheets {', '.join(map(shown, filled[:10]))} all hold numbers. Name one after the "
        f"file, as in book.xlsx:{filled[0]}"
    )
