"""Derivatives along a basis, from whichever kind of oracle the task has."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from pgzoo._types import Array
from pgzoo.kernels._basis import Basis
from pgzoo.methods.core.random_stream import RandomStream
from pgzoo.methods.core.requests import Asking, Derivatives, Probes, value_at
from pgzoo.methods.core.saved import Part
from pgzoo.methods.core.solver import Halt
from pgzoo.methods.core.task import Task
from pgzoo.methods.numerics.vectors import size_of
from pgzoo.methods.probing.calibration import measure_curvature, measure_noise
from pgzoo.oracles._difference import default_step
from pgzoo.oracles._ledger import BASE, PRIOR, RANDOM, Purposes

_PATIENCE = 10
_VISIT = 4
"""Of so many points that are moved off the faces to be measured, one is also queried itself."""


@dataclass(slots=True)
class Reading:
    """What was measured at a point."""

    at: Array
    """The point, moved off the box's faces if the probes needed room."""
    value: float | None
    """Infinite if the measurement failed; `None` if the oracle gives no values."""
    slopes: Array
    """Zero where a query failed."""
    failed: Array | None
    """Which queries did, if any."""


class Sensor(Part):
    """Measures slopes, and keeps the difference step fit for the objective."""

    def __init__(self, task: Task, random: RandomStream) -> None:
        self._task, self._random = task, random
        self._scheme = task.oracle.scheme or "forward"
        self._room = math.inf
        if task.box is not None:
            self._room = float(np.min(task.box[1] - task.box[0])) / 4
        self.noise = 0.0
        self.noise_step = 0.0
        """The step that the noise calls for, if it has been measured."""
        self.calibrated_at: float | None = None
        """The value where it was."""
        self.widening = 1.0
        self.level = 0
        """Measurements in a row that saw no slope at all."""
        self.sloped = False
        self.shifts = 0

    @property
    def halt(self) -> Halt | None:
        """Why to stop, if there is no slope left to follow."""
        if self.level < _PATIENCE:
            return None
        return Halt.CONVERGED if self.sloped and self._task.oracle.has_derivatives else Halt.FLAT

    def calibrate(self, x: Array, value: float) -> Asking[None]:
        """Measure the noise and the curvature at `x`, and take the step from them."""
        self.calibrated_at = value
        self.noise = (yield from measure_noise(self._task, self._random, x, value)) or 0.0
        curvature = yield from measure_curvature(self._task, self._random, x, value, self.noise)
        step = (2 if self._scheme == "forward" else 8) * math.sqrt(self.noise / curvature)
        self.noise_step = min(size_of(x), step)

    def step(self, size: float) -> float:
        """The difference step at a point of norm `size`."""
        step = self._task.oracle.step
        if step is None:
            step = default_step(self._scheme, self._task.epsilon, size) * self.widening
            if step < self.noise_step:
                step = self.noise_step
        return step if step < self._room else self._room

    def measure(
        self,
        x: Array,
        size: float,
        basis: Basis,
        value: float | None = None,
        purpose: str | None = None,
    ) -> Asking[Reading]:
        """The slopes along `basis` at `x`, whose norm is `size` and whose `value` may be known.

        A measurement with a `purpose` is an aside, which does not count towards a halt.
        """
        purposes: Purposes = ((PRIOR, basis.k), (RANDOM, basis.q))
        if purpose is not None:
            purposes = ((purpose, basis.size),)
        if self._task.oracle.has_derivatives:
            return self._derive(x, basis, value, purposes, purpose is not None)
        return self._difference(x, size, basis, value, purposes, purpose is not None)

    def _derive(
        self, x: Array, basis: Basis, value: float | None, purposes: Purposes, aside: bool
    ) -> Asking[Reading]:
        if value is None and self._task.oracle.has_values and not aside:
            value = yield from value_at(x, BASE)
        slopes = np.zeros(basis.size)
        if value != math.inf:
            slopes = yield Derivatives(x, basis, purposes)
        return self._read(x, value, slopes, aside)

    def _difference(
        self,
        x: Array,
        size: float,
        basis: Basis,
        value: float | None,
        purposes: Purposes,
        aside: bool,
    ) -> Asking[Reading]:
        task = self._task
        while True:
            step = self.step(size)
            at, feasible = x, True
            if task.box is not None:
                inside = np.minimum(np.maximum(x, task.box[0] + step), task.box[1] - step)
                if not np.array_equal(inside, x):
                    self.shifts += 1
                    if value is None and (task.project is not None or self.shifts % _VISIT == 0):
                        yield from value_at(x, BASE)  # or the best point could never be on a face
                    at, feasible, value = inside, False, None
            if task.has_target and value is None:  # alone, so that a hit spares the probes
                value = yield from value_at(at, BASE, feasible=feasible)
                if value == math.inf:
                    return self._read(at, value, np.zeros(basis.size), aside)
            steps = (step,) if self._scheme == "forward" else (step, -step)
            values = yield Probes(at, basis, steps, purposes, base=value is None, feasible=feasible)
            if value is None:
                value, values = values.item(0), values[1:]
                if not math.isfinite(value):
                    return self._read(at, math.inf, np.zeros(basis.size), aside)
            unmoved = values.tolist().count(value)
            if 2 * unmoved < len(values):
                if self.widening > 1:
                    self.widening = max(1.0, 0.9 * self.widening)
                break
            if task.oracle.step is not None:
                break
            if step >= min(self._room, max(1.0, size) / 4):
                self.level += _PATIENCE // 2 if unmoved == len(values) else 0
                break
            self.widening *= 16
        rises = values - value
        if len(steps) == 2:
            rises = (rises[: basis.size] - rises[basis.size :]) / 2
        return self._read(at, value, rises / step, aside)

    def _read(self, at: Array, value: float | None, slopes: Array, aside: bool) -> Reading:
        numbers = slopes.tolist()  # so few are handled faster without numpy
        level, failed = not any(numbers), None
        if self._task.oracle.slope_errors:
            slopes = self._random.perturbed(slopes)
        if not math.isfinite(sum(numbers)):
            finite = np.isfinite(slopes)
            slopes, failed = np.where(finite, slopes, 0.0), None if finite.all() else ~finite
            if value is None and not finite.any():
                value = math.inf
        if not aside and value != math.inf:
            self.level = self.level + 1 if level else 0
            self.sloped = self.sloped or not level
        return Reading(at, value, slopes, failed)
