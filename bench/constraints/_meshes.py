"""True calls on the plate's fine mesh, with its coarse mesh as the prior or as a warm start."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, partial

import numpy as np

import pgzoo
from bench.queries._problems import Problem
from bench.vectors._runs import calls_to, stored

from . import _problems, _structures
from ._digits import RESULTS
from ._solvers import SOLVERS, as_pair, ours
from ._task import Task

DIGITS, BUDGET = (2, 4, 6), 15
COST = 0.25
"""The coarse mesh has a quarter of the elements."""


@cache
def _pair() -> tuple[Problem, Callable[[np.ndarray], np.ndarray], np.ndarray]:
    """The problem, its coarse model, and that model's optimum."""
    fine, coarse = _problems.design("plate"), _structures.plate(_problems.COARSE)
    least = _problems.problem("plate")[0].f_star
    problem = Problem(fine.outputs, fine.x0, least, 0.1, (fine.lower, fine.upper))
    return problem, coarse.outputs, _problems.optimum(coarse)


def _needed(solver: Callable[..., object], x0: np.ndarray | None = None) -> list[float]:
    problem = _pair()[0]
    task = Task(problem, 0, "clean", BUDGET * len(problem.x0), enough=DIGITS[-1])
    digits = [row[0] for row in task.solved_by(solver, x0).history]
    return [calls_to(goal, digits) for goal in DIGITS]


def rows() -> list[list[object]]:
    """For each solver, the true calls to each of `DIGITS`."""
    _, coarse, warm = _pair()
    priors = {
        "pgzoo, no prior": None,
        "pgzoo, with the coarse mesh free": pgzoo.Surrogate(as_pair(coarse)),
        f"pgzoo, with it at a cost of {COST}": pgzoo.Surrogate(as_pair(coarse), cost=COST),
    }
    table = [[name, *_needed(partial(ours, prior=prior))] for name, prior in priors.items()]
    for peer in ("slsqp-1e-07", "cobyqa", "cobyla"):
        calls = stored(RESULTS / "meshes.csv", "plate", peer, partial(_needed, SOLVERS[peer], warm))
        table.append([f"{peer}, warm", *(f"{n:g}" for n in calls)])
    return table
