"""The model problem: quadratic models of an objective and its constraints, in a box.

It is solved by a few steps of sequential quadratic programming on the models themselves, which cost
no call. So a step follows curved constraints, and is not only tangent to them.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from pgzoo._types import Array
from pgzoo.methods.numerics.curvatures import Curvatures
from pgzoo.methods.numerics.quadratic_program import (
    ELASTIC,
    Cuts,
    Solution,
    convexified,
    solve_program,
)
from pgzoo.methods.numerics.vectors import norm

_STEPS = 8  # Newton's method needs three or four from a fair start
_SETTLED = 1e-3  # of the step so far: the next change would be far below the models' own error
_SHARES = 0.4 ** np.arange(12)  # of a step, in turn, until one is a gain on the models
_OVERWEIGHT = 1.5  # of a multiplier: any factor above one makes the penalty exact
_MOST_MULTIPLIER = 30.0  # in the Hessian: a larger one stiffens it, and so raises the next
_RANK = 1e-6  # constraints that are more nearly parallel are one
LEAST_PENALTY = 0.1
"""On the worst violation, in the objective's size, since a new one has no multiplier yet."""


def violations(outputs: Array, equalities: int) -> Array:
    """By how much each constraint is broken. The first output is the objective."""
    broken = outputs[1:].clip(0)
    broken[:equalities] = np.abs(outputs[1 : 1 + equalities])
    return broken


@dataclass(frozen=True)
class ModelProblem:
    """Steps are in `units`, and outputs in `sizes`, except in `curvatures`."""

    values: Array
    jacobian: Array
    curvatures: Curvatures | None
    units: Array
    sizes: Array
    equalities: int
    cuts: Cuts | None = None

    def at(self, step: Array) -> tuple[Array, Array, Array]:
        """The outputs of the smooth models, their Jacobian, and the outputs with any cuts."""
        jacobian = self.jacobian
        if self.curvatures is not None and step.any():
            bends = self.curvatures.times(step * self.units)
            jacobian = jacobian + bends * self.units / self.sizes[:, None]
        values = self.values + (self.jacobian + jacobian) @ step / 2
        outputs = values.copy()
        if self.cuts is not None:
            np.maximum.at(outputs, self.cuts.outputs, self.cuts.values + self.cuts.rows @ step)
        return values, jacobian, outputs

    def met(self) -> ModelProblem:
        """With each constraint eased by as much as it is broken."""
        excess = np.append(
            0.0, np.copysign(violations(self.values, self.equalities), self.values[1:])
        )
        cuts = self.cuts and self.cuts._replace(values=self.cuts.values - excess[self.cuts.outputs])
        return replace(self, values=self.values - excess, cuts=cuts)

    def solve(
        self, limits: tuple[Array, Array], multipliers: Array, consistent: bool
    ) -> Solution | None:
        """The best step found within `limits`, from guesses at the last two."""
        (lower, upper), d = limits, len(self.units)
        step, held, weights = np.zeros(d), np.zeros(d, bool), np.zeros(len(multipliers))
        values, jacobian, outputs = self.at(step)
        width, best = float(np.max(upper - lower)), None
        for _ in range(1 if self.curvatures is None else _STEPS):
            normals = np.vstack(
                [jacobian[1:][(multipliers[1:] != 0) & consistent], np.eye(d)[held]]
            )
            hessian = convexified(self._hessian(multipliers), normals, jacobian[0], width)
            cuts = self.cuts and self.cuts._replace(values=self.cuts.values + self.cuts.rows @ step)
            found = solve_program(
                hessian, values, jacobian, self.equalities, (lower - step, upper - step), cuts
            )
            if found is None:
                break
            change, multipliers, pulls, consistent = found
            held, best = pulls != 0, found
            weights = np.maximum(_OVERWEIGHT * np.abs(multipliers), weights / 2) * consistent
            merit = partial(self._merit, weights=weights, consistent=consistent)
            correction = self._correction(step, found, values, jacobian)
            for share in _SHARES:
                ahead = (step + share * change + share**2 * correction).clip(lower, upper)
                there = self.at(ahead)
                if merit(there[2]) < merit(outputs) or self.curvatures is None:
                    break
            else:
                break
            step, (values, jacobian, outputs) = ahead, there
            if np.abs(change).max() <= _SETTLED * np.abs(step).max():
                break
        return best and best._replace(step=step)

    def _hessian(self, multipliers: Array) -> Array:
        if self.curvatures is None:
            return np.zeros((len(self.units),) * 2)
        share = min(_MOST_MULTIPLIER / np.abs(multipliers).max(), 1.0)
        multipliers = np.append(multipliers[0], share * multipliers[1:])
        return self.curvatures.combined(multipliers / self.sizes) * np.outer(self.units, self.units)

    def _merit(self, outputs: Array, weights: Array, consistent: bool) -> float:
        broken = violations(outputs, self.equalities)
        penalty = LEAST_PENALTY if consistent else ELASTIC
        return float(outputs[0] + weights[1:] @ broken + penalty * broken.max(initial=0.0))

    def _correction(self, step: Array, found: Solution, values: Array, jacobian: Array) -> Array:
        """The second-order correction (Nocedal and Wright, section 15.6)."""
        active, free = np.flatnonzero(found.multipliers)[1:], found.bound_multipliers == 0
        correction = np.zeros(len(step))
        if self.curvatures is not None and found.consistent and len(active) and free.any():
            bends = self.at(step + found.step)[0] - values - jacobian @ found.step
            normals = jacobian[active][:, free]
            gram = normals @ normals.T
            gram.flat[:: len(gram) + 1] += _RANK**2 * np.trace(gram) or 1.0
            correction[free] = np.linalg.solve(gram, -bends[active]) @ normals
        return correction * (norm(correction) < norm(found.step))
