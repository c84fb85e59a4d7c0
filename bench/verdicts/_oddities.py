"""Rarer ways in which a real objective is awkward. Each has the minimum of the plain problem."""

from __future__ import annotations

import math
import zlib
from collections.abc import Callable

import numpy as np

from ._convex import Convex
from ._disguises import Job, Random, plain


def _through(problem: Convex, rng: Random, change: Callable[[float], float]) -> Job:
    return plain(problem, rng)._replace(f=lambda x: change(problem.gap(x)))


def large_offset(problem: Convex, rng: Random) -> Job:
    """A total energy, of which only the seventh digit onwards depends on the variables."""
    return _through(problem, rng, lambda gap: gap - 3.7e6)


def decibels(problem: Convex, rng: Random) -> Job:
    return _through(problem, rng, lambda gap: 10 * math.log10(max(gap, 0) + 1e-12))


def capped(problem: Convex, rng: Random) -> Job:
    """A score that saturates just above the start's."""
    return _through(problem, rng, lambda gap: min(gap, 1.02))


def unused_variables(problem: Convex, rng: Random) -> Job:
    d = len(problem.centre)
    return Job(
        lambda x: 0.01 + problem.gap(x[:d]), np.zeros(d + 2), lambda x: problem.gap(x[:d]), {}
    )


def redundant_variables(problem: Convex, rng: Random) -> Job:
    """Only the sum of the first and the last matters."""

    def gap(x: np.ndarray) -> float:
        return problem.gap(np.r_[x[0] + x[-1], x[1:-1]])

    return Job(lambda x: 0.01 + gap(x), np.zeros(len(problem.centre) + 1), gap, {})


def clipped_inputs(problem: Convex, rng: Random) -> Job:
    """The model clamps its inputs to a range that it does not declare."""

    def gap(x: np.ndarray) -> float:
        return problem.gap(x.clip(-2.1, 2.1))

    return Job(lambda x: 0.01 + gap(x), 0 * problem.centre, gap, {})


def printed_inputs(problem: Convex, rng: Random) -> Job:
    """The inputs reach the model with four decimals."""
    job = plain(problem, rng)
    return job._replace(f=lambda x: job.f(x.round(4)))


def solver_tolerance(problem: Convex, rng: Random) -> Job:
    """An inner iteration leaves an error of 1e-6 of the value, the same at the same point."""
    job = plain(problem, rng)
    return job._replace(f=lambda x: job.f(x) * (1 + 1e-6 * zlib.crc32(x.tobytes()) / 2**32))


def stale_answers(problem: Convex, rng: Random) -> Job:
    """One call in a hundred returns the answer of the call before."""
    job, last = plain(problem, rng), []

    def f(x: np.ndarray) -> float:
        last[:] = last if last and rng.random() < 0.01 else [job.f(x)]
        return last[0]

    return job._replace(f=f, repeatable=False)


def hole(problem: Convex, rng: Random) -> Job:
    """The model fails in a ball that lies half way to the minimum."""
    job, radius = plain(problem, rng), np.linalg.norm(problem.centre) / 4

    def f(x: np.ndarray) -> float:
        return job.f(x) if np.linalg.norm(x - problem.centre / 2) > radius else math.inf

    return job._replace(f=f)


ODDITIES = {
    oddity.__name__.replace("_", "-"): oddity
    for oddity in (
        *(large_offset, decibels, capped, unused_variables, redundant_variables),
        *(clipped_inputs, printed_inputs, solver_tolerance, stale_answers, hole),
    )
}
