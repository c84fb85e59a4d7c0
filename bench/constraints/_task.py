"""One problem under one condition: what a solver sees of it, and the scores that it earns."""

from __future__ import annotations

import math
import time

import numpy as np

from bench.queries._problems import Problem
from bench.queries._task import MAX_DIGITS, NOISE, Finished
from bench.vectors._runs import ScoredTask, digits_of

MEASURES = ("digits", "returned", "feasible")
"""The digits of the best point queried; those of the best feasible one, or else the least
infeasible, by the observed outputs; and whether that one was feasible."""
TOLERANCE = 1e-6


class Task(ScoredTask[tuple[float, float, float]]):
    """Charges each distinct point once, and keeps the `MEASURES` of its gap plus its violation.

    The gap is relative to that at the start, and each constraint to its size there if that is
    above one. Noise has 1e-5 of those sizes, and the tolerance is then five deviations.
    """

    def __init__(
        self,
        problem: Problem,
        equalities: int,
        condition: str,
        budget: int,
        seconds: float = math.inf,
        enough: float = MAX_DIGITS,
    ) -> None:
        super().__init__(problem, budget, enough, (0.0, 0.0, 0.0))
        self.equalities = equalities
        start = problem.f(problem.x0)
        gap = max(abs(start[0] - problem.f_star), 0.01 * abs(problem.f_star)) or 1.0
        self.sizes = np.append(gap, np.maximum(np.abs(start[1:]), 1.0))
        self.noisy, self._rng = condition == "noise", np.random.default_rng(0)
        self.tolerance = 5 * NOISE * self.sizes[1:].max() if self.noisy else TOLERANCE
        self._first_error, self._rank = self._error(start), (math.inf, math.inf)
        self._seen: dict[bytes, np.ndarray] = {}
        self._deadline, self.cut = time.process_time() + seconds, False

    def once(self, x: np.ndarray) -> np.ndarray:
        """The outputs for a peer, which asks for the value and the constraints separately."""
        key = np.asarray(x, float).tobytes()
        self.cut = time.process_time() > self._deadline
        if self.cut:
            raise Finished
        if key not in self._seen:
            self._seen[key] = self.outputs(x)
        return self._seen[key]

    def outputs(self, x: np.ndarray) -> np.ndarray:
        """One call."""
        digits, returned, feasible = self.history[-1]
        if self.calls >= self.budget or (
            digits >= self.enough and feasible and returned >= self.enough - 1
        ):
            raise Finished
        seen = true = np.array(self.problem.f(np.array(x, float)))
        if self.noisy:
            seen = true + NOISE * self.sizes * self._rng.standard_normal(len(true))
        lower, upper = self.problem.box
        if np.isfinite(true).all() and (lower <= x).all() and (x <= upper).all():
            own = digits_of(self._error(true) / self._first_error)
            violation, digits = self._violations(seen).max(initial=0), max(digits, own)
            rank = (violation * (violation > self.tolerance), seen[0])
            if rank < self._rank:
                self._rank, returned, feasible = rank, own, float(not rank[0])
        self.history.append((digits, returned, feasible))
        return seen

    def _violations(self, outputs: np.ndarray) -> np.ndarray:
        equal = np.arange(len(outputs) - 1) < self.equalities
        return np.where(equal, np.abs(outputs[1:]), outputs[1:].clip(0))

    def _error(self, outputs: np.ndarray) -> float:
        """A feasible point below the optimum lies in a better basin, and has no gap."""
        violation = (self._violations(outputs) / self.sizes[1:]).max(initial=0)
        gap = (outputs[0] - self.problem.f_star) / self.sizes[0]
        return (max(gap, 0.0) if violation <= TOLERANCE else abs(gap)) + violation
