"""Black boxes that answer with a vector, and what such an answer is worth.

Each answer becomes one row of floats, which is all that a gate, a worker or a checkpoint sees.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from pgzoo import _checks
from pgzoo._errors import BadAnswer
from pgzoo._types import Array
from pgzoo.oracles._callables import Function, offers
from pgzoo.oracles._difference import FiniteDifference
from pgzoo.oracles._injected import Distortion
from pgzoo.oracles._stochastic import Stochastic

_CODE = 1e6 - 1  # a lone number this large, in place of a vector, stands for a failure


class Outputs:
    """A kind of vector answer."""

    name = ""
    """What `Optimizer` calls it."""

    def row(self, answer: Any, width: int) -> Array:
        """A fresh row for `answer`, as long as `width` if that is set, or else a `BadAnswer`."""
        raise NotImplementedError

    def values(self, rows: Array) -> Array:
        """The value of each row, with the user's sign. NaN for a failed call."""
        raise NotImplementedError

    def violations(self, rows: Array) -> Array | None:
        """The worst violation of a constraint in each row, if there are constraints."""
        return None

    def excesses(self, rows: Array) -> Array:
        """What ranks rows before their values do: any violation beyond the tolerance."""
        return np.zeros(len(rows))

    def numbers(self, row: Array) -> Array:
        """The numbers in `row` that count, as the user gave them."""
        return row

    def modelled(self, rows: Array) -> Array:
        """The outputs that an engine models: a linear map of each row."""
        raise NotImplementedError

    def derivative_rows(self, derivative: Any, size: int) -> Array:
        """A surrogate's Jacobian as a row for each of `size` variables, for `modelled`."""
        raise NotImplementedError

    def settings(self) -> dict[str, Any]:
        """What a resumed run must have in common with this one, as plain data."""
        raise NotImplementedError

    def adopt(self, row: Array) -> None:
        """Take what all rows share from the first that was no failure."""

    def fault_in(self, row: Array) -> str:
        """After a first `row`: why the answers do not go with the user's options, if so."""
        return ""

    def findings(self, outputs: int, variables: int) -> dict[str, Any]:
        """What a report needs, given the counts of modelled outputs and of free variables."""
        return {}

    def rows(self, answers: Any, count: int, width: int) -> Array:
        """A row for each of `count` answers. If all have failed before any width is known, NaN."""
        rows: list[Array | None] = []
        for answer in answers if np.iterable(answers) else ():
            rows.append(None if _is_failure(answer, width) else self.row(answer, width))
            width = width if rows[-1] is None else len(rows[-1])
        if len(rows) != count:
            raise BadAnswer(
                f"expected the {self.name} of {count} point(s), one answer for each, but got "
                f"{_checks.describe(answers)}"
            )
        if not (width and count):
            return np.full(count, np.nan)
        return np.array([np.full(width, np.nan) if row is None else row for row in rows])


def _is_failure(answer: Any, width: int) -> bool:
    if not isinstance(answer, (int, float, np.floating)):
        return answer is np.ma.masked
    size = abs(float(answer))
    return not size < (_CODE if width and float(f"{size:.0e}") == size else np.inf)


def numbers_in(what: str, answer: Any, kinds: str = "fiub") -> Array:
    """`answer` as an array, with NaN where it is masked, or else a `BadAnswer` about `what`."""
    try:
        array = _checks.as_array(answer)
    except (TypeError, ValueError):
        array = np.array(None)
    if array.dtype.kind not in kinds:
        raise BadAnswer(f"expected numbers as {what}, but got {_checks.describe(answer)}")
    array = array.astype(complex if array.dtype.kind == "c" else float)
    return np.where(answer.mask, np.nan, array) if isinstance(answer, np.ma.MaskedArray) else array


class VectorFunction:
    """An oracle that hands on whatever `f` returns, copied before `f` can write to it again."""

    def __init__(self, f: Callable[..., Any], args: tuple[Any, ...], batched: bool) -> None:
        self._f, self._args, self.batched = f, args, batched

    def values(self, points: Array) -> Any:
        if self.batched:
            return _copied(self._f(points, *self._args))
        return [_copied(self._f(point, *self._args)) for point in points]


def _copied(answer: Any) -> Any:
    if isinstance(answer, (tuple, list)):
        return [_copied(part) for part in answer]
    return answer.copy() if isinstance(answer, np.ndarray) else answer


def vector_oracle(name: str, objective: Any, args: Any = ()) -> Any:
    """The oracle for `objective`: a callable, a `Function`, or one that gives a vector a point."""
    args = args if isinstance(args, tuple) else (args,)
    if isinstance(objective, Stochastic):
        raise TypeError(
            f"{name} cannot be Stochastic, which is for an objective that gives one number. Pass "
            "a plain callable: fix its seed, or leave it random and the run measures the noise"
        )
    if isinstance(objective, (Distortion, FiniteDifference)) or offers(objective, "derivatives"):
        raise ValueError(
            f"{type(objective).__name__} is for an objective that gives one number, so {name} "
            "cannot be one. Pass the plain callable"
        )
    if not offers(objective, "values") or isinstance(objective, (dict, type)):
        _checks.function(name, objective)
        return VectorFunction(objective, args, False)
    if args:
        raise ValueError("args is for a plain callable; bind them with functools.partial")
    if type(objective) is Function:
        return VectorFunction(objective._f, objective._args, objective.batched)
    return objective
