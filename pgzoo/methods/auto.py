"""The default method."""

from __future__ import annotations

from dataclasses import dataclass

from pgzoo import _checks
from pgzoo._types import Array
from pgzoo.methods.core.solver import Method, Solver
from pgzoo.methods.core.task import Task

_MOST_BATCH = 20_000


@dataclass(frozen=True)
class Auto(Method):
    """The default: nothing to tune. It measures the noise and curvature, and tests each prior.

    `batch` is for parallel runs: the method asks for at least so many points at a time where it
    can. That costs queries and saves waiting, so set it to the number of workers.
    """

    batch: int = 1

    def __post_init__(self) -> None:
        object.__setattr__(self, "batch", _checks.whole("batch", self.batch, 1))
        if self.batch > _MOST_BATCH:
            raise ValueError(f"batch may be {_MOST_BATCH:,} at most, not {self.batch:,}")

    def _solver(self, task: Task, x: Array) -> Solver:
        if task.oracle.outputs is not None:
            from pgzoo.methods.vectors import VectorSupervisor

            return VectorSupervisor(task, x, self.batch)
        from pgzoo.methods.handover import Handover  # late, to keep the import quick

        return Handover(task, x, self.batch)
