"""The iteration that the paper's methods share, and its greedy update (Algorithm 1)."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from pgzoo._types import Array
from pgzoo.kernels._basis import Basis
from pgzoo.methods.core.requests import Asking, value_at
from pgzoo.methods.core.solver import Halt, Solver
from pgzoo.methods.core.task import Task
from pgzoo.methods.numerics.vectors import norm
from pgzoo.methods.paper.estimators import projection
from pgzoo.methods.paper.faces import Faces
from pgzoo.methods.paper.sensor import Sensor
from pgzoo.methods.paper.smoothness import Smoothness
from pgzoo.oracles._ledger import CALIBRATION


@dataclass(frozen=True)
class Sampling:
    """Which directions an iteration measures."""

    kind: str
    q: int
    memory: int
    """How many of the last steps are priors."""


class Descent(Solver):
    """Measure the gradient in a subspace, and step by -g1 / L. On its own, greedy descent."""

    def __init__(self, task: Task, x: Array, sampling: Sampling, lipschitz: float | None) -> None:
        super().__init__(task, x)
        self._sampling = sampling
        self._self_tuning = lipschitz is None
        self.sensor = Sensor(task, self.random)
        self.faces = Faces(task)
        self.smoothness = Smoothness(task, lipschitz, self.faces)
        self.history: list[Array] = []
        self.known: float | None = None
        """The value at `x`, if it has been paid for."""
        self.first: float | None = None
        self.safe = x
        self.safe_value: float | None = None
        """The last point at which a measurement succeeded."""

    def begin(self, value: float | None) -> Asking[Halt | None]:
        if value is not None:
            value = yield from self._find_finite(value)
            if not math.isfinite(value):
                return Halt.NO_FINITE_VALUE
            self.safe = self.x
            self.known = self.first = self.safe_value = value
            if self._self_tuning and not self._task.oracle.has_derivatives:
                yield from self.sensor.calibrate(self.x, value)
        if self._sampling.memory:
            self.history = [self.random.direction(self._sampling.kind)]
        return None

    def iterate(self) -> Asking[Halt | None]:
        task, sampling = self._task, self._sampling
        priors = self.history
        if task.hints or task.models:
            priors = [*map(self.faces.along, task.priors(self.x)), *priors]
        y = yield from self._look_ahead(priors)
        size = norm(y)
        if not size < task.limit:
            self.smoothness.back_off()
            self._retreat()
            y, size = self.x, norm(self.x)
        basis = self.random.basis(sampling.kind, sampling.q, priors)
        del priors, self.history[sampling.memory - 1 :]  # at large d every vector counts
        reading = yield from self.sensor.measure(
            y, size, basis, self.known if y is self.x else None
        )
        self.known = None
        if reading.value == math.inf:
            if np.array_equal(y, self.safe):  # then calls fail by chance, and not for their place
                self.smoothness.caution = 1.0
            else:
                self.smoothness.back_off()
            self._retreat()
            return None
        if self._needs_calibration(reading.value) and (yield from self._calibrate()):
            return None
        self.safe, self.safe_value = y, reading.value

        coordinates = projection(basis, self.faces.relieve(basis, reading.slopes), reading.failed)
        step = yield from self.smoothness.step(reading, size, basis, coordinates, self.sensor.noise)
        if task.box is None and task.project is None:
            x = y + step
        else:
            x = self._land(y, step)
            step = x - y  # D.2
        if sampling.memory:
            self.history.insert(0, step)
        self._advance(x, y, reading.value, basis, coordinates)
        return self.sensor.halt

    def _look_ahead(self, priors: list[Array]) -> Asking[Array]:
        """The point at which to measure."""
        yield from ()
        return self.x

    def _advance(
        self, x: Array, y: Array, value: float | None, basis: Basis, coordinates: Array
    ) -> None:
        """Move to `x`, having measured at `y`."""
        self.x = x

    def _land(self, y: Array, step: Array) -> Array:
        """The feasible point that `step` leads to."""
        task = self._task
        if task.project is None or self._self_tuning:
            return self.faces.land(y, step, self.smoothness.constant)
        x = y + step  # D.2 as it stands
        return task.project(x) if norm(x) < task.limit else x

    def _retreat(self) -> None:
        self.faces.pressure = None
        self.x = self.safe

    def _needs_calibration(self, value: float | None) -> bool:
        """Whether the difference step is in doubt."""
        if value is None or self.first is None or self._task.oracle.has_derivatives:
            return False
        measured_at = self.sensor.calibrated_at
        if measured_at is None:  # with a given constant, nothing is spent until the run goes wrong
            return value > self.first and self._task.oracle.step is None
        # The noise may have shrunk with the value, unless the value is by now all noise.
        return abs(measured_at) > max(30 * self.sensor.noise, 1e3 * abs(self.safe_value or 0.0))

    def _calibrate(self) -> Asking[bool]:
        """Calibrate at the last safe point; go back to it if the step was far too short."""
        assert self.safe_value is not None
        if self._task.box is not None:  # the value may be that of a point just off the faces
            value = yield from value_at(self.safe, CALIBRATION)
            self.safe_value = value if value < math.inf else self.safe_value
        size = norm(self.safe)
        before = self.sensor.step(size)
        yield from self.sensor.calibrate(self.safe, self.safe_value)
        too_short = self.sensor.step(size) > 10 * before
        if too_short:
            self._retreat()
        return too_short
