"""The paper's functions and its biased prior, with the variables moved, reordered and flipped."""

from __future__ import annotations

import numpy as np

from pgzoo import problems

from ._job import Direction, Job


def biased(name: str, d: int) -> Job:
    problem, rng = getattr(problems, name)(d), np.random.default_rng(d)
    order, signs, x0 = rng.permutation(d), rng.choice([-1.0, 1.0], d), rng.standard_normal(d)
    back, offset = np.argsort(order), problem.x0 - signs * x0[order]

    def inner(x: np.ndarray) -> np.ndarray:
        return signs * x[order] + offset

    def direction(seed: int) -> Direction:
        prior = problems.biased_prior(problem, seed=seed)
        return lambda x: (signs * prior(inner(x)))[back]

    return Job(lambda x: float(problem(inner(x))), x0, problem.minimum, direction)
