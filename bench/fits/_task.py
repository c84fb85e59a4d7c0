"""One fit under one condition: what a solver sees of it, and the score that it earns."""

from __future__ import annotations

import math

import numpy as np

from bench.queries._problems import Problem
from bench.queries._task import MAX_DIGITS, NOISE, Finished
from bench.vectors._runs import ScoredTask, digits_of


class Task(ScoredTask[float]):
    """Counts calls, and scores the true gap of the point whose observed sum of squares is lowest.

    Under noise each residual has a deviation of 1e-5 times the residuals' norm at the start.
    """

    def __init__(
        self, problem: Problem, condition: str, seed: int, budget: float, enough: float = MAX_DIGITS
    ) -> None:
        super().__init__(problem, budget, enough, 0.0)
        start = problem.f(problem.x0)
        self.gap = float(start @ start) - problem.f_star
        self.deviation = NOISE * np.linalg.norm(start) if condition == "noise" else 0.0
        self._rng, self._lowest = np.random.default_rng(seed), math.inf

    def residuals(self, x: np.ndarray) -> np.ndarray:
        """One call."""
        digits = self.history[-1]
        if self.calls >= self.budget or digits >= self.enough:
            raise Finished
        seen = true = np.asarray(self.problem.f(np.array(x, float)), float)
        if self.deviation:
            seen = true + self.deviation * self._rng.standard_normal(len(true))
        if seen @ seen < self._lowest:
            self._lowest, share = seen @ seen, (true @ true - self.problem.f_star) / self.gap
            digits = digits_of(share)
        self.history.append(digits)
        return seen
