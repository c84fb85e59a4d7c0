"""Oracles made from plain callables."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from pgzoo import _checks
from pgzoo._types import Array
from pgzoo.oracles._answers import one_number, several_numbers
from pgzoo.oracles._protocols import ValueOracle
from pgzoo.oracles._stochastic import Sampled, Stochastic


class Function:
    """A value oracle from a callable. Its main use is to say that the callable takes batches.

    Parameters
    ----------
    f : callable
        `f(x, *args)` returns one number.
    batched : bool, default False
        Whether `f` takes an array of shape `(n, *x0.shape)` instead, and returns `n` values. Each
        point is still one query.
    args : tuple, optional
        Further arguments for `f`.

    Raises
    ------
    TypeError
        `f` is not callable.

    Examples
    --------
    >>> wells = np.array([[0.0, 0.0], [4.0, 0.0], [0.0, 4.0], [5.0, 5.0]])
    >>> def piping(sites):
    ...     return np.linalg.norm(sites[:, None] - wells, axis=2).sum(axis=1)
    >>> pgzoo.minimize(pgzoo.Function(piping, batched=True), [1.0, 3.0], budget=200).x.round(2)
    array([2., 2.])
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
    """A directional oracle from a callable, such as a forward-mode derivative.

    With derivatives alone, a result's `x` is the last iterate and its `fun` is NaN.

    Parameters
    ----------
    jvp : callable
        `jvp(x, v)` returns the derivative at `x` along `v`, and is one query.

    Raises
    ------
    TypeError
        `jvp` is not callable.

    Examples
    --------
    >>> valley = pgzoo.problems.f3(2)
    >>> slopes = pgzoo.Directional(lambda x, v: valley.gradient(x) @ v)
    >>> pgzoo.minimize(slopes, valley.x0, budget=500, seed=0).x.round(3)
    array([1., 1.])
    """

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


def plain_call(oracle: object) -> Callable[..., Any] | None:
    """What `oracle` does for one query, if that is only to call the user's function."""
    if not isinstance(oracle, (Function, Sampled)) or type(oracle) not in (Function, Sampled):
        return None  # a subclass may do more
    f, args = oracle._f, oracle._args
    if oracle.batched or "values" in vars(oracle):
        return None
    return (lambda *query: f(*query, *args)) if args else f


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
