"""Work on a surrogate, which costs no query.

The objective is modelled as a multiple of the surrogate plus a linear term that matches the true
gradient: the first-order correction of multifidelity optimisation.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from pgzoo._types import Array
from pgzoo.methods.core.task import Model
from pgzoo.methods.numerics.descent import descend
from pgzoo.methods.numerics.vectors import norm
from pgzoo.methods.smooth import parameters as p
from pgzoo.methods.smooth.state import State


@dataclass(frozen=True)
class Corrected:
    """A surrogate plus a `linear` term and a `damping` about `centre`, in the `free` variables."""

    model: Model
    centre: Array
    linear: Array | float = 0.0
    damping: float = 0.0
    free: Array | None = None

    def value(self, x: Array) -> float:
        offset = x - self.centre
        return self.model.value(x) + float(offset @ (self.linear + self.damping / 2 * offset))

    def gradient(self, x: Array) -> Array:
        gradient = self.model.gradient(x) + self.linear + self.damping * (x - self.centre)
        return gradient if self.free is None else gradient * self.free

    def minimum(self, state: State, radius: float, tolerance: float) -> Array:
        """Its minimum near the centre, as far as half of the allowance reaches."""
        affordable = state.allowance.affordable(self.model) / (2 * p.ITERATION_PRICE)
        iterations = int(min(p.MOST_ITERATIONS, affordable))
        return descend(self, self.centre, state.task, radius, tolerance, iterations)


def can_minimise(state: State, model: Model) -> bool:
    """Whether the allowance would take a minimisation anywhere."""
    return state.allowance.affordable(model) >= 2 * p.ITERATION_PRICE * p.FEWEST_ITERATIONS


def rescaled(state: State, true: float, own: float) -> State:
    """With the ratio of two like quantities as the surrogate's factor, if that was far off."""
    fit, factor = state.surrogate, true / own if own else 0.0
    if 0 < factor < math.inf and not 1 / p.RESCALING < factor / fit.factor < p.RESCALING:
        return replace(state, surrogate=fit._replace(factor=factor))
    return state


def with_change(state: State, origin: Array, change: Array) -> State:
    """Having taken in the `change` of the objective's gradient since `origin`."""
    x, model = state.x, state.surrogate_model
    own, length = norm(model.gradient(x) - model.gradient(origin)), norm(x - origin)
    fit = rescaled(state, norm(change), own).surrogate
    damping = fit.damping or p.LATE_DAMPING * norm(change) / length / fit.factor
    fit = fit._replace(radius=max(fit.radius / 2, length), damping=damping)
    return replace(state, surrogate=fit)


def solve(state: State, free: Array | None, damping: float, gradient: Array) -> Array:
    """A stand-in for the inverse Hessian: minus the step that the corrected surrogate takes."""
    x, fit, model = state.x, state.surrogate, state.surrogate_model
    corrected = Corrected(model, x, gradient / fit.factor - model.gradient(x), damping, free)
    return x - corrected.minimum(state, 2 * fit.radius, p.CORRECTED_TOLERANCE)


def hessian(state: State) -> Array:
    """The scaled surrogate's Hessian at the iterate, for a few variables."""
    task, x, model = state.task, state.x, state.surrogate_model
    steps = task.inward(x, task.epsilon**0.25 * np.maximum(np.abs(x), 1.0))
    rows = np.array([model.gradient(x + offset) for offset in np.diag(steps)])
    rows = state.surrogate.factor * (rows - model.gradient(x)) / steps[:, None]
    return (rows + rows.T) / 2
