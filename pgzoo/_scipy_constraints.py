"""SciPy's three forms of constraint, as one simulator for `Constrained`."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from pgzoo import _checks
from pgzoo._types import Array


class _Limits(NamedTuple):
    """`lower <= fun(x) <= upper`."""

    fun: Callable[[Array], Any]
    lower: Any
    upper: Any


def read_constraints(constraints: Any) -> list[_Limits]:
    """From a dict, a `LinearConstraint` or a `NonlinearConstraint`, or a sequence of them."""
    if constraints is None:
        return []
    single = isinstance(constraints, dict) or not np.iterable(constraints)
    return [_read(each) for each in ([constraints] if single else constraints)]


def _read(constraint: Any) -> _Limits:
    if isinstance(constraint, dict):
        kind, fun = str(constraint.get("type")).lower(), constraint.get("fun")
        _checks.one_of("a constraint's type", kind, ("eq", "ineq"))
        _checks.function("a constraint's fun", fun)
        args = constraint.get("args", ())
        return _Limits(lambda x: constraint["fun"](x, *args), 0.0, 0.0 if kind == "eq" else np.inf)
    if not (hasattr(constraint, "lb") and (hasattr(constraint, "A") or hasattr(constraint, "fun"))):
        raise TypeError(
            "constraints must be dicts, LinearConstraint or NonlinearConstraint, "
            f"not {_checks.describe(constraint)}"
        )
    if np.any(constraint.keep_feasible):
        raise ValueError(
            "pgzoo cannot promise keep_feasible=True: its calls may break any constraint but the "
            "bounds. Change variables so that the limit is a bound, or return NaN beyond it"
        )
    fun = constraint.A.dot if hasattr(constraint, "A") else constraint.fun
    return _Limits(fun, constraint.lb, constraint.ub)


class Simulator:
    """Gives `fun` and all the `limits` at a point: the equalities, then what must be at most zero.

    Their sizes show only in a call. That is made at `x0`, and serves the first query too.
    """

    def __init__(self, fun: Callable[..., Any], limits: list[_Limits], x0: Array) -> None:
        self._fun, self._limits = fun, limits
        parts = self._parts(x0)
        self._first: tuple[Array, Array] | None = x0.copy(), np.concatenate(parts)
        sized = list(zip(limits, map(len, parts), strict=True))
        try:
            self._lower = np.concatenate([np.broadcast_to(each.lower, n) for each, n in sized])
            self._upper = np.concatenate([np.broadcast_to(each.upper, n) for each, n in sized])
        except ValueError:
            raise ValueError(
                "a constraint's lb and ub must have one entry, or one for each value"
            ) from None
        if not (self._lower <= self._upper).all():
            raise ValueError("a constraint's lb must be at most its ub")
        self._equal = self._lower == self._upper
        self.equalities = int(self._equal.sum())

    def __call__(self, x: Array, *args: Any) -> tuple[Any, Array]:
        (first, self._first), equal = (self._first, None), self._equal
        value = self._fun(x.copy(), *args)
        found = (
            first[1] if first and np.array_equal(first[0], x) else np.concatenate(self._parts(x))
        )
        if len(found) != len(equal):
            raise ValueError(f"the constraints gave {len(found)} values, and before {len(equal)}")
        below, above = ~equal & np.isfinite(self._lower), ~equal & np.isfinite(self._upper)
        sides = (equal, self._lower, 1), (below, self._lower, -1), (above, self._upper, 1)
        return value, np.concatenate([sign * (found[at] - side[at]) for at, side, sign in sides])

    def _parts(self, x: Array) -> list[Array]:
        found = (each.fun(x.copy()) for each in self._limits)
        return [_checks.real_array("a constraint", part, finite=False).flatten() for part in found]
