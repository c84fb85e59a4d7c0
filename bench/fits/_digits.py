"""Digits against calls on the two sets, for pgzoo and for the peers' stored runs."""

from __future__ import annotations

import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

from bench.queries._results import GRID, Key, Score, read, write
from bench.vectors._runs import OURS

from . import _problems
from ._solvers import SOLVERS
from ._task import Task

RESULTS = Path(__file__).with_name("results")
BUDGETS = {"more-wild": (1, 2, 3, 5, 10, 30), "cartis-roberts": (1, 2, 3, 5, 10)}
"""In calls for each variable."""
SEEDS = {"more-wild": (0, 1), "cartis-roberts": (0,)}


def keys(group: str, split: str, condition: str) -> list[Key]:
    names = _problems.names(group, split)
    return [Key(name, condition, seed) for name in names for seed in SEEDS[group]]


def score(solver: str, key: Key, most: int) -> Score:
    problem = _problems.problem(key.problem, key.seed)
    d = len(problem.x0)
    start = time.process_time()
    task = Task(problem, key.condition, key.seed, most * d).solved_by(SOLVERS[solver])
    digits = tuple(task.after(multiple * d) for multiple in GRID if multiple <= most)
    return Score(time.process_time() - start, digits)


def stored(path: Path, wanted: list[Key], run: Callable[[Key], Score]) -> list[Score]:
    """A peer's scores. Those that the file lacks are run, and added to it."""
    found = read(path)
    for key in wanted:
        if key not in found:
            found[key] = run(key)
            write(path, found)
    return [found[key] for key in wanted]


def digits(solver: str, group: str, wanted: list[Key]) -> np.ndarray:
    """A row for each run, and a column for each of the group's budgets."""

    def run(key: Key) -> Score:
        return score(solver, key, BUDGETS[group][-1])

    scores = map(run, wanted) if solver == OURS else stored(RESULTS / f"{solver}.csv", wanted, run)
    return np.array([[s.digits[GRID.index(b)] for b in BUDGETS[group]] for s in scores])
