"""Constrained problems: trust-region steps on a quadratic model of every output.

Each call is folded into every model: into the slopes so far as those are stale or noisy, and
otherwise into the curvature. A poor step is therefore tried again before the region shrinks, which
makes the next one a second-order correction.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pgzoo._types import Array
from pgzoo.methods.composite import parameters as p
from pgzoo.methods.composite.descent import Trial
from pgzoo.methods.composite.design_merit import DesignMerit
from pgzoo.methods.composite.screen import Witness
from pgzoo.methods.core.task import Task
from pgzoo.methods.numerics.model_problem import ModelProblem
from pgzoo.methods.numerics.quadratic_program import Solution
from pgzoo.methods.numerics.vectors import norm


class DesignSteps(DesignMerit):
    """Proposes the steps, and keeps the models up to date."""

    def __init__(self, task: Task, logarithmic: Array, witness: Witness, stream: int) -> None:
        super().__init__(task, logarithmic, witness, stream)
        self.partial = 0
        """Jacobians in a row that left the held variables out."""
        self.forgiven: list[float] = []
        """The lengths of the steps that failed and were tried again, since a fair one succeeded."""

    def problem(self, *, linear: bool = False) -> ModelProblem:
        """The models at the iterate, with a margin for noise that the tolerance does not cover."""
        scales, margins = self.scales, (p.MARGIN * self.noise() - self._allowed / 2).clip(0)
        margins[: 1 + self.equalities] = 0.0
        return ModelProblem(
            (self.outputs + margins) / scales,
            self.model.jacobian * self.units / scales[:, None],
            None if linear else self.shapes.curvatures,
            self.units,
            scales,
            self.equalities,
            self.shapes.cuts(self.x, self.outputs + margins, self.units, scales),
        )

    def solve(self, problem: ModelProblem, radius: float) -> tuple[Solution, Array] | None:
        """The solution within `radius`, and the outputs that the models predict there."""
        lower, upper = self.limits()
        limits = np.maximum(lower, -radius * self.stretch), np.minimum(upper, radius * self.stretch)
        if not (np.isfinite(problem.jacobian).all() and (limits[1] > limits[0]).any()):
            return None
        multipliers = self.multipliers * self.scales / self.scales[0]
        found = problem.solve(limits, multipliers, self.consistent)
        if found is not None and not found.consistent and self.is_feasible(self.outputs):
            problem = problem.met()
            found = problem.solve(limits, multipliers, True)
        if found is None:
            return None
        return found, self.outputs + (problem.at(found.step)[2] - problem.values) * self.scales

    def propose(self) -> Trial | None:
        for _ in range(p.RESOLVES):
            found = self.solve(self.problem(), self.radius)
            if found is None:
                return None
            solution, predicted = found
            self._weigh(solution, predicted)
            trial = Trial(
                self.reached(solution.step), predicted, self.gain(self.outputs, predicted)
            )
            if trial.decrease > self.tolerance() and not np.array_equal(trial.x, self.x):
                return trial
            if not trial.decrease < -self.tolerance():
                break
            self.radius = p.COLLAPSE * self.length(solution.step)  # too far for the inner solver
        return None

    def learn(self, trial: Trial, outputs: Array, accepted: bool) -> None:
        move, noise, jacobian = trial.x - self.x, self.noise(), self.model.jacobian
        step, change = move / self.units, outputs - self.outputs
        before, after = self.worst(self.outputs), self.worst(outputs)
        if accepted and after > before > max(p.SHARP, 2 * self.worst(trial.outputs)):
            self.caution *= p.DRIFT
        elif accepted and after < p.SHARP:
            self.caution = max(self.caution / p.DRIFT, 1.0)
        if accepted and self.fresh and np.abs(move / self.linearisation.steps).max() > 1:
            self.note_curvature(move, change - jacobian @ move)
        miss = change - (jacobian + self.shapes.curvatures.times(move) / 2) @ move
        miss = (
            miss
            * np.nan_to_num(1 - 2 * (noise / miss) ** 2, neginf=0.0).clip(0)
            * ~self.shapes.kinked
        )
        blur = p.BLUR * noise * norm(move / self.linearisation.steps)  # from the slopes' own noise
        blurred = miss * np.nan_to_num((blur / miss) ** 2, posinf=1.0).clip(0, 1)
        miss -= blurred
        self.shapes.take_values(
            move, miss * (1 - self.model.stale_share(step)), jacobian, self.units
        )
        self.model = self.model.corrected(step, self.units, miss, False, self.shapes.support)
        ways = (self.shapes.support + p.UNSEEN**2) * step
        change = (blurred / (ways @ step))[:, None] * ways / self.units
        self.model = replace(self.model, jacobian=self.model.jacobian + change)
        if accepted and self.length(step) >= p.TOKEN * min(self.forgiven, default=0.0):
            self.forgiven = []
        if accepted and trial.decrease:
            self._stretch(step)
        if accepted:
            self._carry(move)
            self.model = self.model.displaced(step)

    def adopt(self, jacobian: Array) -> None:
        measuring = self.linearisation
        errors = p.ZERO * self.noise()[:, None] / np.abs(measuring.steps) * (self._exact is None)
        self.shapes.note_turns(self.x, self.outputs, jacobian, self.units, self.slopes())
        spans = np.where(measuring.skipped, np.nan, measuring.steps * (self._exact is None))
        super().adopt(self.shapes.take_jacobian(self.x, jacobian, errors, self.units, spans))
        if self.consistent:
            self.shapes.make_convex(self.multipliers, self.units)

    def move(self, x: Array, outputs: Array) -> None:
        self._carry(x - self.x)
        super().move(x, outputs)

    def shift(self, change: Array) -> None:
        super().shift(change)
        if anchor := self.shapes.anchor:
            self.shapes.anchor = [anchor[0], anchor[1] + change, *anchor[2:]]
        self.shapes.anchored = None

    def known_columns(self) -> Array:
        self.partial = (self.partial + 1) % p.FULL_EVERY
        return self.held & bool(self.partial)

    def _stretch(self, step: Array) -> None:
        """Widen the box for a variable that keeps hitting it; narrow it for one that swings."""
        ways = np.sign(step) * (np.abs(step) >= p.GOOD * self.radius * self.stretch)
        self.stretch = (self.stretch * p.STRETCH ** (ways * self.last_way)).clip(
            1 / p.MOST_STRETCH, p.MOST_STRETCH
        )
        self.last_way = ways

    def _carry(self, move: Array) -> None:
        jacobian = self.model.jacobian + self.shapes.curvatures.times(move)
        self.model = replace(self.model, jacobian=jacobian)

    def _shrunk(self, length: float, stale: float) -> float:
        if self.failures != 1 or len(self.forgiven) >= p.CHANCES:
            return p.SHRINK * length
        self.forgiven = [*self.forgiven, length]
        return length

    def _has_slowed(self) -> bool:
        gains, window = self.gains, max(round(p.DESIGN_WINDOW * self.cycle_price), 2)
        pace = sum(gains) / (len(gains) + self.cycle_price)
        return len(gains) >= window and sum(gains[-window:]) <= p.SLOW * pace * window
