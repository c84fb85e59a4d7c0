"""The paper's methods, each put together from directions, priors, an update rule and a pace."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

from pgzoo import _checks
from pgzoo._types import Array
from pgzoo.methods.core.solver import Method, Solver
from pgzoo.methods.core.task import Task
from pgzoo.methods.paper import pace
from pgzoo.methods.paper.accelerated import Accelerated
from pgzoo.methods.paper.descent import Descent, Sampling

DEFAULT_Q = 10
MAX_DIRECTIONS = 20_000
"""In one iteration. Their Gram matrix alone takes 3.2 GB."""


def fit_q(q: int | None, d: int, k: int) -> int:
    """`q`, or by default as much of 10 as `d` variables leave room for beside `k` priors."""
    room = max(0, d - k)
    if q is not None and q > room:
        raise ValueError(
            f"q={q} is more than {d} free variable(s) allow beside {k} prior(s): "
            + (f"use q={room} or less, or " if room else "")
            + "leave q out to have it fitted"
        )
    if (q or 0) + min(k, d) > MAX_DIRECTIONS:
        raise ValueError(f"q, memory and the priors may add up to {MAX_DIRECTIONS:,} at most")
    return min(DEFAULT_Q, max(room, 1)) if q is None else q


@dataclass(frozen=True)
class _Greedy(Method):
    q: int | None = None
    lipschitz: float | None = None
    directions: str = "sphere"

    _needs_prior: ClassVar[bool] = False

    def __post_init__(self) -> None:
        for name in ("q", "memory"):
            if getattr(self, name, None) is not None:
                object.__setattr__(self, name, _checks.whole(name, getattr(self, name)))
        if self.lipschitz is not None:
            object.__setattr__(self, "lipschitz", _checks.positive("lipschitz", self.lipschitz))
        _checks.one_of("directions", self.directions, ("sphere", "signs"))

    def _sampling(self, task: Task) -> Sampling:
        name, given = type(self).__name__, len(task.hints) + len(task.models)
        memory = getattr(self, "memory", 0) or 0
        if given and not (self._needs_prior or memory):
            raise ValueError(
                f"{name} takes no prior: leave prior out, or use PRGF, PARS or the default method"
            )
        if self._needs_prior and not given:
            raise ValueError(
                f"{name} needs a prior: pass prior=, or use HistoryPRGF or HistoryPARS, "
                "which make their own"
            )
        return Sampling(self.directions, fit_q(self.q, task.d, given + memory), memory)

    def _solver(self, task: Task, x: Array) -> Solver:
        return Descent(task, x, self._sampling(task), self.lipschitz)


@dataclass(frozen=True)
class _Accelerated(_Greedy):
    strong_convexity: float = 0.0
    restart: bool | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        tau = _checks.positive("strong_convexity", self.strong_convexity, or_zero=True)
        object.__setattr__(self, "strong_convexity", tau)
        if self.lipschitz is not None and tau > self.lipschitz:
            raise ValueError(f"strong_convexity={tau} cannot exceed lipschitz={self.lipschitz}")
        if self.restart not in (None, True, False):
            raise TypeError(f"restart must be True, False or None, not {self.restart!r}")

    def _choose_pace(self, task: Task, sampling: Sampling) -> pace.Pace:
        return pace.Constant(task.d, sampling.q + len(task.hints) + len(task.models))

    def _solver(self, task: Task, x: Array) -> Solver:
        sampling = self._sampling(task)
        restart = self.lipschitz is None if self.restart is None else bool(self.restart)
        rule = self._choose_pace(task, sampling)
        return Accelerated(task, x, sampling, self.lipschitz, rule, self.strong_convexity, restart)


@dataclass(frozen=True)
class RGF(_Greedy):
    """Random gradient-free descent: follow the gradient's projection on `q` random directions.

    Parameters
    ----------
    q : int, optional
        Random directions an iteration; priors come on top. By default 10, or as many as fit.
    lipschitz : float, optional
        The paper's L-hat, whose inverse is the step. By default it is estimated, at one more query
        an iteration.
    directions : {"sphere", "signs"}, default "sphere"
        The paper's random directions, or ones that are much cheaper to compute.

    Raises
    ------
    TypeError, ValueError
        An argument is of the wrong kind, or out of range.

    Examples
    --------
    >>> chain = pgzoo.problems.f1(20)
    >>> options = {"budget": 3000, "seed": 0}
    >>> result = pgzoo.minimize(chain, chain.x0, method=pgzoo.RGF(q=5), **options)
    >>> print(chain.gap(result.x) < 0.05)
    True
    """


@dataclass(frozen=True)
class PRGF(_Greedy):
    """Prior-guided RGF: the subspace also holds the run's `prior`, which is required.

    Parameters
    ----------
    q, lipschitz, directions
        As in `RGF`.

    Raises
    ------
    TypeError, ValueError
        An argument is of the wrong kind, or out of range.

    Examples
    --------
    >>> chain = pgzoo.problems.f1(20)
    >>> options = {"budget": 3000, "seed": 0, "prior": chain.gradient}
    >>> result = pgzoo.minimize(chain, chain.x0, method=pgzoo.PRGF(q=5), **options)
    >>> print(chain.gap(result.x) < 0.05)
    True
    """

    _needs_prior = True


@dataclass(frozen=True)
class HistoryPRGF(_Greedy):
    """PRGF with its last steps as priors, which makes up for too large a `lipschitz`.

    Parameters
    ----------
    q, lipschitz, directions
        As in `RGF`.
    memory : int, default 1
        How many of its last steps serve as priors.

    Raises
    ------
    TypeError, ValueError
        An argument is of the wrong kind, or out of range.

    Examples
    --------
    >>> chain = pgzoo.problems.f1(20)
    >>> options = {"budget": 3000, "seed": 0}
    >>> result = pgzoo.minimize(chain, chain.x0, method=pgzoo.HistoryPRGF(q=5), **options)
    >>> print(chain.gap(result.x) < 0.05)
    True
    """

    memory: int = 1


@dataclass(frozen=True)
class ARS(_Accelerated):
    """Accelerated random search: RGF with Nesterov's momentum.

    Parameters
    ----------
    q, lipschitz, directions
        As in `RGF`.
    strong_convexity : float, default 0
        A lower bound on the objective's curvature, if one is known.
    restart : bool, optional
        Drop the momentum when the value rises. By default, only if `lipschitz` is estimated.

    Raises
    ------
    TypeError, ValueError
        An argument is of the wrong kind, or out of range.

    Examples
    --------
    >>> chain = pgzoo.problems.f1(20)
    >>> options = {"budget": 3000, "seed": 0}
    >>> result = pgzoo.minimize(chain, chain.x0, method=pgzoo.ARS(q=5), **options)
    >>> print(chain.gap(result.x) < 0.05)
    True
    """


@dataclass(frozen=True)
class NaivePARS(_Accelerated):
    """ARS with the run's `prior` in place of a random direction. It has no guarantee.

    Parameters
    ----------
    q, lipschitz, directions, strong_convexity, restart
        As in `ARS`.

    Raises
    ------
    TypeError, ValueError
        An argument is of the wrong kind, or out of range.

    Examples
    --------
    >>> chain = pgzoo.problems.f1(20)
    >>> options = {"budget": 3000, "seed": 0, "prior": chain.gradient}
    >>> result = pgzoo.minimize(chain, chain.x0, method=pgzoo.NaivePARS(q=5), **options)
    >>> print(chain.gap(result.x) < 0.05)
    True
    """

    _needs_prior = True


@dataclass(frozen=True)
class PARS(_Accelerated):
    """Prior-guided ARS, whose momentum grows with the measured quality of the run's `prior`.

    Parameters
    ----------
    q, lipschitz, directions, strong_convexity, restart
        As in `ARS`.
    theta : {"practical", "verified"}, default "practical"
        The paper's PARS-Impl, or its PARS-Est, which costs more queries and has the proof.

    Raises
    ------
    TypeError, ValueError
        An argument is of the wrong kind, or out of range.

    Examples
    --------
    >>> chain = pgzoo.problems.f1(20)
    >>> options = {"budget": 3000, "seed": 0, "prior": chain.gradient}
    >>> result = pgzoo.minimize(chain, chain.x0, method=pgzoo.PARS(q=5), **options)
    >>> print(chain.gap(result.x) < 0.05)
    True
    """

    theta: str = "practical"

    _needs_prior = True

    def __post_init__(self) -> None:
        super().__post_init__()
        _checks.one_of("theta", self.theta, ("practical", "verified"))

    def _choose_pace(self, task: Task, sampling: Sampling) -> pace.Pace:
        kind = pace.FixedPoint if self.theta == "practical" else pace.Verified
        return kind(task, sampling.kind, sampling.q)


@dataclass(frozen=True)
class HistoryPARS(_Accelerated):
    """PARS with its last steps as priors.

    Parameters
    ----------
    q, lipschitz, directions, strong_convexity, restart
        As in `ARS`.
    memory : int, default 1
        How many of its last steps serve as priors.

    Raises
    ------
    TypeError, ValueError
        An argument is of the wrong kind, or out of range.

    Examples
    --------
    >>> chain = pgzoo.problems.f1(20)
    >>> options = {"budget": 3000, "seed": 0}
    >>> result = pgzoo.minimize(chain, chain.x0, method=pgzoo.HistoryPARS(q=5), **options)
    >>> print(chain.gap(result.x) < 0.05)
    True
    """

    memory: int = 1

    def _choose_pace(self, task: Task, sampling: Sampling) -> pace.Pace:
        return pace.Previous()
