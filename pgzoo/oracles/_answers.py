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
        raise BadAnswer(f"expected one real number for a query, but got {describe(answer)}")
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
