"""The composite engine, for a known function of a vector answer: a fit, or a constrained problem.

| part | job |
|---|---|
| `iterate.py`, `linearisation.py` | what is known at the iterate: noise, Jacobian and sparsity |
| `descent.py` | the loop: measure a Jacobian, step on a model, correct it by each call |
| `fit*.py` | the steps of a fit, its verdict and its errors |
| `design*.py` | the merit, steps, repairs and verdict of a constrained problem |
| `guide.py` | steps on a coarse model, for as long as they pay |
| `screen.py` | failed and wild calls |
"""

from __future__ import annotations

from typing import Any

from pgzoo._types import Array
from pgzoo.methods.composite.descent import Descent
from pgzoo.methods.composite.guide import Coarse, Guide
from pgzoo.methods.composite.screen import Witness
from pgzoo.methods.core.requests import Asking
from pgzoo.methods.core.solver import Halt, Solver
from pgzoo.methods.core.task import Task

_TRUE_DRAWS, _COARSE_DRAWS = 2**41, 2**42  # where their random streams start


class Composite(Solver):
    """The guide has the first turn, then the descent, and then its verdict."""

    def __init__(
        self,
        task: Task,
        x: Array,
        kind: type[Descent],
        logarithmic: Array,
        witness: Witness,
        coarse: Coarse | None,
    ) -> None:
        super().__init__(task, x)
        self.descent = kind(task, logarithmic, witness, _TRUE_DRAWS)
        self.guide = Guide(task, coarse, kind(task, logarithmic, Witness(), _COARSE_DRAWS))

    def begin(self, value: Any) -> Asking[Halt | None]:
        self.descent.begin(self.x, value, early=True)
        self.guide.begin(self.descent)
        yield from ()
        return None

    def iterate(self) -> Asking[Halt | None]:
        descent, halt = self.descent, None
        if self.guide.active:
            yield from self.guide.iterate(descent)
        elif (yield from descent.iterate()):
            halt = yield from descent.verdict()
        self.x = descent.x
        return Halt.UNBOUNDED if descent.is_unbounded() else halt
