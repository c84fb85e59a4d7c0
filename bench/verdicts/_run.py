"""One run, and what it shows."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

import pgzoo

from . import _nist
from ._convex import draw
from ._disguises import DISGUISES, Job
from ._oddities import ODDITIES

JOBS = DISGUISES | ODDITIES
MAX_DIGITS = 8.0
DIGITS_AT, BUDGET, NIST_BUDGET = 100, 300, 1000
"""In queries for each variable."""
FAR = 100
"""A verdict is false if the gap is so many times the job's accuracy."""


class Outcome(NamedTuple):
    name: str
    status: str
    queries: int
    gap: float
    digits: float
    reached: bool
    false: bool
    repeats: int
    """Queries of a repeatable objective at a point that it had had before."""


def solve(name: str, job: Job, budget: int, seed: int) -> Outcome:
    seen: set[bytes] = set()
    d, early = len(job.x0), [job.x0]

    def f(x: np.ndarray) -> float:
        seen.add(x.tobytes())
        return job.f(x)

    def note(iteration: pgzoo.Iteration) -> None:
        if iteration.nfev <= DIGITS_AT * d:
            early[0] = iteration.best_x

    with np.errstate(all="ignore"):
        result = pgzoo.minimize(
            f, job.x0, budget=budget * d, seed=seed, callback=note, **job.options
        )
        gap = job.gap(result.x)
        first = gap if result.nfev <= DIGITS_AT * d else job.gap(early[0])
    digits = -math.log10(min(max(first, 10**-MAX_DIGITS), 1.0))
    false = result.status is pgzoo.Status.CONVERGED and not gap <= FAR * job.accuracy
    repeats = result.nfev - len(seen) if job.repeatable else 0
    reached = bool(gap <= job.accuracy)
    return Outcome(name, result.status.name, result.nfev, gap, digits, reached, false, repeats)


def disguised(disguise: str, number: int) -> Outcome:
    problem = draw(number, kinked=disguise == "kinks")
    job = JOBS[disguise](problem, np.random.default_rng([number, 1]))
    return solve(f"{number} {problem.name}", job, BUDGET, number)


def regression(name: str, start: int, seed: int) -> Outcome:
    return solve(f"{name} start {start + 1} seed {seed}", _nist.job(name, start), NIST_BUDGET, seed)
