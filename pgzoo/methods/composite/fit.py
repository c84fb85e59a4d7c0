"""Fits: trust-region Gauss-Newton steps on the linear model of the residuals.

Two things are added to it, and neither costs a call. The last point that the model does not explain
shows how the residuals bend along one direction, and the step is curved to match (Bouaricha and
Schnabel's tensor model, with one past point). And where residuals stay large, successive Jacobians
give the term that Gauss-Newton leaves out (Nocedal and Wright, section 10.3).
"""

from __future__ import annotations

import math

import numpy as np

from pgzoo._types import Array
from pgzoo.methods.composite import parameters as p
from pgzoo.methods.composite.descent import Descent, Trial
from pgzoo.methods.composite.screen import Witness
from pgzoo.methods.core.task import Task
from pgzoo.methods.numerics.gauss_newton import DampedSystem, bounded_step
from pgzoo.methods.numerics.vectors import norm
from pgzoo.oracles._residuals import Residuals

_ALONG = np.geomspace(2.0, 0.125, 13)
"""The multiples of a step at which its curve is tried on the model. One is among them."""


class FitSteps(Descent):
    """The steps of a fit."""

    def __init__(self, task: Task, logarithmic: Array, witness: Witness, stream: int) -> None:
        super().__init__(task, logarithmic, witness, stream)
        assert isinstance(task.oracle.outputs, Residuals)
        self._options = task.oracle.outputs
        self._loss = self._options.loss
        self.past: list[Array] = []
        """The last other point that was tried, and its residuals."""
        self.second_order: Array | None = None
        self.curved = False
        """Whether that term predicted the last step better than Gauss-Newton did."""
        self.previous: list[Array] = []
        """The point and Jacobian that it was last corrected at."""

    def merit(self, outputs: Array) -> float:
        return float(self._loss.total(outputs))

    def sizes(self) -> Array:
        return np.full(len(self.outputs), norm(self.outputs) or 1.0)

    def gain(self, before: Array, after: Array) -> float:
        return math.log(self.merit(before) / max(self.merit(after), 1e-300))

    def tolerance(self) -> float:
        weights = self._weights(self.outputs)
        noise, residuals = self.noise() * weights, self.outputs * weights
        fitted = min(self._task.d / len(noise), 1.0) * (noise @ noise)
        luck = 2 * norm(noise * residuals) + fitted / 2
        return p.VALUE_TOLERANCE * self.merit(self.outputs) + p.NOISE_TOLERANCE * luck

    def propose(self, radius: float | None = None) -> Trial | None:
        known, value = slice(self.known), self.merit(self.outputs)
        size, units = self.sizes()[0], self.units[known]
        jacobian = self.model.jacobian[:, known] * (units / size)
        residuals, lower, upper = self.outputs / size, *(side[known] for side in self.limits())
        floor = np.zeros(self._task.d)
        if self._exact is None:
            floor = self.linearisation.column_errors(self.model.jacobian, self.noise())
        floor, second_order = floor[known] * units / size * p.FLOOR, None
        if self.curved and self.second_order is not None and radius is None:
            second_order = self.second_order * np.outer(units / size, units / size)
        if not (value > 0 and np.isfinite(jacobian.T @ residuals + (jacobian**2).sum(0)).all()):
            return None
        predicted, reach = residuals, radius or self.radius
        for _ in range(1 if self._loss.linear else p.REWEIGHTINGS):
            weights = self._weights(predicted * size)
            weighted = jacobian * weights[:, None]
            step, free, system = bounded_step(
                weighted, residuals * weights, floor, reach, (lower, upper), second_order
            )
            predicted = residuals + jacobian @ step
        extra = 0.0 if second_order is None else step @ second_order @ step * size * size
        whole = np.append(step, np.zeros(self._task.d - self.known))
        trial = self._trial(whole, predicted * size, value - extra)
        if not trial.decrease > self.tolerance() or np.array_equal(trial.x, self.x):
            return None
        if self.past and system is not None and radius is None and second_order is None:
            return self._bent(whole, weighted, weights / size, free, system) or trial
        return trial

    def learn(self, trial: Trial, outputs: Array, accepted: bool) -> None:
        move, noise = trial.x - self.x, self.noise()
        step, linear = move / self.units, self.outputs + self.model.jacobian @ move
        miss = outputs - linear
        if self.second_order is not None:
            surprise = self.merit(outputs) - self.merit(linear)
            term = float(move @ self.second_order @ move)
            self.curved = abs(surprise - term) < p.PREFER * abs(surprise)
        if accepted and self.fresh:
            self.note_curvature(move, miss)
        miss = miss * max(1 - 2 * (noise @ noise) / (miss @ miss or math.inf), 0.0)
        self.model = self.model.corrected(
            step, self.units, miss, accepted, self.linearisation.pattern
        )
        self.past = [self.x, self.outputs] if accepted else [trial.x, outputs]

    def adopt(self, jacobian: Array) -> None:
        super().adopt(jacobian)
        previous, self.previous = self.previous, [self.x, jacobian]
        if not previous:
            return
        pulls, move = self._weights(self.outputs) ** 2 * self.outputs, self.x - previous[0]
        wanted, old = pulls @ (jacobian - previous[1]), self.second_order
        change = wanted + (jacobian @ move * self._weights(self.outputs) ** 2) @ jacobian
        if not (change @ move > 0 and norm(move / self.linearisation.steps) > p.FLOATS):
            return
        old = np.zeros((len(move), len(move))) if old is None else old
        old = old * np.fmin(1.0, abs(move @ wanted) / np.abs(move @ old @ move))
        miss, dual = wanted - old @ move, change / (change @ move)
        half = np.outer(miss - (miss @ move) / 2 * dual, dual)
        if np.isfinite(half).all():
            self.second_order = old + half + half.T

    def move(self, x: Array, outputs: Array) -> None:
        super().move(x, outputs)
        self.past = []

    def shift(self, change: Array) -> None:
        super().shift(change)
        self.previous = self.previous and [self.previous[0], self.previous[1] + change]

    def _weights(self, residuals: Array) -> Array:
        return np.ones(len(residuals)) if self._loss.linear else self._loss.weights(residuals)

    def _trial(self, step: Array, outputs: Array, value: float) -> Trial:
        return Trial(self.reached(step), outputs, value - self.merit(outputs))

    def _bent(
        self, step: Array, weighted: Array, factors: Array, free: Array, system: DampedSystem
    ) -> Trial | None:
        """The best point on the curve that leaves along `step`, by the tensor model."""
        jacobian, way = self.model.jacobian * self.units, (self.past[0] - self.x) / self.units
        bend, dual = self.past[1] - self.outputs - jacobian @ way, way / (way @ way)
        if not norm(bend) > p.NEWS * norm(self.noise()):
            return None
        correction = np.zeros(len(step))
        correction[np.flatnonzero(free)] = system.response((bend * factors) @ weighted[:, free])
        along = _ALONG * (step @ dual)
        steps = (np.outer(_ALONG, step) + np.outer(along**2, correction)).clip(*self.limits())
        sound = along**2 * norm(correction) <= p.BEND * _ALONG * norm(step)
        sound &= _ALONG * norm(step) <= max(self.radius, norm(step)) * 1.001
        sound &= np.abs(along) <= p.REACH
        outputs = self.outputs + steps @ jacobian.T + np.outer((steps @ dual) ** 2, bend)
        best = int(np.argmin(np.where(sound, self._loss.total(outputs), np.inf)))
        trial = self._trial(steps[best], outputs[best], self.merit(self.outputs))
        return trial if sound[best] and trial.decrease > self.tolerance() else None
