"""What `Auto` runs when answers are vectors: the composite engine, behind its screen.

The smooth engine stands by for a fit, and sees only the loss. It takes the whole run if the
Jacobian is too large. And where Gauss-Newton stops without having shown a minimum, it examines the
point as it would any other, and hands the run back if it finds a much lower one.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np

from pgzoo._types import Array
from pgzoo.methods.composite import parameters as p
from pgzoo.methods.composite.descent import Descent
from pgzoo.methods.composite.fit_verdict import Fit
from pgzoo.methods.composite.guide import Coarse
from pgzoo.methods.composite.logarithms import better_in_logarithm
from pgzoo.methods.composite.schedule import Composite
from pgzoo.methods.composite.screen import VectorScreen, relayed
from pgzoo.methods.core.requests import Asking, Points, Request
from pgzoo.methods.core.solver import Halt, Solver
from pgzoo.methods.core.task import Task
from pgzoo.methods.numerics.path import Point
from pgzoo.methods.screening.failures import OutageError
from pgzoo.methods.supervisor import Supervisor
from pgzoo.methods.transforms.transformed import Transformed
from pgzoo.methods.transforms.variables import Variables
from pgzoo.methods.verification.causes import OUTAGE, REFUTED
from pgzoo.oracles._residuals import Residuals

_TOO_LARGE = (
    f"The Jacobian would have over {p.MOST_ENTRIES:,} entries or {p.MOST_VARIABLES:,} columns, so "
    "the smooth engine took the sum, and there is no Jacobian and there are no standard errors."
)


class VectorSupervisor(Solver):
    """Chooses the variables and the engine, and passes the run between the two."""

    def __init__(self, task: Task, x: Array, batch: int) -> None:
        super().__init__(task, x)
        self._batch, self._cause = batch, ""
        self._outputs: Any = task.oracle.outputs
        self._fits = isinstance(self._outputs, Residuals)
        self.first: Array | None = None
        """The first row that was no failure."""
        self.screen = VectorScreen(task, x)
        self.start, self.handed_over = Point(x, 0.0), math.inf
        """The second is the loss at which the smooth engine last took over."""
        self.variables = Variables(x, np.ones(task.d), np.zeros(task.d, bool))
        self.summed, self.ending = False, ""
        """Whether the smooth engine is at work, and the verdict that it last came to."""
        self.resumes = 0
        """How often the composite engine has stopped above the best point, and been sent there."""
        self.composite: Solver = Solver(task, x)
        self.smooth: Solver = Solver(task, x)

    @property
    def in_doubt(self) -> bool:
        return self.smooth.in_doubt if self.summed else self.screen.failures.streak > 0

    def remarks(self) -> list[str]:
        engine, refuted = self._engine(), self.screen.refuted
        own = [self._cause, REFUTED.format(refuted) * bool(refuted)]
        own += [] if engine is None else [engine.guide.remark, engine.descent.cause]
        return [*self.smooth.remarks(), *filter(None, own)]

    def findings(self, x: Array, answer: Array | None) -> dict[str, Any]:
        outputs, engine = self._outputs, self._engine()
        if answer is None or self.first is None:
            return {}
        modelled, derivative = outputs.modelled(answer[None])[0], self.variables.derivative(x)
        found = outputs.findings(len(modelled), len(x))
        if engine is None:
            return found | {"remarks": [_TOO_LARGE] * self.summed}
        found |= engine.descent.findings(self.variables.inner(x), modelled)
        found["resolution"] = 2 * np.abs(engine.descent.linearisation.steps * derivative)
        if engine.descent.known < len(x):
            del found["resolution"]
        if "jacobian" in found:
            found["jacobian"] = outputs.unweighted(found["jacobian"] / derivative)
        if "covariance" in found:
            found["covariance"] = found["covariance"] * np.outer(derivative, derivative)
        return found

    def begin(self, value: Any) -> Asking[Halt | None]:
        return self._guarded(self._begin(value))

    def iterate(self) -> Asking[Halt | None]:
        return self._guarded(self._on_the_sum() if self.summed else self._on_the_outputs())

    def _guarded(self, script: Asking[Halt | None]) -> Asking[Halt | None]:
        try:
            halt = yield from script
        except OutageError:
            self._cause, halt = OUTAGE, Halt.OUTAGE
        yield from self.screen.retractions()
        return halt

    def _begin(self, row: Array) -> Asking[Halt | None]:
        task, outputs, screen = self._task, self._outputs, self.screen

        def value(rows: Array) -> Array:
            if fault := outputs.fault_in(rows[0]):
                raise ValueError(fault)
            return np.zeros(1) if screen.leaders else np.full(1, math.nan)

        def values(request: Request) -> Asking[Array]:
            return value((yield from screen.rows(request)))

        (first,) = value(screen.note(Points((self.x,), ""), row[None]))
        if task.d:
            yield from relayed(self._find_finite(float(first)), values)
        if not screen.leaders:
            return Halt.NO_FINITE_VALUE
        excess, least, self.x, self.first = screen.leaders[0]
        self.start, modelled = Point(self.x, least), screen.best()[1]
        if not task.d:
            return Halt.INFEASIBLE if excess else Halt.CONVERGED
        if self._fits and (task.d > p.MOST_VARIABLES or task.d * len(modelled) > p.MOST_ENTRIES):
            return (yield from self._hand_over(task.models))
        stated = np.zeros(task.d, bool) if task.logarithmic is None else task.logarithmic
        test = better_in_logarithm(task, self.x, modelled, ~stated)
        logarithmic = stated | (yield from relayed(test, self._cheapest))
        anchor = np.where(logarithmic, self.x, 0.0)
        self.variables = Variables(anchor, np.where(logarithmic, np.sign(self.x), 1.0), logarithmic)
        self.composite = self._composite()
        return (yield from relayed(self.composite.begin(modelled), screen.outputs))

    def _cheapest(self, request: Request) -> Asking[Array]:
        """Outputs from the coarse model, moved to the truth at the start, if there is one."""
        coarse = self._coarse()
        if coarse is None or coarse.price >= p.DEAREST:
            return (yield from self.screen.outputs(request))
        assert isinstance(request, Points)
        outputs = coarse.outputs(np.array([self.x, *request.points]))
        return outputs[1:] - outputs[0] + self.screen.best()[1]

    def _on_the_outputs(self) -> Asking[Halt | None]:
        halt = yield from relayed(self.composite.iterate(), self.screen.outputs)
        self.x = self.composite.x
        if halt is None:
            return None
        if self.screen.failures.streak and (yield from self.screen.wait_out()):
            return self._resume(*self.screen.best())
        engine = self._engine()
        assert engine is not None
        x, outputs = self.screen.best()
        beaten = halt is not Halt.UNBOUNDED and engine.descent.is_beaten_by(outputs)
        if beaten and self.resumes >= p.RESUMES:
            halt = Halt.STALLED
        elif beaten:
            doubt = self.screen.second_opinion(x, outputs, engine.descent.sizes())
            confirmed = (yield from relayed(doubt, self.screen.outputs)) is outputs
            self.resumes += confirmed
            return self._resume(x, outputs) if confirmed else None
        if halt is not Halt.STALLED or not self._fits:
            return halt
        if self.ending and not self._has_gained():
            return Halt[self.ending]
        return (yield from self._hand_over(()))

    def _hand_over(self, models: Any) -> Asking[Halt | None]:
        _, self.handed_over, x, _ = self.screen.leaders[0]
        self.summed, self.smooth = True, self._smooth(x, models)
        halt = yield from relayed(self.smooth.begin(self.handed_over), self.screen.values)
        assert isinstance(self.smooth, Supervisor)
        self.smooth.start = self.start  # against which it weighs gains and tells a plateau
        return halt

    def _on_the_sum(self) -> Asking[Halt | None]:
        halt = yield from relayed(self.smooth.iterate(), self.screen.values)
        self.x, least = self.smooth.x, self.screen.leaders[0][1]
        if self._engine() is None or halt is Halt.OUTAGE:
            return halt
        if halt is None and not least < p.HAND_BACK * self.handed_over:
            return None
        self.ending, self.handed_over = "" if halt is None else halt.name, least
        if halt is Halt.FLAT or halt is Halt.UNBOUNDED:
            return halt
        self.summed = False
        return self._resume(*self.screen.best())

    def _has_gained(self) -> bool:
        return bool(self.screen.leaders[0][1] < (1 - p.NEAR) * self.handed_over)

    def _resume(self, x: Array, outputs: Array) -> Halt | None:
        """Let the composite engine go on from `x`."""
        engine = self._engine()
        assert engine is not None
        engine.descent.restart(self.variables.inner(x), outputs)
        return None

    def _engine(self) -> Composite | None:
        engine = self.composite.inner if isinstance(self.composite, Transformed) else self.composite
        return engine if isinstance(engine, Composite) else None

    def _composite(self) -> Solver:
        variables, coarse = self.variables, self._coarse()
        kind: type[Descent] = Fit
        if not self._fits:
            from pgzoo.methods.composite.design_verdict import Design  # which loads the QP solver

            kind = Design

        def make(task: Task, _: Array) -> Solver:
            z = variables.inner(self.start.x)
            return Composite(task, z, kind, variables.logarithmic, self.screen, coarse)

        if not variables.logarithmic.any():
            return make(self._task, self.x)
        return Transformed(replace(self._task, models=()), variables, make)

    def _smooth(self, x: Array, models: Any) -> Solver:
        logarithmic = self.variables.logarithmic if self._engine() else self._task.logarithmic
        stated = logarithmic if logarithmic is not None and logarithmic.any() else None
        for model in models:
            model.width = len(self.screen.leaders[0][3])
        return Supervisor(replace(self._task, models=models, logarithmic=stated), x, self._batch)

    def _coarse(self) -> Coarse | None:
        if not self._task.models or self.first is None:
            return None
        model: Any = self._task.models[0]
        variables, width = self.variables, len(self.first)
        model.width = width

        def outputs(points: Array) -> Array:
            rows = model.answers(Points(list(variables.outer(points)), ""), width)
            return self._outputs.modelled(rows)

        def jacobian(z: Array) -> Array | None:
            found = model.jacobian(x := variables.outer(z))
            return None if found is None else found * variables.derivative(x)

        return Coarse(outputs, jacobian if model.has_jacobian else None, model.call_price)

    def _blank(self, name: str, kind: str | None) -> Any:
        if name == "screen" and self.first is not None:
            self._outputs.adopt(self.first)
        if name == "composite" and kind != Solver.__name__:
            return self._composite()
        if name == "smooth" and kind != Solver.__name__:
            return self._smooth(self.x, () if self._engine() else self._task.models)
        return super()._blank(name, kind)
