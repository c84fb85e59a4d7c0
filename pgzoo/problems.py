"""The paper's four test functions, and its biased prior.

problem = pgzoo.problems.f2(256)
result = pgzoo.minimize(problem, problem.x0, budget=5_000)
problem.gap(result.x)
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pgzoo import _checks
from pgzoo._types import Array
from pgzoo.methods.numerics.vectors import norm
from pgzoo.oracles._protocols import DirectionalOracle

__all__ = ["Problem", "biased_prior", "f1", "f2", "f3", "f4"]


@dataclass(frozen=True, eq=False)
class Problem:
    """A test function, as made by `f1` to `f4`: a callable, and a batched value oracle.

    Attributes
    ----------
    name : str
        Its name in the paper.
    x0, minimizer : ndarray
        The paper's start, and the point of the minimum.
    minimum : float
        The value there.
    lipschitz : float or None
        A Lipschitz constant of the gradient, the paper's L; `None` if there is none.
    strong_convexity : float
        The least curvature, the paper's tau; zero if the function is not strongly convex.
    radius : float or None
        The paper's R: how far from the minimiser a point as good as `x0` can be; if convex.

    Examples
    --------
    >>> problem = pgzoo.problems.f2(10)
    >>> print(problem.gap(problem.x0), problem.gap(problem.minimizer))
    1.0 0.0
    """

    name: str
    x0: Array = field(repr=False)
    minimizer: Array = field(repr=False)
    minimum: float
    lipschitz: float | None
    strong_convexity: float
    radius: float | None
    _value: Callable[[Array], Array] = field(repr=False)
    _gradient: Callable[[Array], Array] = field(repr=False)

    def __post_init__(self) -> None:
        self.x0.flags.writeable = self.minimizer.flags.writeable = False

    @property
    def d(self) -> int:
        """The number of variables."""
        return len(self.x0)

    @property
    def initial_gap(self) -> float:
        """The value at `x0` less the minimum."""
        return float(self(self.x0)) - self.minimum

    @property
    def exact(self) -> DirectionalOracle:
        """The oracle that the theorems assume: exact directional derivatives, and no values."""
        return _Exact(self)

    def __call__(self, x: Any) -> Any:
        """The value at a point, or at each point along the last axis of an array."""
        return self.values(x)[()]

    def values(self, points: Any) -> Array:
        """One value for each of `points`, which may be complex."""
        points = self._points(points)
        with np.errstate(over="ignore", invalid="ignore"):
            return np.asarray(self._value(points))

    def gradient(self, x: Any) -> Array:
        """The gradient at a point, or at each of several."""
        points = self._points(x)
        with np.errstate(over="ignore", invalid="ignore"):
            return self._gradient(points)

    def gap(self, x: Any) -> Any:
        """How far the value is above the minimum, as a share of `initial_gap`."""
        return (self(x) - self.minimum) / self.initial_gap

    def _points(self, x: Any) -> Array:
        is_complex = isinstance(x, np.ndarray) and x.dtype.kind == "c"
        points = x if is_complex else _checks.real_array("x", x, finite=False)
        if points.shape[-1:] != self.x0.shape:
            raise ValueError(
                f"{self.name} takes points of length {self.d}, not of shape {points.shape}"
            )
        return points


@dataclass(frozen=True)
class _Exact:
    problem: Problem

    def derivatives(self, x: Array, directions: Array) -> Array:
        with np.errstate(over="ignore", invalid="ignore"):
            return directions @ self.problem.gradient(x)


def _squares(x: Array) -> Array:
    return np.einsum("...i,...i->...", x, x)


def _chain(x: Array) -> Array:
    first, last = x[..., 0], x[..., -1]
    return (first * first + _squares(x[..., 1:] - x[..., :-1]) + last * last) / 2 - first


def _chain_gradient(x: Array) -> Array:
    gradient = 2 * x
    gradient[..., 1:] -= x[..., :-1]
    gradient[..., :-1] -= x[..., 1:]
    gradient[..., 0] -= 1
    return gradient


def f1(d: int) -> Problem:
    """Nesterov's worst smooth convex function: a chain of springs, pulled at one end.

    Parameters
    ----------
    d : int
        The number of variables.

    Returns
    -------
    Problem
        With the paper's start.

    Raises
    ------
    TypeError, ValueError
        `d` is too small, or no whole number.

    Examples
    --------
    >>> pgzoo.problems.f1(10).lipschitz
    4.0
    """
    d = _checks.whole("d", d)
    gap = d / (2 * (d + 1))
    tau = 4 * math.sin(math.pi / (2 * (d + 1))) ** 2
    minimizer = np.arange(d, 0, -1) / (d + 1)
    radius = math.sqrt(2 * gap / tau)
    return Problem("f1", np.zeros(d), minimizer, -gap, 4.0, tau, radius, _chain, _chain_gradient)


class _Ellipsoid:
    """The sum of (i / d) x_i^2, and Huber's function of its root."""

    def __init__(self, d: int) -> None:
        self.weights = np.arange(1, d + 1) / d

    def value(self, x: Array) -> Array:
        return (x * x) @ self.weights

    def gradient(self, x: Array) -> Array:
        return 2 * self.weights * x

    def huber(self, x: Array) -> Array:
        square = self.value(x)
        return np.where(square.real <= 1, square / 2, np.sqrt(square) - 0.5)

    def huber_gradient(self, x: Array) -> Array:
        return self.weights * x / np.maximum(np.sqrt(self.value(x)), 1.0)[..., None]


