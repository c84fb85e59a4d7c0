"""A simulator that gives a value and constraints in one call."""

from __future__ import annotations

from typing import Any

import numpy as np

from pgzoo import _checks
from pgzoo._errors import BadAnswer
from pgzoo._types import Array
from pgzoo.oracles._outputs import Outputs, numbers_in, vector_oracle


class Constrained:
    """A simulator that gives a value and constraints in one call, as the objective of `minimize`.

    Parameters
    ----------
    simulate : callable
        `simulate(x, *args)` returns `(value, constraints)`, and is one query. The constraints are
        a number, an array or a list of either, always as many. A NaN in them, or as the value,
        is a failed call. `Function(f, batched=True)` gives a pair for each of its points.
    equalities : int, default 0
        The first so many constraints must be zero. The others must be at most zero.
    tolerance : float, default 1e-6
        A point is feasible if no constraint is broken by more than this, in its own unit.

    Returns
    -------
    Constrained
        With it, a result's `x` is the best feasible point, or else the least infeasible one, and
        the result has `violation`, `constraints` and `report()`.

    Raises
    ------
    TypeError, ValueError
        An argument is of the wrong kind, or negative.

    Examples
    --------
    >>> def simulate(x):
    ...     return x[0] + x[1], [x @ x - 2]
    >>> result = pgzoo.minimize(pgzoo.Constrained(simulate), [0.5, 0.0], budget=200)
    >>> result.x.round(2), result.violation <= 1e-6
    (array([-1., -1.]), True)
    """

    _outermost = (
        "it goes straight to minimize or maximize, and the run measures the noise in its outputs. "
        "Put any wrapping, or a fixed seed, into its simulate"
    )

    @_checks.spell_checked
    def __init__(self, simulate: Any, equalities: int = 0, tolerance: float = 1e-6) -> None:
        vector_oracle("simulate", simulate)
        checked = Constraints(equalities, tolerance)
        self.simulate, self.equalities, self.tolerance = (
            simulate,
            checked.equalities,
            checked.tolerance,
        )

    def __repr__(self) -> str:
        return f"Constrained({self.simulate!r}, {self.equalities}, {self.tolerance})"


class Constraints(Outputs):
    """Rows that hold the value, then the equalities, then the inequalities."""

    name = "constraints"

    def __init__(self, equalities: int = 0, tolerance: float = 1e-6, sign: float = 1.0) -> None:
        self.equalities = _checks.whole("equalities", equalities, 0)
        self.tolerance = _checks.positive("tolerance", tolerance, or_zero=True)
        if self.equalities and not self.tolerance:
            raise ValueError("equalities need a positive tolerance: rounding alone breaks them")
        self._sign = sign

    def row(self, answer: Any, width: int) -> Array:
        if not (isinstance(answer, (tuple, list)) and len(answer) == 2):
            raise BadAnswer(f"expected (value, constraints), but got {_checks.describe(answer)}")
        value = numbers_in("the value", answer[0]).reshape(-1)
        if value.size != 1:
            raise BadAnswer(
                f"expected (value, constraints) with one value, but got {value.size} in its place"
            )
        constraints = _flat(answer[1])
        if width and len(constraints) != width - 1:
            if np.isfinite(value[0]):
                raise BadAnswer(
                    f"expected {width - 1} constraint(s) as before, but got {len(constraints)}"
                )
            return np.full(width, np.nan)
        return np.concatenate([value, constraints])

    def rows(self, answers: Any, count: int, width: int) -> Array:
        if np.iterable(answers):
            answers = (np.nan if _has_no_value(answer) else answer for answer in answers)
        return super().rows(answers, count, width)

    def values(self, rows: Array) -> Array:
        return np.where(np.isfinite(rows).all(axis=1), rows[:, 0], np.nan)

    def violations(self, rows: Array) -> Array:
        equalities = np.abs(rows[:, 1 : 1 + self.equalities])
        return np.max(np.hstack([equalities, rows[:, 1:]]), axis=1, initial=0.0)

    def excesses(self, rows: Array) -> Array:
        violations = self.violations(rows)
        return np.where(violations <= self.tolerance, 0.0, violations)

    def modelled(self, rows: Array) -> Array:
        return np.hstack([self._sign * rows[:, :1], rows[:, 1:]])

    def derivative_rows(self, derivative: Any, size: int) -> Array:
        parts = derivative if isinstance(derivative, tuple) else (derivative,)
        numbers = [numbers_in("the surrogate's gradient", part) for part in parts]
        if any(part.size % size or (part.ndim == 2 and part.shape[1] != size) for part in numbers):
            raise ValueError(
                "the surrogate's gradient must return (gradient, jacobian), the second with a row "
                f"for each constraint and {size} columns, not {[part.shape for part in numbers]}"
            )
        return np.vstack([part.reshape(-1, size) for part in numbers]).T

    def fault_in(self, row: Array) -> str:
        if np.isfinite(row).all() and len(row) <= self.equalities:
            return f"equalities={self.equalities}, but there are only {len(row) - 1} constraint(s)"
        return ""

    def findings(self, outputs: int, variables: int) -> dict[str, Any]:
        return {"equalities": self.equalities, "tolerance": self.tolerance}

    def settings(self) -> dict[str, Any]:
        return {"equalities": self.equalities, "feasibility tolerance": self.tolerance}


def _has_no_value(answer: Any) -> bool:
    """Whether a call has failed, so that what stands for its constraints does not matter."""
    pair = isinstance(answer, (tuple, list)) and len(answer) == 2
    return pair and isinstance(answer[0], (float, np.floating)) and not np.isfinite(answer[0])


def _flat(constraints: Any) -> Array:
    """A number, an array, or a list of either, as one vector."""
    if isinstance(constraints, (tuple, list)) and any(np.ndim(part) for part in constraints):
        return np.concatenate([_flat(part) for part in constraints])
    return numbers_in("the constraints", constraints).reshape(-1)
