"""Scores against calls, for pgzoo and for the peers' stored runs."""

from __future__ import annotations

import math
from pathlib import Path

import numpy as np

from bench import _table
from bench.fits._digits import until_finished

from . import _problems
from ._solvers import OURS, SECONDS, SOLVERS
from ._task import MEASURES, Task

RESULTS = Path(__file__).with_name("results")
BUDGETS = (3, 5, 10, 30)
"""In calls for each variable."""


def solved(solver: str, name: str, condition: str, most: int = BUDGETS[-1]) -> Task:
    """The task, after a run of `most` calls for each variable."""
    problem, equalities = _problems.problem(name)
    seconds = SECONDS.get(solver, math.inf)
    task = Task(problem, equalities, condition, most * len(problem.x0), seconds)
    with until_finished():
        SOLVERS[solver](task, problem.x0)
    return task


def _run(solver: str, name: str, condition: str) -> list[float]:
    """Each measure at each budget, and last the calls for each variable that time allowed."""
    task = solved(solver, name, condition)
    d = len(task.problem.x0)
    table = np.transpose([task.after(budget * d) for budget in BUDGETS])
    return [*table.flat, task.calls / d if task.cut else math.inf]


def scores(solver: str, names: list[str], condition: str) -> np.ndarray:
    """By problem, measure and budget. A peer is run only where its scores are not stored."""
    path = RESULTS / f"{condition}.csv"
    rows = {} if solver == OURS else _table.read(path)
    for name in names:
        if (name, solver) not in rows:
            rows[name, solver] = _run(solver, name, condition)
            if solver != OURS:
                _table.store(path, name, solver, rows[name, solver])
    table = [rows[name, solver][:-1] for name in names]
    return np.reshape(table, (len(names), len(MEASURES), len(BUDGETS)))
