"""Scores against calls, for pgzoo and for the peers' stored runs."""

from __future__ import annotations

import math
from functools import partial
from pathlib import Path

import numpy as np

from bench.vectors._runs import OURS, stored

from . import _problems
from ._solvers import SECONDS, SOLVERS
from ._task import MEASURES, Task

RESULTS = Path(__file__).with_name("results")
BUDGETS = (3, 5, 10, 30)
"""In calls for each variable."""


def solved(solver: str, name: str, condition: str, most: int = BUDGETS[-1]) -> Task:
    """The task, after a run of `most` calls for each variable."""
    problem, equalities = _problems.problem(name)
    seconds = SECONDS.get(solver, math.inf)
    task = Task(problem, equalities, condition, most * len(problem.x0), seconds)
    return task.solved_by(SOLVERS[solver])


def _run(solver: str, name: str, condition: str) -> list[float]:
    """Each measure at each budget, and last the calls for each variable that time allowed."""
    task = solved(solver, name, condition)
    d = len(task.problem.x0)
    table = np.transpose([task.after(budget * d) for budget in BUDGETS])
    return [*table.flat, task.calls / d if task.cut else math.inf]


def scores(solver: str, names: list[str], condition: str) -> np.ndarray:
    """By problem, measure and budget. A peer is run only where its scores are not stored."""
    path, table = RESULTS / f"{condition}.csv", []
    for name in names:
        run = partial(_run, solver, name, condition)
        table.append((run() if solver == OURS else stored(path, name, solver, run))[:-1])
    return np.reshape(table, (len(names), len(MEASURES), len(BUDGETS)))
