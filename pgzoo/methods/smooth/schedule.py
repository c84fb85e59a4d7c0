"""The smooth engine: which stage makes the next step.

It opens in a way that gains before a whole gradient could be paid for, and goes on with
quasi-Newton iterations. With many variables that is guided rounds if there are priors, and then
sweeps over a sound surrogate's eigenvectors or else the coordinates. With few it is a trust region.
"""

from __future__ import annotations

import dataclasses
import math

from pgzoo._types import Array
from pgzoo.methods.core.requests import Asking
from pgzoo.methods.core.saved import Part
from pgzoo.methods.core.solver import Halt, Solver
from pgzoo.methods.core.task import Task
from pgzoo.methods.guided.allowance import Allowance
from pgzoo.methods.numerics.path import Point
from pgzoo.methods.numerics.vectors import norm
from pgzoo.methods.smooth import parameters as p
from pgzoo.methods.smooth.kink_test import suits_kinks
from pgzoo.methods.smooth.stages.calibration import Calibration
from pgzoo.methods.smooth.stages.eigenvectors import EigenvectorSweeps
from pgzoo.methods.smooth.stages.estimator import EstimatorRounds
from pgzoo.methods.smooth.stages.guided import GuidedRounds
from pgzoo.methods.smooth.stages.kinks import Kinks
from pgzoo.methods.smooth.stages.quasi_newton import QuasiNewton
from pgzoo.methods.smooth.stages.recovery import Recovery
from pgzoo.methods.smooth.stages.regression import Regression
from pgzoo.methods.smooth.stages.surrogate_step import SurrogateStep
from pgzoo.methods.smooth.stages.sweeps import CoordinateSweeps
from pgzoo.methods.smooth.stages.trust_region import TrustRegion, suits_trust_region
from pgzoo.methods.smooth.stages.walls import Walls
from pgzoo.methods.smooth.state import Stage, State, Turn, replace, within_walls


class Stages(Part):
    """The table of docs/methods.md. The first stage that applies makes the step."""

    def __init__(self, state: State) -> None:
        self.kinks = Kinks()
        self.surrogate_step = SurrogateStep()
        self.trust_region = TrustRegion(state)
        self.regression = Regression()
        self.eigenvector_sweeps = EigenvectorSweeps()
        self.guided_rounds = GuidedRounds(state)
        self.calibration = Calibration()
        self.estimator_rounds = EstimatorRounds()
        self.coordinate_sweeps = CoordinateSweeps(state)
        self.walls = Walls()
        self.recovery = Recovery()
        self.quasi_newton = QuasiNewton(state)  # always applies, so it stays last

    def next(self, state: State) -> Stage:
        for stage in vars(self).values():
            if stage.applies(state):
                return stage
        raise AssertionError("the last stage always applies")


class Smooth(Solver):
    """Runs the stages, and is the only one to write the state."""

    def __init__(
        self, task: Task, x: Array, batch: int, kinked: bool = False, tolerance: float = 0.0
    ) -> None:
        super().__init__(task, x)
        # Without values no walk could prove a surrogate, and with few variables none need.
        proven = task.d < p.MANY_VARIABLES or not task.oracle.has_values
        self.allowance = Allowance(task.d, proven)
        task = dataclasses.replace(
            task, models=[self.allowance.metered(model) for model in task.models]
        )
        guided = bool(task.hints or (task.models and task.d >= p.MANY_VARIABLES))
        guided &= not suits_trust_region(task, batch)
        self.state = State.at(task, self.random, self.allowance, batch, x, guided)
        self.state = replace(self.state, kinked=kinked and suits_kinks(task), tolerance=tolerance)
        self.stages = Stages(self.state)

    def begin(self, value: float | None) -> Asking[Halt | None]:
        if value is not None:
            self.state = replace(self.state, point=Point(self.x, value), start=Point(self.x, value))
        yield from ()
        return None

    @property
    def value(self) -> float:
        return self.state.value

    @property
    def has_sound_model(self) -> bool:
        return self.state.surrogate.trusted

    @property
    def noise(self) -> float:
        deviation, _, samples = self.state.noise_estimate
        return deviation * self.state.noisy if samples else math.nan

    def iterate(self) -> Asking[Halt | None]:
        return self.allowance.counting(self._iterate()) if self._task.models else self._iterate()

    def _iterate(self) -> Asking[Halt | None]:
        task, cost, gain, start = self._task, 0, 0.0, self.x
        self.state = within_walls(self.state)  # after a resume
        while True:
            stage, before = self.stages.next(self.state), self.state.value
            outcome = yield from stage.step(self.state)
            self._adopt(outcome.state)
            cost += outcome.rival_cost
            gain += before - self.state.value if cost else 0.0
            if outcome.ends_iteration:
                break
        # Dense directions find at once a few steep variables that blocks may long miss.
        dense = stage is self.stages.coordinate_sweeps and task.d >= p.HUGE_VARIABLES
        if cost and (task.hints or self.state.has_guides or dense):
            self._offer_turn(gain, cost)
        unbounded = self.x is not start and self.state.moved and norm(self.x) > task.limit / 2
        return Halt.UNBOUNDED if unbounded else outcome.halt

    def _adopt(self, state: State) -> None:
        if not state.moved and state.value < self.state.value:
            state = replace(state, moved=True)
        self.state, self.x = state, state.x

    def _offer_turn(self, gain: float, cost: int) -> None:
        """Let guided rounds try to beat a step that had this `gain` and `cost`."""
        turn = self.state.turn
        if turn.back_off.due:
            turn = Turn(p.GUIDED_TURN * cost, max(gain, 0.0) / cost, turn.back_off)
        self.state = replace(self.state, turn=turn._replace(back_off=turn.back_off.waited()))