def _on_first_axis(d: int, length: float) -> Array:
    return np.append(length, np.zeros(d - 1))


def f2(d: int) -> Problem:
    """A quadratic with curvatures from 2 / d to 2, started along the flattest axis.

    Parameters
    ----------
    d : int
        The number of variables.

    Returns
    -------
    Problem
        With the paper's start.

    Raises
    ------
    TypeError, ValueError
        `d` is too small, or no whole number.

    Examples
    --------
    >>> pgzoo.problems.f2(10).strong_convexity
    0.2
    """
    d = _checks.whole("d", d)
    shape, x0 = _Ellipsoid(d), _on_first_axis(d, d)
    return Problem("f2", x0, np.zeros(d), 0.0, 2.0, 2 / d, float(d), shape.value, shape.gradient)


def _rosenbrock(x: Array) -> Array:
    head = x[..., :-1]
    return 100 * _squares(head * head - x[..., 1:]) + _squares(head - 1)


def _rosenbrock_gradient(x: Array) -> Array:
    head = x[..., :-1]
    bend = 200 * (head * head - x[..., 1:])
    gradient = np.zeros_like(x)
    gradient[..., :-1] = 2 * (head * bend + head - 1)
    gradient[..., 1:] -= bend
    return gradient


def f3(d: int) -> Problem:
    """Rosenbrock's function of at least two variables. It is not convex, and has no global L.

    Parameters
    ----------
    d : int
        The number of variables.

    Returns
    -------
    Problem
        With the paper's start.

    Raises
    ------
    TypeError, ValueError
        `d` is too small, or no whole number.

    Examples
    --------
    >>> pgzoo.problems.f3(10).lipschitz is None
    True
    """
    d = _checks.whole("d", d, 2)
    return Problem(
        "f3", np.zeros(d), np.ones(d), 0.0, None, 0.0, None, _rosenbrock, _rosenbrock_gradient
    )


def f4(d: int) -> Problem:
    """Huber's function of the root of `f2`: far smoother at the start than at the minimum.

    Parameters
    ----------
    d : int
        The number of variables.

    Returns
    -------
    Problem
        With the paper's start.

    Raises
    ------
    TypeError, ValueError
        `d` is too small, or no whole number.

    Examples
    --------
    >>> pgzoo.problems.f4(10).minimum
    0.0
    """
    d = _checks.whole("d", d)
    shape, radius = _Ellipsoid(d), 5 * math.sqrt(d)
    x0 = _on_first_axis(d, radius)
    return Problem("f4", x0, np.zeros(d), 0.0, 1.0, 0.0, radius, shape.huber, shape.huber_gradient)


def biased_prior(
    problem: Problem, *, bias: Any = None, noise: float = 1.5, seed: int | None = None
) -> Callable[[Array], Array]:
    """The paper's prior: the direction of the unit gradient plus `bias` plus a random vector.

    Parameters
    ----------
    problem : Problem
        Whose gradient it guesses.
    bias : array_like, optional
        A fixed vector, by default the unit vector of the paper's experiments.
    noise : float, default 1.5
        The length of the random vector. That is fresh at every call, so make a new prior to repeat
        a run.
    seed : int, optional
        Of the random vectors.

    Returns
    -------
    callable
        `x -> direction`, to pass as `prior=`.

    Raises
    ------
    TypeError, ValueError
        An argument is of the wrong kind, or out of range.

    Examples
    --------
    >>> problem = pgzoo.problems.f2(100)
    >>> pgzoo.problems.biased_prior(problem, seed=0)(problem.x0).shape
    (100,)
    """
    if not isinstance(problem, Problem):
        raise TypeError(f"problem must be a Problem such as f1(d), not {_checks.describe(problem)}")
    if bias is None:
        bias = _unit(np.random.RandomState(0).standard_normal(problem.d))
    fixed = _checks.real_array("bias", bias).astype(np.float64)
    if fixed.shape != problem.x0.shape:
        raise ValueError(f"bias must have shape {problem.x0.shape}, not {fixed.shape}")
    length = _checks.positive("noise", noise, or_zero=True)
    rng = np.random.default_rng(_checks.seed(seed))

    def prior(x: Array) -> Array:
        fresh = length * _unit(rng.standard_normal(len(fixed)))
        return _unit(_unit(problem.gradient(x)) + fixed + fresh)

    return prior


def _unit(vector: Array) -> Array:
    length = norm(vector)
    return vector / length if 0 < length < math.inf else np.zeros_like(vector)
