"""A scored run: its task's count of calls, the split of the problems, and stored results."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from typing import Generic, Self, TypeVar

import numpy as np

from bench import _table
from bench.queries._problems import Problem
from bench.queries._task import MAX_DIGITS, Finished

OURS = "pgzoo"
CONDITIONS = ("clean", "noise")
Score = TypeVar("Score")


class ScoredTask(Generic[Score]):
    """One problem as a solver sees it. It ends the run at the budget, or at `enough` digits."""

    def __init__(self, problem: Problem, budget: float, enough: float, nothing: Score) -> None:
        self.problem, self.budget, self.enough = problem, budget, enough
        self.history = [nothing]
        """The score after each number of calls."""

    @property
    def calls(self) -> int:
        return len(self.history) - 1

    def after(self, calls: float) -> Score:
        return self.history[min(int(calls), self.calls)]

    def solved_by(
        self, solver: Callable[[Self, np.ndarray], object], x0: np.ndarray | None = None
    ) -> Self:
        """After a run, from the problem's own start by default. A breakdown keeps its score."""
        with suppress(Finished, np.linalg.LinAlgError), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            with np.errstate(all="ignore"):
                solver(self, self.problem.x0 if x0 is None else x0)
        return self


def digits_of(share: float) -> float:
    """Of an error that is this `share` of the first."""
    return -math.log10(min(max(share, 10**-MAX_DIGITS), 1.0))


def calls_to(goal: float, digits: Iterable[float]) -> float:
    """The calls after which the `digits` first reach the `goal`, if they do."""
    return next((calls for calls, found in enumerate(digits) if found >= goal), math.inf)


def in_split(names: list[str], split: str) -> list[str]:
    """Every third problem is held out of tuning."""
    held = names[2::3]
    return [name for name in names if split == "all" or (name in held) == (split == "held-out")]


def stored(path: Path, problem: str, solver: str, run: Callable[[], list[float]]) -> list[float]:
    """A peer's row of numbers. It is run only if the file lacks it."""
    if (problem, solver) not in _table.read(path):
        _table.store(path, problem, solver, run())
    return _table.read(path)[problem, solver]
