"""The paper's L-hat: given, or estimated from the curvature along each step."""

from __future__ import annotations

import math

from pgzoo._types import Array
from pgzoo.kernels._basis import Basis
from pgzoo.methods._calibration import ROUNDING
from pgzoo.methods._requests import Asking, Derivatives, Multiples, value_at
from pgzoo.methods._sensor import Reading
from pgzoo.methods._task import Part, Task, norm
from pgzoo.oracles._ledger import SEARCH

_DECAY = 0.9
_TRIALS = 8


class Smoothness(Part):
    """Turns a projected gradient into the step `-g1 / L`."""

    def __init__(self, task: Task, given: float | None) -> None:
        self._task = task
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
        self.caution = min(3 * self.caution, 1e30)

    def step(
        self, reading: Reading, size: float, basis: Basis, coordinates: Array, noise: float
    ) -> Asking[Array]:
        """The step for the gradient with these `coordinates`, from a point of norm `size`."""
        self.caution = max(1.0, _DECAY * self.caution)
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
            # Far past the minimum the curvature says little about the way there: look again.
            wanted = 2 * curvature if math.isfinite(curvature) else 4 * self.estimate
            settled = math.isfinite(curvature) and wanted <= 20 * self.estimate
            self.estimate = min(max(decay * self.estimate, wanted), 20 * self.estimate, 1e300)
            if settled:
                break
        downhill *= slope / self.constant
        return downhill

    def _curvature(
        self, reading: Reading, downhill: Array, slope: float, length: float, noise: float
    ) -> Asking[float]:
        """The mean curvature over `length` along `downhill`, less what noise could explain."""
        task = self._task
        free = reading.at + length * downhill
        trial = task.clip(free)
        clipped = task.box is not None and bool((trial != free).any())
        if clipped:
            length = norm(trial - reading.at)
        if length * length < 1e-300:
            return 0.0
        if reading.value is None or task.oracle.has_derivatives:
            along = Derivatives(trial, Multiples(downhill, (1.0,)), ((SEARCH, 1),))
            return (float((yield along)[0]) + slope) / length
        rise = (yield from value_at(trial, SEARCH, feasible=False)) - reading.value
        noise = max(noise, ROUNDING * abs(reading.value))
        if clipped:  # the step has left the subspace, so its slope is not known
            half = yield from value_at((trial + reading.at) / 2, SEARCH, feasible=False)
            excess = 2 * (rise - 2 * (half - reading.value)) - 10 * noise
        else:
            excess = rise + slope * length - 3 * noise
        return 2 * excess / (length * length)
