"""What the outputs of a constrained problem are worth: the value plus weighted violations.

Each constraint's weight follows its multiplier, as in Powell's SQP (Nocedal and Wright, section
18.3). The worst violation has one more, which is raised until a step towards feasibility is a gain.
Outputs are compared over their scales, so their units do not matter.
"""

from __future__ import annotations

import numpy as np

from pgzoo._types import Array
from pgzoo.methods.composite import parameters as p
from pgzoo.methods.composite.descent import Descent, Trial
from pgzoo.methods.composite.design_model import Shapes
from pgzoo.methods.composite.screen import Witness
from pgzoo.methods.composite.units import evenest_units
from pgzoo.methods.core.task import Task
from pgzoo.methods.numerics.model_problem import LEAST_PENALTY, violations
from pgzoo.methods.numerics.quadratic_program import Solution
from pgzoo.methods.numerics.vectors import norm
from pgzoo.oracles._constrained import Constraints


class DesignMerit(Descent):
    """Judges steps. Multipliers and weights are in the user's units."""

    _pooled = False

    def __init__(self, task: Task, logarithmic: Array, witness: Witness, stream: int) -> None:
        super().__init__(task, logarithmic, witness, stream)
        outputs = task.oracle.outputs
        assert isinstance(outputs, Constraints)
        self.equalities, self._allowed = outputs.equalities, outputs.tolerance
        self.radius = self.good_radius = p.FIRST_BOX
        self.stretch, self.last_way = np.ones(task.d), np.zeros(task.d)
        """The box's relative side for each variable, and the sides that the last step ran into."""
        self.shapes = Shapes(0, task.d)
        self.scales, self.multipliers, self.weights = np.zeros((3, 0))
        self.first_outputs = self.first_scales = self.scales
        self.penalty, self.caution = 0.0, 1.0
        """The weight of the worst violation; a factor on the others, while steps stray."""
        self.consistent, self.even = True, False
        """Whether the last model could meet the constraints, and whether all share one scale."""
        self.held = np.zeros(task.d, bool)
        """The variables that bounds hold firmly."""

    def begin(self, x: Array, outputs: Array, *, early: bool) -> None:
        super().begin(x, outputs, early=False)
        count, sizes = len(outputs), np.abs(outputs)
        usual = np.median(sizes[sizes > 0]) if sizes.any() else 1.0
        self.shapes, self.first_outputs = Shapes(count, len(x)), outputs
        self.scales = np.maximum(sizes, usual) * count**0.5
        self.multipliers, self.weights = np.eye(1, count)[0], np.zeros(count - 1)

    def violations(self, outputs: Array) -> Array:
        """By how much each constraint is broken."""
        return violations(outputs, self.equalities)

    def max_violation(self, outputs: Array) -> float:
        """The largest violation, in the user's units."""
        return float(self.violations(outputs).max(initial=0.0))

    def is_feasible(self, outputs: Array) -> bool:
        """Whether the constraints hold, within the user's tolerance."""
        return bool(self.max_violation(outputs) <= self._allowed)

    def worst(self, outputs: Array) -> float:
        """The largest violation over its constraint's scale: roughly a distance, in units."""
        return float((self.violations(outputs) / self.scales[1:]).max(initial=0.0))

    def merit(self, outputs: Array) -> float:
        broken = self.weights @ self.violations(outputs)
        return float(outputs[0] + broken + self.penalty * self.worst(outputs))

    def sizes(self) -> Array:
        noise = self.linearisation.noise
        if self.first_scales.size or noise is None:
            return self.scales
        return np.maximum(self.scales, p.FIRST_SIGNAL * noise)

    def gain(self, before: Array, after: Array) -> float:
        return self.merit(before) - self.merit(after)

    def tolerance(self) -> float:
        noise, slope = self.noise(), norm(self.model.jacobian[0] * self.units)
        luck = norm(np.append(noise[0], self.weights * noise[1:]))
        worst = np.max(noise[1:] / self.scales[1:], initial=0.0) * (not self.consistent)
        luck += self.penalty * (
            worst + p.VIOLATION_TOLERANCE * self.worst(self.outputs) + p.FLOATS * self._task.epsilon
        )
        least = p.VALUE_TOLERANCE * (
            abs(self.outputs[0]) + slope + p.VALUE_TOLERANCE * self.scales[0]
        )
        rough = p.ON_KINKS * self.scales[0] * self.shapes.kinked.any()
        return float(least + rough + luck)

    def slopes(self) -> Array:
        """Each output's scale, or its mean slope on the way here if that is more."""
        way = norm((self.x - self.start) / self.units)
        return np.maximum(self.scales, np.abs(self.outputs - self.first_outputs) / max(way, 1.0))

    def level(self) -> Array:
        """The outputs that no difference has ever changed."""
        noise, level = self.linearisation.noise, np.sum(self.shapes.support, axis=1) == 0
        return level if noise is None else level & (noise == 0)

    def ratio(self, trial: Trial, outputs: Array) -> float:
        """A step that is mostly for feasibility is judged by that, whatever the value does.

        No step may further break a constraint without slope, which would show no way back.
        """
        limits = np.maximum(self.violations(self.outputs), self._allowed)
        if (self.violations(outputs) > limits)[self.level()[1:]].any():
            return -np.inf
        before, promised, after = map(self.worst, (self.outputs, trial.outputs, outputs))
        length, ratio = self.length((trial.x - self.x) / self.units), super().ratio(trial, outputs)
        restoring = before - promised > p.RESTORING * length and not self.is_feasible(self.outputs)
        if restoring and (before - after) / (before - promised) > max(ratio, p.POOR):
            needed = -p.STEER * self.gain(self.outputs, outputs) / (before - after)
            self.penalty = max(self.penalty, self.penalty + needed)
            return (before - after) / (before - promised)
        return ratio

    def length(self, step: Array) -> float:
        return float(np.abs(step / self.stretch).max())

    def _weigh(self, solution: Solution, predicted: Array) -> None:
        """Weights under which the step is a gain, if it lowers the value or the violation."""
        scales, self.consistent = self.scales, solution.consistent
        self.multipliers = solution.multipliers * scales[0] / scales
        lower, upper = self.limits()
        staying = ((lower == 0) | (upper == 0)) & (solution.step == 0)
        pulls = np.abs(solution.bound_multipliers) * staying * scales[0]
        forces = np.abs(self.multipliers) @ np.abs(self.model.jacobian * self.units)
        self.held = (pulls > p.FIRM * forces) & solution.consistent
        wanted = self.caution * p.OVERWEIGHT * np.abs(self.multipliers[1:]) * solution.consistent
        most = p.OUTDATED * np.abs(solution.multipliers).max() * scales[0] / scales[1:]
        kept = np.minimum((wanted + self.weights) / 2, most)
        self.weights = np.maximum(wanted, kept) * solution.consistent
        self.penalty = LEAST_PENALTY * scales[0]
        before, after = self.worst(self.outputs), self.worst(predicted)
        if after < before:
            loss = self.penalty * (before - after) - self.gain(self.outputs, predicted)
            self.penalty = max(self.penalty, p.STEER * loss / (before - after))
        if not solution.consistent:
            self.penalty = max(self.penalty, p.INCONSISTENT * scales[0])

    def _best_units(self, guesses: list[Array]) -> Array:
        entries = self.model.jacobian * self.shapes.support
        return evenest_units([super()._best_units(guesses), *guesses], entries)

    def _choose_units(self) -> None:
        old = self.scales
        self._choose_scales(old)
        super()._choose_units()
        self._choose_scales(old)
        self.first_scales = self.first_scales if self.first_scales.size else self.scales

    def _choose_scales(self, old: Array) -> None:
        """Each output's response to a unit step. If slopes vanish, some of the `old` is kept."""
        slopes = np.linalg.norm(self.model.jacobian * self.units, axis=1)
        least = p.SCALE_DECAY * old * bool(self.first_scales.size)
        scales = np.maximum(
            slopes, np.maximum(least, p.LEAST_SCALE * np.append(0, self.violations(self.outputs)))
        )
        steady = (np.abs(np.log(scales / old)) < p.STEADY) & bool(self.first_scales.size)
        self.scales = np.where((slopes > 0) & ~steady, scales, old)
        if self.even:
            self.scales[0] = max(self.scales[0], slopes[0] / p.LEAST_SCALE)  # the value gives way
            self.scales[1:] = self.scales[1:][np.argmax(self.violations(self.outputs))]
