"""The runs: L-BFGS-B cold and warm, and pgzoo with each kind of prior."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import minimize

from ._pair import Pair

BUDGET = 100  # Queries per variable.
BASELINES = ("cold", "warm")
PRIORS = ("surrogate", "none", "direction", "useless", "negated", "displaced")
SMOOTH_STEPS = [("forward", step) for step in (1e-6, 1e-8, 1e-4)]
ROUGH_STEPS = [(scheme, step) for step in (0.03, 0.1, 0.01) for scheme in ("central", "forward")]


class Outcome(NamedTuple):
    """`queries` is infinite if the target was not reached; `gap` is the least that was."""

    queries: float
    gap: float
    setting: str = ""


class _Finished(BaseException):
    """Ends a run from inside the objective."""


class _Counter:
    """The true function, which ends the run at the target or when the budget is spent."""

    def __init__(self, pair: Pair, budget: float) -> None:
        self._pair, self._budget = pair, budget
        self.queries, self.best, self.best_x = 0, math.inf, pair.x0

    def __call__(self, x: np.ndarray) -> float:
        self.queries += 1
        value = self._pair.f(x)
        if value < self.best:
            self.best, self.best_x = value, x.copy()
        if value <= self._pair.target or self.queries >= self._budget:
            raise _Finished
        return value

    def outcome(self, setting: str = "") -> Outcome:
        queries = self.queries if self.best <= self._pair.target else math.inf
        return Outcome(queries, self._pair.gap(self.best), setting)


def _lbfgsb(f: _Counter, x: np.ndarray, scheme: str, step: float) -> None:
    """Restarted from the best point for as long as that helps."""

    def value_and_gradient(x: np.ndarray) -> tuple[float, np.ndarray]:
        value, probes = f(x), step * np.eye(x.size)
        if scheme == "central":
            return value, np.array([f(x + h) - f(x - h) for h in probes]) / (2 * step)
        return value, np.array([f(x + h) - value for h in probes]) / step

    options = {"maxcor": 30, "ftol": 0, "gtol": 0}
    while True:
        before = f.best
        minimize(value_and_gradient, x, jac=True, method="L-BFGS-B", options=options)
        if f.best == before:
            return
        x = f.best_x


def baseline(pair: Pair, start: str, steps: list[tuple[str, float]]) -> Outcome:
    """The best of a few difference steps. Each runs only for as long as it could still win."""
    best = Outcome(math.inf, math.inf)
    for scheme, step in steps:
        f = _Counter(pair, min(BUDGET * pair.x0.size, best.queries))
        with suppress(_Finished):
            _lbfgsb(f, pair.warm if start == "warm" else pair.x0, scheme, step)
        best = min(best, f.outcome(f"{scheme} {step:g}"))
    return best


def prior(pair: Pair, kind: str) -> Any:
    """The `prior=` of a row."""
    from pgzoo import Surrogate

    value, gradient = pair.cheap.value, pair.cheap.gradient
    rng, d = np.random.default_rng(0), pair.x0.size
    distance = np.linalg.norm(pair.warm - pair.x0)
    away = rng.standard_normal(d) * distance / d**0.5
    # An unrelated bowl, as deep as the true function and with its bottom as far off.
    weights = rng.uniform(0.2, 1.8, d) * (pair.f(pair.x0) - pair.f_star) / distance**2
    centre = pair.x0 + away
    priors: dict[str, Callable[[], Any]] = {
        "surrogate": lambda: Surrogate(value, gradient=gradient),
        "none": lambda: None,
        "direction": lambda: gradient,
        "useless": lambda: Surrogate(
            lambda x: weights @ (x - centre) ** 2, gradient=lambda x: 2 * weights * (x - centre)
        ),
        "negated": lambda: Surrogate(lambda x: -value(x), gradient=lambda x: -gradient(x)),
        "displaced": lambda: Surrogate(
            lambda x: value(x - 3 * away), gradient=lambda x: gradient(x - 3 * away)
        ),
    }
    return priors[kind]()


def ours(pair: Pair, kind: str, seed: int) -> Outcome:
    import pgzoo

    budget = BUDGET * pair.x0.size
    f, guide = _Counter(pair, budget), prior(pair, kind)
    with suppress(_Finished), np.errstate(all="ignore"):
        pgzoo.minimize(f, pair.x0, budget=budget, target=pair.target, prior=guide, seed=seed)
    return f.outcome()
