"""Oracles made from plain callables."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from pgzoo import _checks
from pgzoo._types import Array
from pgzoo.oracles._answers import one_number, several_numbers
from pgzoo.oracles._protocols import ValueOracle
from pgzoo.oracles._stochastic import Stochastic


class Function:
    """A value oracle from `f(x, *args) -> float`.

    With `batched=True`, `f` takes an array of shape `(n, *x0.shape)` and returns `n` values.
    """

    @_checks.spell_checked
    def __init__(
        self, f: Callable[..., Any], batched: bool = False, *, args: tuple[Any, ...] = ()
    ) -> None:
        _checks.function("f", f)
        self._f = f
        self._args = args if isinstance(args, tuple) else (args,)
        self.batched = bool(batched)

    def values(self, points: Array) -> Array:
        """One value for each of `points`."""
        points = np.asarray(points)
        dtype = complex if points.dtype.kind == "c" else float
        if self.batched:
            return several_numbers(self._f(points, *self._args), len(points), dtype)
        answers = np.empty(len(points), dtype)
        for i in range(len(points)):
            answers[i] = one_number(self._f(points[i], *self._args), dtype)
        return answers

    def __call__(self, x: Any) -> Any:
        return value_at(self, x)


class Directional:
    """A directional oracle from `jvp(x, v) -> float`, the derivative at `x` along `v`."""

    batched = False

    def __init__(self, jvp: Callable[[Array, Array], Any]) -> None:
        _checks.function("jvp", jvp)
        self._jvp = jvp

    def derivatives(self, x: Array, directions: Array) -> Array:
        """The derivative at `x` along each of `directions`."""
        return np.array([one_number(self._jvp(np.array(x), v)) for v in np.asarray(directions)])


def offers(oracle: object, method: str) -> bool:
    """Whether `oracle` answers the queries called `method`: "values" or "derivatives"."""
    return callable(getattr(oracle, method, None))


def is_batched(oracle: object) -> bool:
    """Whether `oracle` wants several queries a call."""
    return bool(getattr(oracle, "batched", True))


def as_value_oracle(name: str, objective: Any) -> ValueOracle:
    """`objective` if it is a value oracle, or else the one that calls it."""
    if offers(objective, "values") and not isinstance(objective, (dict, type)):
        return objective
    if isinstance(objective, Stochastic):
        raise TypeError(
            f"{name} cannot be Stochastic here, where no seed is chosen: give Stochastic to "
            "minimize itself, and put any wrapping into its f(x, seed)"
        )
    _checks.not_misplaced(name, objective)
    if not callable(objective):
        raise TypeError(
            f"{name} must be a callable or have a values(points) method, "
            f"not {_checks.describe(objective)}"
        )
    return Function(objective)


def value_at(oracle: ValueOracle, x: Any) -> Any:
    """The oracle's value at the single point `x`."""
    return oracle.values(np.asarray(x)[None])[0].item()
