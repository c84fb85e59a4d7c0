"""What the default method's stages share: the iterate, the gauge and the line search."""

from __future__ import annotations

import math

from pgzoo._types import Array
from pgzoo.methods._default._chord import follow_slopes
from pgzoo.methods._default._gauge import Gauge
from pgzoo.methods._default._line import Found, Line, Spot
from pgzoo.methods._default._patience import Patience
from pgzoo.methods._requests import Asking
from pgzoo.methods._task import Solver, Task, norm, size_of


class Walker(Solver):
    """An iterate that moves by line searches."""

    def __init__(self, task: Task, x: Array, batch: int) -> None:
        super().__init__(task, x)
        self._batch = batch
        self.value = 0.0
        self.gauge = Gauge(task, self.chance)
        self.moved = False
        """Whether any step has lowered the value."""
        self.origins: list[Array] = []
        self.doubts = Patience(0)
        self.bend = 0.0
        """The curvature that recent steps down the slope have met; zero before the first."""

    @property
    def task(self) -> Task:
        """The problem."""
        return self._task

    @property
    def batch(self) -> int:
        """How many points the user would like at a time."""
        return self._batch

    @property
    def spot(self) -> Spot:
        """The iterate and its value."""
        return Spot(self.x, self.value)

    @property
    def noise(self) -> float:
        """The deviation of the noise at the iterate."""
        return self.gauge.noise_near(self.value)

    def stride(self, slope: float) -> float:
        """How far to go at first along a unit vector that falls by `slope`."""
        size = size_of(self.x)
        return min(slope / self.bend, 3 * size) if self.bend else 0.3 * size

    def search(
        self, direction: Array, slope: float | None, t: float, tolerance: float
    ) -> Asking[Found]:
        """Move to the lowest point found along `direction`. See `Line.search`."""
        task, gauge = self._task, self.gauge
        if task.oracle.has_values:
            line = Line(task, self.spot, direction, self.noise, self._batch)
            found = yield from line.search(slope, t, tolerance)
        else:
            found = yield from follow_slopes(task, self.spot, direction, slope, t)
        self.x, self.value = found.spot
        if task.oracle.has_derivatives:
            return found
        if gauge.outgrown(self.value):
            yield from gauge.calibrate(self.spot)
        elif slope is not None and -slope * t > 3 * self.noise:
            # A slope that led nowhere, or over jagged ground, was perhaps a stair's.
            short = found.t < 0.01 * t and found.t * norm(direction) < 1e-5 * size_of(self.x)
            hollow = gauge.noisy and not found.gain > -0.1 * slope * found.t > 0
            if (short or hollow or line.exhausted) and self.doubts.due():
                share = 0.03 if self.doubts.failures % 2 else 1e-3
                rough = yield from gauge.doubt(self.spot, share)
                self.doubts.note(rough)
                self.bend = 0.0 if rough else self.bend
        return found

    def descend(self, direction: Array, slope: float, t: float, tolerance: float) -> Asking[Found]:
        """Search along a unit vector that falls by `slope`, unless a constraint turns it aside."""
        task, known = self._task, True
        if task.box is not None or task.project is not None:
            nudge = size_of(self.x) * math.sqrt(task.epsilon)
            ahead = self.x + nudge * direction
            known = norm(task.confine(ahead) - ahead) < 0.01 * nudge
        return (yield from self.search(direction, -slope if known else None, t, tolerance))

    def begin_sweep(self) -> None:
        """Note where a pass over a whole basis starts."""
        self.origins = [*self.origins[-1:], self.x]

    def end_sweep(self) -> Asking[None]:
        """Search along the last sweep, and along the last two together."""
        for origin in reversed(self.origins):
            yield from self.extrapolate(origin, 0.05)

    def extrapolate(self, origin: Array, tolerance: float) -> Asking[Found]:
        """Search along the way that the iterate has come since `origin`."""
        return (yield from self.search(self.x - origin, None, 0.3, tolerance))
