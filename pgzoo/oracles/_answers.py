"""Turning whatever an objective returned into numbers, or saying what it was instead."""

from __future__ import annotations

import numbers
from typing import Any

import numpy as np

from pgzoo._checks import as_array, describe
from pgzoo._errors import BadAnswer
from pgzoo._types import Array

_NATIVE: dict[type, np.dtype[Any]] = {float: np.dtype(float), complex: np.dtype(complex)}


def one_number(answer: Any, dtype: type = float) -> Any:
    """The one number in `answer`: a scalar, or an array or tensor with one element."""
    if isinstance(answer, float):
        return answer
    array = _numeric(answer, dtype)
    if array is None or array.size != 1:
        several = isinstance(answer, tuple) or (array is not None and array.size > 1)
        hint = (
            "; give residuals to least_squares, and (value, constraints) to Constrained" * several
        )
        raise BadAnswer(f"expected one real number for a query, but got {describe(answer)}{hint}")
    return array.item()


def several_numbers(answers: Any, count: int, dtype: type = float) -> Array:
    """The `count` numbers in `answers`, as a flat array."""
    if (
        type(answers) is np.ndarray
        and answers.shape == (count,)
        and answers.dtype is _NATIVE[dtype]
    ):
        return answers
    if isinstance(answers, (list, tuple)) and len(answers) == count:
        return np.array([one_number(answer, dtype) for answer in answers], dtype)
    array = _numeric(answers, dtype)
    if array is None or array.size != count:
        got = describe(answers)
        if isinstance(answers, (list, tuple)):
            got = f"{len(answers)}: {got}"
        raise BadAnswer(f"expected {count} real number(s), one for each query, but got {got}")
    return array.reshape(count)


def several_vectors(answers: Any, count: int, width: int = 0) -> Array:
    """A fresh array with a row for each of `count` answers, all as long as `width` if that is set.

    Each is copied before the next is made, since a model may write them all into one array. A lone
    NaN stands for a failed query; if all are such, the array is flat.
    """
    rows = []
    for answer in answers if np.iterable(answers) else ():
        row = _numeric(answer, float)
        if row is None or not row.size:
            raise BadAnswer(f"expected real numbers for a query, but got {describe(answer)}")
        if row.ndim or not np.isnan(row):
            width = width or row.size
            if row.size != width:
                raise BadAnswer(f"expected {width} number(s) a query, as before, not {row.size}")
        rows.append(row.reshape(-1))
    if len(rows) != count:
        raise BadAnswer(f"expected {count} vector(s), one a query, but got {describe(answers)}")
    if not (width and count):
        return np.full(count, np.nan)
    return np.array([np.broadcast_to(row, width) for row in rows])


def _numeric(answer: Any, dtype: type) -> Array | None:
    try:
        if hasattr(answer, "mask") and np.ma.is_masked(answer):
            answer = np.ma.filled(answer.astype(float), np.nan)
        array = as_array(answer)
        numeric = array.dtype.kind in ("fiubc" if dtype is complex else "fiub")
        if numeric or (array.dtype.kind == "O" and isinstance(answer, numbers.Number)):
            return array.astype(dtype)
    except (TypeError, ValueError, OverflowError):
        pass
    return None
