"""pgzoo, and the peers on a grid of settings. Each returns its point."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import pgzoo

from . import _simopt
from ._job import Job

Solver = Callable[[Job, bool, int], np.ndarray]
"""Of a job, whether samples may be shared, and a seed."""
CALIBRATION = 8
ARS_DIRECTIONS, ARS_KEPT = 8, 4


class _Calls:
    """The objective within its box. With shared samples, `renew` changes the sample."""

    def __init__(self, job: Job, shared: bool, seed: int) -> None:
        self._job, self._shared, self.count = job, shared, 0
        self.rng = np.random.default_rng(seed)
        self.renew()

    def renew(self) -> None:
        self._sample = int(self.rng.integers(1, 10**9))

    def clip(self, x: np.ndarray) -> np.ndarray:
        return np.clip(x, *self._job.bounds)

    def __call__(self, x: np.ndarray) -> float:
        self.count += 1
        if not self._shared:
            self.renew()
        return self._job.f(self.clip(np.asarray(x)), self._sample)

    def mirrored(self, x: np.ndarray, offset: np.ndarray) -> tuple[float, float]:
        self.renew()
        return self(x + offset), self(x - offset)


def ours(job: Job, shared: bool, seed: int, **options: Any) -> np.ndarray:
    f = pgzoo.Stochastic(job.f) if shared else _Calls(job, False, seed)
    bounds = np.broadcast_to(np.transpose(job.bounds), (len(job.x0), 2))
    return pgzoo.minimize(f, job.x0, budget=job.budget, bounds=bounds, seed=seed, **options).x


def spsa(job: Job, shared: bool, seed: int, first: float, radius: float) -> np.ndarray:
    """With Spall's gains, calibrated so that the first steps are `first` in each variable."""
    f, x, rounds, slopes = _Calls(job, shared, seed), job.x0, job.budget // 2, []
    for k in range(-CALIBRATION, rounds - CALIBRATION):
        signs, width = f.rng.choice([-1.0, 1.0], len(x)), radius * job.size / max(k, 1) ** 0.101
        slope = np.subtract(*f.mirrored(x, width * signs)) / (2 * width)
        if k < 0 or not any(slopes):
            slopes.append(abs(slope))
            continue
        gain = first * job.size / np.mean(slopes) / (1 + k / (0.1 * rounds)) ** 0.602
        x = f.clip(x - np.clip(gain * slope, -job.size, job.size) * signs)
    return x


def ars(job: Job, shared: bool, seed: int, step: float, radius: float) -> np.ndarray:
    """Augmented Random Search (Mania, Guy and Recht, 2018), on the better half of directions."""
    f, x = _Calls(job, shared, seed), job.x0
    for _ in range(job.budget // (2 * ARS_DIRECTIONS)):
        ways = f.rng.standard_normal((ARS_DIRECTIONS, len(x)))
        pairs = np.array([f.mirrored(x, radius * job.size * way) for way in ways])
        kept = np.argsort(pairs.min(axis=1))[:ARS_KEPT]
        slopes = (pairs[kept, 0] - pairs[kept, 1]) / (pairs[kept].std() or 1.0)
        x = f.clip(x - step * job.size * slopes @ ways[kept] / ARS_KEPT)
    return x


def pycma(job: Job, shared: bool, seed: int, sigma: float, handling: bool) -> np.ndarray:
    """It returns its mean. With shared samples, a generation has one."""
    import cma

    f, d = _Calls(job, shared, seed), len(job.x0)
    padding = np.zeros(int(d == 1))  # pycma takes no single variable
    options = {"seed": seed + 1, "verbose": -9}
    strategy = cma.CMAEvolutionStrategy(np.append(job.x0, padding), sigma * job.size, options)
    handler = cma.NoiseHandler(strategy.N, maxevals=[1, 1, 30]) if handling else None

    def penalised(x: np.ndarray, renew: bool = False) -> float:
        if renew:
            f.renew()
        outside = float(np.sum((x[:d] - f.clip(x[:d])) ** 2)) / job.size**2
        return (value := f(x[:d])) + 0.01 * outside * abs(value)

    while f.count + strategy.popsize * (handler.evaluations if handler else 1) <= job.budget:
        f.renew()
        repeats = int(handler.evaluations) if handler else 1
        points, values = strategy.ask(), []
        for point in points:
            values.append(np.mean([penalised(point, k > 0) for k in range(repeats)]))
        strategy.tell(points, values)
        if handler and f.count < 0.95 * job.budget:
            strategy.sigma *= handler(points, values, partial(penalised, renew=True), strategy.ask)
        if strategy.sigma * strategy.D.max() < 1e-10:
            break
    return f.clip(strategy.mean[:d])


def peers(job: Job) -> dict[str, Solver]:
    found: dict[str, Solver] = {}
    for first, radius in itertools.product((0.01, 0.05, 0.25), (0.05, 0.3)):
        found[f"SPSA {first} {radius}"] = partial(spsa, first=first, radius=radius)
    for step, radius in itertools.product((0.03, 0.2), (0.05, 0.3)):
        found[f"ARS {step} {radius}"] = partial(ars, step=step, radius=radius)
    for sigma, handling in itertools.product((0.3, 1), (False, True)):
        label = f"CMA-ES {sigma}" + " with noise handling" * handling
        found[label] = partial(pycma, sigma=sigma, handling=handling)
    for samples in (3, 10) if job.simopt else ():
        found[f"ASTRO-DF {samples}"] = partial(_simopt.astro_df, samples=samples)
    return found
