"""The rounds of the stochastic engine and the guided rounds, beside the floor and plain SPSA."""

from __future__ import annotations

import math

import numpy as np

import pgzoo
from bench.runs._stopwatch import Stopwatch
from pgzoo._types import Array

READ = 1000
"""Variables that the random objective reads, so few that it leaves the cache to the run."""


def noisy_bowl(x: Array, seed: int) -> float:
    read = x[:: len(x) // READ]
    return float(read @ read) * (1 + 0.1 * math.sin(seed))


def stochastic(d: int, queries: int) -> float:
    """The seconds for each query, once the engine has taken over."""
    watch = Stopwatch(skipped=70)
    objective = pgzoo.Stochastic(watch.around(noisy_bowl))
    result = pgzoo.minimize(objective, np.ones(d), budget=70 + queries, seed=0)
    if result.fun_error is None:
        raise RuntimeError("the stochastic engine did not take over")
    return watch.per_query


def spsa(d: int, queries: int) -> float:
    """The same for SPSA as one would write it, on numpy's fastest generator."""
    watch, random = Stopwatch(skipped=4), np.random.Generator(np.random.SFC64(0))
    f, x = watch.around(noisy_bowl), np.ones(d)
    for seed in range(2 + queries // 2):
        signs = 2.0 * random.integers(0, 2, d) - 1.0
        rise = f(x + 0.01 * signs, seed) - f(x - 0.01 * signs, seed)
        x -= 1e-5 * rise * signs
    return watch.per_query


def tuned_spsa(d: int, queries: int) -> float:
    """The same with a bit for each sign, and no fresh vector of floats."""
    watch, random = Stopwatch(skipped=4), np.random.Generator(np.random.SFC64(0))
    f, x, (offset, probe) = watch.around(noisy_bowl), np.ones(d), np.empty((2, d))
    for seed in range(2 + queries // 2):
        bits = np.unpackbits(np.frombuffer(random.bytes(d // 8 + 1), np.uint8), count=d)
        np.multiply(bits, 0.02, out=offset)
        offset -= 0.01
        rise = f(np.add(x, offset, out=probe), seed) - f(np.subtract(x, offset, out=probe), seed)
        offset *= -1e-3 * rise
        x += offset
    return watch.per_query


def guided(d: int, queries: int, fixed: bool) -> Stopwatch:
    """The times of a run whose prior is a biased gradient, or is `fixed` at that of the start."""
    watch, weights = Stopwatch(skipped=2), np.geomspace(1, 1e3, d)
    bias = np.random.default_rng(0).uniform(0.5, 1.5, d) * weights
    f = watch.around(lambda x: float(np.einsum("i,i,i", weights, x, x)))
    prior = bias if fixed else watch.around(lambda x: bias * x, is_query=False)
    pgzoo.minimize(f, np.ones(d), budget=queries, prior=prior, seed=0)
    return watch


def floor(d: int, queries: int) -> float:
    """The seconds that it takes to copy one point into an array that is used again."""
    watch, x, probe = Stopwatch(skipped=2), np.ones(d), np.empty(d)
    f = watch.around(noisy_bowl)
    for seed in range(queries):
        probe[:] = x
        f(probe, seed)
    return watch.per_query
