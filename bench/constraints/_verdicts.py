"""Verdicts on a convex problem with a known optimum, in each everyday disguise."""

from __future__ import annotations

import numpy as np

import pgzoo
from bench.fits._verdicts import BUDGET, SIZES, Outcome, disguised

from ._solvers import as_pair

ACCURACY = 1e-5
"""A feasible point may be below the optimum by the tolerance times the multipliers."""


def disguised_design(name: str, number: int) -> Outcome:
    """Balls round the optimum, of which every second holds it against the pull of the value."""
    rng, d = np.random.default_rng(number), SIZES[number % len(SIZES)]
    optimum, normals = rng.uniform(-2, 2, d), rng.standard_normal((d, d)) / d**0.5
    active, matrix = np.arange(d) % 2 == 0, rng.standard_normal((d, d)) / d**0.5
    pull = (active * rng.uniform(0.2, 1, d)) @ normals

    def outputs(x: np.ndarray) -> np.ndarray:
        offset = x - optimum
        value = 1 + np.sum(np.hypot(1, matrix @ offset) - 1) / d - pull @ offset
        return np.append(value, normals @ offset + offset @ offset / (4 * d) - ~active)

    def error(x: np.ndarray) -> float:
        found = outputs(x)
        return float(abs(found[0] - 1) + found[1:].max(initial=0))

    f, x0, back, options = disguised(name, outputs, d, rng)
    with np.errstate(all="ignore"):
        objective = pgzoo.Constrained(as_pair(f))
        result = pgzoo.minimize(objective, x0, budget=BUDGET * d, seed=number, **options)
    gap = error(back(result.x)) / max(error(np.zeros(d)), 1.0)
    return Outcome(f"{number}", result.status.name, result.nfev, gap)
