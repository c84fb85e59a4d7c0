"""The scale of each variable: a typical size, or the word `log`."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import Any

import numpy as np

from pgzoo._types import Array
from pgzoo.cli._sheets.grid import Exact
from pgzoo.cli._sheets.table import Table

_LOGARITHMIC = re.compile(r"log(?:10|arithm(?:ic)?)?|ln", re.IGNORECASE)
_LINEAR = re.compile(r"lin(?:ear)?", re.IGNORECASE)
_LOG = -float(np.finfo(float).max)
"""Stands for the word while a file is read as numbers. It is nobody's size."""


def number_for(word: str) -> float | None:
    """What stands for `word`, if it names a kind of scale."""
    return _LOG if _LOGARITHMIC.fullmatch(word) else 1.0 if _LINEAR.fullmatch(word) else None


def as_numbers(content: Any) -> Any:
    """What a file holds, with numbers in place of such words."""
    if isinstance(content, Table):
        columns = [replace(each, cells=list(map(_cell, each.cells))) for each in content.columns]
        return replace(content, columns=columns)
    if isinstance(content, dict):
        return {key: as_numbers(item) for key, item in content.items()}
    if isinstance(content, list):
        return list(map(as_numbers, content))
    return number_for(content) or content if isinstance(content, str) else content


def with_words(sizes: Array) -> Array:
    """The `scale` of a run, from `sizes` that were read so."""
    return np.where(sizes == _LOG, "log", sizes.astype(object)) if _LOG in sizes else sizes


def _cell(cell: str) -> str:
    return cell if (number := number_for(cell)) is None else Exact.of(number)
