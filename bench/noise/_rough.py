"""Repeatable objectives with stairs, kinks or ripples on a bowl."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress

import numpy as np

import pgzoo

from ..priors._job import Job, Scored, Spent
from ..verdicts._convex import draw

BUDGETS = 10, 30, 100, 300
"""In queries for each variable."""
Function = Callable[[np.ndarray], float]


def _stairs(gap: Function, centre: np.ndarray) -> Function:
    """Rounding inside the model, of mixtures of the variables."""
    mixing = np.linalg.qr(np.random.default_rng(0).standard_normal((len(centre),) * 2))[0]
    return lambda x: gap(centre + 0.1 * np.round(mixing @ (x - centre) / 0.1) @ mixing)


def _ripples(gap: Function, centre: np.ndarray) -> Function:
    return lambda x: (
        gap(x) * (1 + 0.3 * np.mean(np.sin(15 * (x - centre)) ** 2))
        + 0.01 * np.mean(np.sin(10 * (x - centre)) ** 2)
    )


def _grit(gap: Function, centre: np.ndarray) -> Function:
    """Fine roughness in proportion to the value, as rounded activations give."""
    return lambda x: gap(x) * (1 + 0.1 * np.sin(1e5 * np.cumsum(x)).sum() / len(x) ** 0.5)


KINDS = {"stairs": _stairs, "ripples": _ripples, "grit": _grit, "kinks": lambda gap, centre: gap}
NUMBERS = 2, 3, 4, 5, 6, 10, 11, 12
"""Of the convex problems: 5 to 30 variables."""


def job(kind: str, number: int) -> Job:
    problem = draw(number, kinked=kind == "kinks")
    f = KINDS[kind](problem.gap, problem.centre)
    return Job(f, np.zeros(len(problem.centre)), 0.0, lambda seed: lambda x: x)


def _pycma(f: Function, x0: np.ndarray, seed: int, sigma: float) -> None:
    import cma

    options = {"seed": seed + 1, "verbose": -9, "tolfun": 0, "tolfunhist": 0}
    cma.fmin2(f, x0, sigma, options, restarts=9)


def _powell(f: Function, x0: np.ndarray, seed: int) -> None:
    from scipy.optimize import minimize

    minimize(f, x0, method="Powell", options={"ftol": 0, "xtol": 1e-3, "maxfev": 10**9})


SOLVERS: dict[str, Callable[[Function, np.ndarray, int], object]] = {
    "pgzoo": lambda f, x0, seed: pgzoo.minimize(f, x0, budget=10**9, seed=seed),
    "CMA-ES 0.3": lambda f, x0, seed: _pycma(f, x0, seed, 0.3),
    "CMA-ES 1": lambda f, x0, seed: _pycma(f, x0, seed, 1.0),
    "Powell": _powell,
}


def digits(solver: str, kind: str, number: int) -> list[float]:
    one = job(kind, number)
    d = len(one.x0)
    f = Scored(one.f, BUDGETS[-1] * d)
    f(one.x0)
    with suppress(Spent), np.errstate(all="ignore"):
        SOLVERS[solver](f, one.x0, number)
    return [f.digits(one, budget * d + 1) for budget in BUDGETS]
