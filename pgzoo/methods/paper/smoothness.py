"""The paper's L-hat: given, or estimated from the curvature along each step."""

from __future__ import annotations

import math

import numpy as np

from pgzoo._types import Array
from pgzoo.kernels._basis import Basis
from pgzoo.methods.core.requests import Asking, Derivatives, Multiples, Points, value_at
from pgzoo.methods.core.saved import Part
from pgzoo.methods.core.task import Task
from pgzoo.methods.numerics.noise import ROUNDING
from pgzoo.methods.numerics.vectors import norm
from pgzoo.methods.paper.faces import Faces
from pgzoo.methods.paper.sensor import Reading
from pgzoo.oracles._ledger import SEARCH

_DECAY = 0.9
_TRIALS = 8
_BACK_OFF, _RECOVERY = 6.0, 0.5
"""Together they close in on a region without values, yet shrug off a failure now and then."""


class Smoothness(Part):
    """Turns a projected gradient into the step `-g1 / L`."""

    def __init__(self, task: Task, given: float | None, faces: Faces) -> None:
        self._task, self._faces = task, faces
        self._given = given
        self.estimate = given or 0.0
        self.caution = 1.0
        """Shortens the steps for a while after one has led where the objective is not finite."""

    @property
    def constant(self) -> float:
        """The constant in use; zero until the first slope is seen."""
        return self.estimate * self.caution

    def back_off(self) -> None:
        """Take shorter steps from now on."""
        self.caution = min(_BACK_OFF * self.caution, 1e30)

    def step(
        self, reading: Reading, size: float, basis: Basis, coordinates: Array, noise: float
    ) -> Asking[Array]:
        """The step for the gradient with these `coordinates`, from a point of norm `size`."""
        if self.caution > 1:
            self.caution = max(1.0, _RECOVERY * self.caution)
        if self._given is not None:
            return basis.combine(coordinates * (-1 / self.constant))
        slope = norm(coordinates)
        if not 0 < slope < math.inf:
            return basis.combine(0 * coordinates.clip(-1, 1))
        decay = _DECAY
        if not self.estimate:
            self.estimate, decay = slope / (0.02 * max(1.0, size)), 0.05
        self.estimate = max(self.estimate, slope / self._task.limit, 1e-300)
        downhill = basis.combine(coordinates / -slope)
        for _ in range(_TRIALS):
            length = slope / self.constant
            curvature = yield from self._curvature(reading, downhill, slope, length, noise)
            if not math.isfinite(curvature):
                self.back_off()
                continue
            most = 20 * self.estimate
            self.estimate = min(max(decay * self.estimate, 2 * curvature), most, 1e300)
            # Far past the minimum the curvature says little about the way there: look again.
            if 2 * curvature <= most:
                break
        downhill *= slope / self.constant
        return downhill

    def _curvature(
        self, reading: Reading, downhill: Array, slope: float, length: float, noise: float
    ) -> Asking[float]:
        """The mean curvature over `length` along `downhill`, less what noise could explain."""
        task, at = self._task, reading.at
        trial = at + length * downhill
        if task.box is not None:
            inside = task.clip(self._faces.hold(trial, at))
            if not np.array_equal(inside, trial):
                return (yield from self._curvature_to(inside, reading, noise))
        if length * length < 1e-300:
            return 0.0
        if self._faces.pressure is not None:  # which `slope` was relieved of
            slope -= float(self._faces.pressure @ downhill)
        if reading.value is None or task.oracle.has_derivatives:
            return ((yield from _slope_at(trial, downhill)) + slope) / length
        rise = (yield from value_at(trial, SEARCH, feasible=False)) - reading.value
        noise = max(noise, ROUNDING * abs(reading.value))
        return 2 * (rise + slope * length - 3 * noise) / (length * length)

    def _curvature_to(self, trial: Array, reading: Reading, noise: float) -> Asking[float]:
        """The same for a step that the box bent out of the subspace, so its slope is unknown."""
        at = reading.at
        length = norm(trial - at)
        if length * length < 1e-300:  # in a corner, which says nothing about the constant
            return self.estimate / 2
        if reading.value is None or self._task.oracle.has_derivatives:
            direction = (trial - at) / length
            ahead = yield from _slope_at(trial, direction)
            return (ahead - (yield from _slope_at(at, direction))) / length
        far, half = (yield Points((trial, (trial + at) / 2), SEARCH, feasible=False)).tolist()
        noise = max(noise, ROUNDING * abs(reading.value))
        return 4 * (far - 2 * half + reading.value - 5 * noise) / (length * length)


def _slope_at(x: Array, direction: Array) -> Asking[float]:
    return float((yield Derivatives(x, Multiples(direction, (1.0,)), ((SEARCH, 1),)))[0])
