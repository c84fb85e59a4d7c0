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
    """The default method, with nothing to tune.

    It picks the engine that suits what the black box gives, measures noise, curvature and units,
    tests each prior, and verifies a minimum before it says `CONVERGED`.

    Parameters
    ----------
    batch : int, default 1
        Ask for at least so many points at a time, where that is possible. It costs queries and
        saves waiting, so set it to the number of workers.

    Raises
    ------
    TypeError, ValueError
        `batch` is not a whole number from 1 to 20,000.

    Examples
    --------
    >>> chain, method = pgzoo.problems.f1(30), pgzoo.Auto(batch=4)
    >>> result = pgzoo.minimize(chain, chain.x0, budget=2000, method=method, seed=0)
    >>> print(chain.gap(result.x) < 1e-6)
    True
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
