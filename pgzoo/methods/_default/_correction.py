"""Using a surrogate: go to its minimum, then correct it with the objective's own slopes."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from pgzoo._types import Array
from pgzoo.methods._default._patience import Patience
from pgzoo.methods._default._relaxation import Tilted, relax
from pgzoo.methods._default._walker import Walker
from pgzoo.methods._requests import Asking, Points, value_at
from pgzoo.methods._task import Model, Part, norm
from pgzoo.oracles._ledger import PRIOR

_UNBOUNDED = 1e3
"""A surrogate that still falls at this many times the start's size is taken to have no minimum."""
_SPREAD = 3.0


class Correction(Part):
    """The objective as `factor` times a surrogate, tilted to match the true gradient.

    A surrogate errs most in its flat directions, so a `pull` towards the iterate damps those, as
    in Levenberg and Marquardt's method. Two pulls compete in each iteration.
    """

    def __init__(self, walker: Walker) -> None:
        self._walker = walker
        self.chosen = 0
        """Which of several surrogates is used: the one with the best minimum."""
        self.factor = 1.0
        self.pull = 0.0
        self.radius = 1.0
        self.trusted = False
        """Whether the leap to its minimum proved sound."""
        self.patience = Patience(0)

    @property
    def model(self) -> Model:
        """The surrogate in use."""
        return self._walker.task.models[self.chosen]

    def leap(self) -> Asking[None]:
        """Move to the best of the surrogates' minima, or short of it, if it proves sound."""
        walker, task, start = self._walker, self._walker.task, self._walker.spot
        self.radius = max(math.sqrt(task.d), norm(start.x))
        far = _UNBOUNDED * self.radius
        ends = [relax(task, Tilted(model, start.x), far, 1e-6) for model in task.models]
        usable = [i for i, end in enumerate(ends) if 0 < norm(end - start.x) < far]
        if not usable:
            return
        values = np.zeros(1)
        if task.oracle.has_values:
            values = yield Points([ends[i] for i in usable], PRIOR)
            values = np.where(np.isfinite(values), values, math.inf)
        self.chosen, value = usable[int(np.argmin(values))], float(values.min())
        end = ends[self.chosen]
        self.radius = norm(end - start.x)
        promised = self.model.value(start.x) - self.model.value(end)
        if not promised > 0:
            return
        pull = self.pull = 1.5 * promised / self.radius / self.radius
        if not task.oracle.has_values:
            self.trusted = (yield from walker.search(end - start.x, None, 1.0, 0.1)).t > 0.5
            return
        shares = [(start.value - value) / promised]
        while len(shares) < 5 and shares[0] > 0:
            point = relax(task, Tilted(self.model, start.x, pull=pull), far, 1e-4)
            trial = yield from value_at(point, PRIOR)
            promised = self.model.value(start.x) - self.model.value(point)
            shares.append(float(np.divide(start.value - trial, promised)))
            if not trial < value:
                break
            end, value, self.pull, pull = point, trial, pull, 4 * pull
        # Whatever its unit, a sound surrogate keeps about the same share of each promise. One that
        # stops far short of the true minimum keeps 0.7 times as much of the second.
        if len(shares) > 1 and 0.8 * shares[0] < shares[1] < 2 * shares[0]:
            self.rescale(shares[1], 1.0)
            walker.x, walker.value, self.trusted = end, value, True

    def observe(self, origin: Array, change: Array) -> None:
        """Take in the `change` of the objective's gradient since `origin`."""
        if self._walker.task.models and self.patience.pause <= 0:
            x, model = self._walker.x, self.model
            own, length = norm(model.gradient(x) - model.gradient(origin)), norm(x - origin)
            self.rescale(norm(change), own)
            self.radius = max(self.radius / 2, length)
            self.pull = self.pull or 0.1 * norm(change) / length / self.factor

    def solvers(self, free: Array | None) -> list[Callable[[Array], Array]]:
        """Stand-ins for the inverse Hessian; none while the surrogate is being rested."""
        if not self._walker.task.models or not self.patience.due():
            return []
        return [partial(self._solve, free=free, pull=pull) for pull in self._pulls()]

    def judge(self, gains: Array, rises: Array, rival: float) -> None:
        """Learn from how the steps of `solvers` fared in a `Blend`, beside the best other gain."""
        # Two minimisations of some 50 steps each, at most as dear as a gradient of the objective.
        spent = 2 * min(1.0, 50 * self.model.price / self._walker.task.d)
        self.patience.note(bool(gains.max() > (1.3 + spent) * rival))
        self.pull = self._pulls()[0 if rises[0] < min(rises[1], 0.0) else 1]

    def hessian(self) -> Array:
        """The scaled surrogate's Hessian at the iterate, for a few variables."""
        task, x, model = self._walker.task, self._walker.x, self.model
        steps = task.inward(x, task.epsilon**0.25 * np.maximum(np.abs(x), 1.0))
        rows = np.array([model.gradient(x + offset) for offset in np.diag(steps)])
        rows = self.factor * (rows - model.gradient(x)) / steps[:, None]
        return (rows + rows.T) / 2

    def _pulls(self) -> tuple[float, float]:
        return self.pull / _SPREAD, self.pull * _SPREAD

    def rescale(self, true: float, own: float) -> None:
        """Adopt the ratio of two like quantities, if it is far from `factor`."""
        factor = true / own if own else 0.0
        if 0 < factor < math.inf and not 1 / 3 < factor / self.factor < 3:
            self.factor = factor

    def _solve(self, gradient: Array, free: Array | None, pull: float) -> Array:
        x = self._walker.x
        tilted = Tilted(self.model, x, gradient / self.factor - self.model.gradient(x), pull, free)
        return x - relax(self._walker.task, tilted, 2 * self.radius, 1e-3)
