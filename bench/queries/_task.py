"""One problem under one condition: what a solver sees of it, and the score that it earns."""

from __future__ import annotations

import math
import zlib
from bisect import bisect_right
from collections.abc import Iterator

import numpy as np

from ._problems import Problem, problem, shifted

CONDITIONS = ("clean", "float32", "noise")
NOISE = 1e-5
MAX_DIGITS = 8.0
ACCURACY, ERRORS = 1e-6, 100
"""A minimum is reached within this share of the gap, plus so many times the values' error."""


class Finished(BaseException):
    """Ends a run from inside the objective. Not an Exception, which some solvers swallow."""


class Task:
    """Counts queries, and scores the feasible point with the lowest value that was observed.

    The score is the digits of that point's true relative gap, so a lucky draw of noise can lower
    it. With a `budget`, `f` raises `Finished` when it is spent or the score can no longer change.
    """

    def __init__(
        self, problem: Problem, condition: str, seed: int | list[int], budget: float = math.inf
    ) -> None:
        if condition not in CONDITIONS:
            raise ValueError(f"condition must be one of {CONDITIONS}, not {condition!r}")
        self.problem = problem
        self.condition = condition
        self.budget = budget
        self.f_star = problem.f_star
        self.gap = float(problem.f(problem.x0)) - problem.f_star
        self.x0 = _single_start(problem) if condition == "float32" else problem.x0.copy()
        self.queries = 0
        self.best_x = problem.x0.copy()
        self.best_observed = math.inf
        self._noise = _normals(seed, NOISE * self.gap)
        self._improved_at = [0]
        self._true_values = [problem.f_star + self.gap]
        final = condition == "clean" and budget < math.inf
        self._enough = self.f_star + self.gap * 10**-MAX_DIGITS if final else -math.inf

    @property
    def bounds(self) -> list[tuple[float, float]] | None:
        """The box as pairs, infinite where a side is open; None if there is no box."""
        box = self.problem.box
        return None if box is None else list(zip(box[0].tolist(), box[1].tolist(), strict=True))

    @property
    def digits(self) -> float:
        return self.digits_after(self.queries)

    def digits_after(self, queries: float) -> float:
        value = self._true_values[bisect_right(self._improved_at, queries) - 1]
        return max(0.0, -math.log10(max((value - self.f_star) / self.gap, 10**-MAX_DIGITS)))

    def f(self, x: np.ndarray) -> float:
        """One query."""
        if self.queries >= self.budget or self.best_observed <= self._enough:
            raise Finished
        self.queries += 1
        if self.condition == "float32":
            true = float(self.problem.f(np.asarray(x, np.float32).astype(np.float64)))
            observed = float(np.float32(true))
        else:
            observed = true = float(self.problem.f(np.ascontiguousarray(x, np.float64)))
            if self.condition == "noise":
                observed += next(self._noise)
        if -math.inf < observed < self.best_observed and self._feasible(x):
            self.best_x, self.best_observed = np.array(x, np.float64), observed
            self._improved_at.append(self.queries)
            self._true_values.append(true)
        return observed

    def insist(self) -> None:
        """Let the solver go on past the last digit that is scored, to give its own verdict."""
        self._enough = -math.inf

    def verdict(self, x: np.ndarray, converged: bool) -> str:
        """Whether a solver that stopped at `x` was right to say that it had `converged`, or not."""
        x, problem = np.asarray(x, np.float64), self.problem
        value = float(problem.f(x))
        least = self.f_star if problem.basin is None else max(self.f_star, problem.basin(x))
        error = NOISE * self.gap if self.condition == "noise" else 0.0
        if self.condition == "float32":
            error = abs(float(np.spacing(np.float32(value))))
        if value - least <= ACCURACY * self.gap + ERRORS * error:
            return "converged" if converged else "false alarm"
        return "false verdict" if converged else "stalled"

    def _feasible(self, x: np.ndarray) -> bool:
        if self.problem.box is None:
            return True
        lower, upper = self.problem.box
        if self.condition == "float32":  # Judged as the objective sees it: after rounding.
            x, lower, upper = (np.asarray(v, np.float32) for v in (x, lower, upper))
        return bool((lower <= x).all() and (x <= upper).all())


def load(name: str, condition: str = "clean", seed: int = 0, budget: float = math.inf) -> Task:
    """The named problem under a condition, with the shift and the noise that belong to `seed`."""
    entropy = [seed, zlib.crc32(name.encode())]
    moved = shifted(problem(name), np.random.default_rng([*entropy, 1]))
    return Task(moved, condition, entropy, budget)


def _normals(seed: int | list[int], deviation: float) -> Iterator[float]:
    rng = np.random.default_rng(seed)
    while True:
        yield from rng.normal(0.0, deviation, 1024).tolist()


def _single_start(problem: Problem) -> np.ndarray:
    """The start in float32, moved back inside where rounding took it out of the box."""
    x = problem.x0.astype(np.float32)
    if problem.box is not None:
        x = np.where(x < problem.box[0], np.nextafter(x, np.float32(np.inf)), x)
        x = np.where(x > problem.box[1], np.nextafter(x, np.float32(-np.inf)), x)
    return x
