"""What a job is, and the objective that scores a solver on it."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..surrogates._pair import Model, cached, minimum

MAX_DIGITS = 8.0
Function = Callable[[np.ndarray], float]
Direction = Callable[[np.ndarray], np.ndarray]


class Job(NamedTuple):
    """`direction` makes a fresh prior from a seed. `cheap` is the model behind it, if any."""

    f: Function
    x0: np.ndarray
    least: float
    direction: Callable[[int], Direction]
    cheap: Function | None = None
    step: float | None = None
    """The difference step that the peers are given, where rounding calls for a wide one."""


def paired(name: str, true: Model, cheap: Model, x0: np.ndarray) -> Job:
    """The true model's gradient serves to find its minimum, and no solver sees it."""
    found = cached(f"priors-{name}", lambda: {"least": np.array(true.value(minimum(true, x0)))})
    return Job(true.value, x0, float(found["least"]), lambda seed: cheap.gradient, cheap.value)


class Spent(BaseException):
    """Ends a run from inside the objective."""


class Scored:
    """The objective, which keeps the lowest value after each query and ends the run."""

    def __init__(self, f: Function, budget: int, target: float = -math.inf) -> None:
        self._f, self._budget, self._target = f, budget, target
        self.lowest: list[float] = []

    def __call__(self, x: np.ndarray) -> float:
        value = self._f(x)
        self.lowest.append(min([*self.lowest[-1:], value if math.isfinite(value) else math.inf]))
        if len(self.lowest) >= self._budget or value < self._target:
            raise Spent
        return value

    def digits(self, job: Job, queries: int) -> float:
        start, reached = job.f(job.x0), self.lowest[:queries][-1]
        gap = (reached - job.least) / (start - job.least)
        return -math.log10(min(max(gap, 10**-MAX_DIGITS), 1.0))
