"""What `Auto` runs: it picks the engine, and the variables that the engine works in."""

from __future__ import annotations

from functools import partial
from typing import Any

from pgzoo._types import Array
from pgzoo.methods.core.requests import Asking
from pgzoo.methods.core.solver import Halt, Solver
from pgzoo.methods.core.task import Task
from pgzoo.methods.smooth.schedule import Smooth
from pgzoo.methods.smooth.stages.trust_region import suits_trust_region
from pgzoo.methods.transforms.units import Units, suggested_units


class Supervisor(Solver):
    """Saves what its engine was made from, so that a resumed run can make the same one."""

    def __init__(self, task: Task, x: Array, batch: int) -> None:
        super().__init__(task, x)
        self._batch = batch
        self.units = suggested_units(task, x, suits_trust_region(task, batch))
        self.engine = self._engine()

    def begin(self, value: float | None) -> Asking[Halt | None]:
        halt = yield from self.engine.begin(value)
        self.x = self.engine.x
        return halt

    def iterate(self) -> Asking[Halt | None]:
        halt = yield from self.engine.iterate()
        self.x = self.engine.x
        return halt

    def _engine(self) -> Solver:
        task, x, engine = self._task, self.x, partial(Smooth, batch=self._batch)
        return engine(task, x) if self.units is None else Units(task, x, self.units, engine)

    def _blank(self, name: str, kind: str | None) -> Any:
        if name == "engine":
            return self._engine()
        return None if name == "units" else super()._blank(name, kind)
