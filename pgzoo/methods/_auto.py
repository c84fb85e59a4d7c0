"""The default method."""

from __future__ import annotations

from dataclasses import dataclass

from pgzoo._types import Array
from pgzoo.methods._paper import HistoryPARS
from pgzoo.methods._task import Method, Solver, Task


@dataclass(frozen=True)
class Auto(Method):
    """History-PARS with an estimated constant and restart."""

    def _solver(self, task: Task, x: Array) -> Solver:
        return HistoryPARS()._solver(task, x)
