"""What a job is, and how a solver's point is scored."""

from __future__ import annotations

from collections.abc import Callable
from statistics import fmean
from typing import Any, NamedTuple

import numpy as np

Sampled = Callable[[np.ndarray, int], float]
SCORING_SEEDS = 2 * 10**9
"""The first of the seeds on which points are scored."""


class Job(NamedTuple):
    """`f(x, seed)` is to be minimised, and `true` is its mean."""

    f: Sampled
    true: Callable[[np.ndarray], float]
    x0: np.ndarray
    budget: int
    size: float
    """The length of which the peers' settings are multiples. pgzoo is not told it."""
    bounds: tuple[Any, Any] = (-np.inf, np.inf)
    least: float | None = None
    """The minimum, if it is known. Else the lowest that any solver reached stands for it."""
    takes_seeds: bool = True
    simopt: Any = None


def mean_of(f: Sampled, count: int) -> Callable[[np.ndarray], float]:
    return lambda x: fmean(f(x, SCORING_SEEDS + k) for k in range(count))
