"""True calls on the plate's fine mesh, with its coarse mesh as the prior or as a warm start."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache

import numpy as np

import pgzoo
from bench import _table
from bench.fits._digits import until_finished
from bench.queries._problems import Problem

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


def _needed(solve: Callable[[Task], object]) -> list[float]:
    problem = _pair()[0]
    task = Task(problem, 0, "clean", BUDGET * len(problem.x0))
    task.enough = DIGITS[-1]
    with until_finished():
        solve(task)
    digits = [row[0] for row in task.history]
    return [next((i for i, has in enumerate(digits) if has >= goal), math.inf) for goal in DIGITS]


def rows() -> list[list[object]]:
    """For each solver, the true calls to each of `DIGITS`."""
    problem, coarse, warm = _pair()
    priors = {
        "pgzoo, no prior": None,
        "pgzoo, with the coarse mesh free": pgzoo.Surrogate(as_pair(coarse)),
        f"pgzoo, with it at a cost of {COST}": pgzoo.Surrogate(as_pair(coarse), cost=COST),
    }
    table = [
        [name, *_needed(lambda task, prior=prior: ours(task, problem.x0, prior=prior))]
        for name, prior in priors.items()
    ]
    path = RESULTS / "meshes.csv"
    for peer in ("slsqp-1e-07", "cobyqa", "cobyla"):
        if ("plate", peer) not in _table.read(path):
            _table.store(path, "plate", peer, _needed(lambda task, f=SOLVERS[peer]: f(task, warm)))
        table.append([f"{peer}, warm", *(f"{n:g}" for n in _table.read(path)["plate", peer])])
    return table
