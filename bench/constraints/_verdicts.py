"""Verdicts: on the benchmark's problems, and on a convex one in each everyday disguise."""

from __future__ import annotations

import math

import numpy as np

import pgzoo
from bench.queries._task import ERRORS, NOISE
from bench.vectors._disguises import BUDGET, SIZES, Outcome, disguised

from . import _problems
from ._design import Design
from ._solvers import as_pair, ours
from ._task import Task

ACCURACY = 1e-5
"""A feasible point may be below the optimum by the tolerance times the multipliers."""
LEFT = {"clean": ACCURACY, "noise": ERRORS * NOISE}
"""The share of the first gap that a run which says it has converged may leave."""
ENDINGS = ("CONVERGED", "STALLED", "INFEASIBLE", "BUDGET")


def examined(name: str, condition: str) -> Outcome:
    """A whole run. If it says it has converged, the gap is to the minimum of its own basin."""
    problem, equalities = _problems.problem(name)
    task = Task(problem, equalities, condition, BUDGET * len(problem.x0), enough=math.inf)
    with np.errstate(all="ignore"):
        result = ours(task, problem.x0)
    status, value = result.status.name, problem.f(result.x)[0]
    gap = (value - problem.f_star) / task.sizes[0] if status == "CONVERGED" else math.nan
    if gap > LEFT[condition]:
        nearby = _problems.optimum(Design(problem.f, result.x, *problem.box, equalities))
        gap = min(gap, (value - problem.f(nearby)[0]) / task.sizes[0])
    return Outcome(name, status, result.nfev, gap)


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
