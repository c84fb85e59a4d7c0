"""The peers, each on a grid of settings. Lengths are multiples of the best first step."""

from __future__ import annotations

import itertools
from collections import deque
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

import pgzoo

from ._job import Direction, Function, Job

Solver = Callable[[Function, Job, Direction, int], object]
ENDLESS = 10**9


def follow(f: Function, job: Job, prior: Direction, seed: int, step: float) -> None:
    """Step along the prior, and keep what gains."""
    x, value = job.x0, f(job.x0)
    while True:
        slope = prior(x)
        trial = x - step * slope / np.linalg.norm(slope)
        found = f(trial)
        x, value, step = (trial, found, 1.5 * step) if found < value else (x, value, 0.7 * step)


def guided_es(
    f: Function, job: Job, prior: Direction, seed: int, rate: float, kept: int, share: float
) -> None:
    """Maheswaranathan et al. (ICML 2019): mirrored pairs, partly in the span of recent priors.

    `rate` is the step for each unit of slope, and `share` the variance in the whole space.
    """
    rng, x, d = np.random.default_rng(seed), job.x0, len(job.x0)
    recent, radius = deque(maxlen=kept), job.step or 1e-5
    while True:
        recent.append(prior(x))
        rows = np.array(recent)
        rows /= np.linalg.norm(rows, axis=1, keepdims=True)
        factor = np.linalg.cholesky(rows @ rows.T + 1e-12 * np.eye(len(rows)))
        inside = np.linalg.solve(factor.T, rng.standard_normal(len(rows))) @ rows
        way = (share / d) ** 0.5 * rng.standard_normal(d) + (
            (1 - share) / len(rows)
        ) ** 0.5 * inside
        x = x - rate * (f(x + radius * way) - f(x - radius * way)) / (2 * radius) * way


def paper(f: Function, job: Job, prior: Direction, seed: int, method: object) -> None:
    oracle = pgzoo.FiniteDifference(f, job.step) if job.step else f
    pgzoo.minimize(oracle, job.x0, budget=ENDLESS, method=method, prior=prior, seed=seed)


def settings(job: Job) -> Iterator[tuple[str, Solver]]:
    """Each peer's settings by name."""
    slope = job.direction(0)(job.x0)
    steps, start = np.geomspace(1e-3, 1e4, 36), job.f(job.x0)
    gains = [start - job.f(job.x0 - t * slope / np.linalg.norm(slope)) for t in steps]
    step = steps[np.nanargmax(gains)]
    curvature = 2 * np.nanmax(gains) / step**2
    for share in (1, 0.1):
        yield f"follow {share}", partial(follow, step=share * step)
    for rate, (kept, share) in itertools.product((0.3, 1, 3, 10), ((1, 0.5), (10, 0.5), (10, 0.1))):
        solver = partial(guided_es, rate=rate / curvature / 3, kept=kept, share=share)
        yield f"Guided ES {rate} {kept} {share}", solver
    kinds = pgzoo.PRGF, pgzoo.PARS, pgzoo.HistoryPARS
    for kind, q, factor in itertools.product(kinds, (2, 10), (None, 0.3, 1, 3)):
        method = kind(q=q, lipschitz=factor and factor * curvature, directions="signs")
        yield f"{kind.__name__} {q} {factor}", partial(paper, method=method)
