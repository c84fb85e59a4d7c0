"""How noisy and how curved the objective is, and the difference steps that follow."""

from __future__ import annotations

import math

import numpy as np

from pgzoo._types import Array
from pgzoo.methods._calibration import (
    FAINT,
    ROUNDING,
    glance_at_noise,
    measure_curvature,
    measure_roughness,
)
from pgzoo.methods._default._line import Spot
from pgzoo.methods._requests import Asking
from pgzoo.methods._task import Chance, Part, Task, size_of

_BIAS_LEFT = 0.3
"""The share of a forward difference's bias that remains once measured curvature is taken off."""


class Gauge(Part):
    """Estimates of the noise and of the Hessian's diagonal."""

    def __init__(self, task: Task, chance: Chance) -> None:
        self._task, self._chance = task, chance
        self.noise = 0.0
        self.noise_at = 0.0
        """The size of the value where the noise was measured."""
        self.samples = 0
        """How many measurements in a row have agreed on it."""
        self.curvature = np.zeros(task.d)
        """The size of the Hessian's diagonal; zero while nothing is known."""
        self.measured = False
        """Whether `curvature` was measured variable by variable."""
        self.signal = 100.0
        """A central step is so long that the second difference is this many times the noise."""
        self.width = 0.0
        """If not zero, central steps are at least this share of each variable's size."""

    @property
    def noisy(self) -> bool:
        """Whether there is more noise than float64 arithmetic explains."""
        return self.noise > FAINT * self.noise_at

    def noise_near(self, value: float) -> float:
        """The deviation of the noise in a value like this."""
        return max(self.noise, ROUNDING * abs(value))

    def stale(self, value: float) -> bool:
        """Whether the value has changed so much that the noise may have too."""
        factor, least = 4.0 ** min(self.samples, 20), 30 * self.noise
        return (
            not self.noise_at / factor
            <= max(abs(value), least)
            <= max(self.noise_at, least) * factor
        )

    def outgrown(self, value: float) -> bool:
        """Whether the value has grown so much that its rounding may exceed the known noise."""
        return abs(value) > 30 * self.noise_at and self.noise < 1e-6 * abs(value)

    def calibrate(self, at: Spot) -> Asking[None]:
        """Measure the noise: at the distance of the steps if there was some, else close up."""
        noise = 0.0
        if self.noisy and self.curvature.all():
            noise = yield from self._roughness(at, self._span(at, self.noise))
            if self.noise / 3 < noise < 3 * self.noise:
                self._adopt(at, noise)
                return
        if not noise:
            noise, suspect = yield from glance_at_noise(self._task, self._chance, *at)
            if suspect:
                noise = max(noise, (yield from self._roughness(at, 1e-3)))
        yield from self._settle(at, noise)

    def doubt(self, at: Spot, share: float) -> Asking[bool]:
        """Look for roughness that the steps have missed, over at least a `share` of x's size."""
        if self.noisy and self.curvature.all():
            share = min(max(share, 8 * self._span(at, self.noise)), 1.0)
        noise = yield from self._roughness(at, share)
        rough = noise > max(4 * self.noise, FAINT * abs(at.value))
        if rough:
            yield from self._settle(at, noise)
        return rough

    def observe_curvature(self, typical: float) -> None:
        """Take in the curvature seen along a step, unless each variable's is known."""
        if not self.measured and 0 < typical < math.inf:
            known = float(self.curvature[0]) or typical
            self.curvature = np.full(self._task.d, math.sqrt(known) * math.sqrt(typical))

    def dense_step(self, at: Spot) -> float:
        """The forward step along a unit vector that moves every variable."""
        return float(self.dense_steps(at, np.mean(self.curvature, keepdims=True), 4.0)[0])

    def dense_steps(self, at: Spot, bends: Array, signal: float) -> Array:
        """Such steps for known `bends`, whose second differences are `signal` times the noise."""
        task, size = self._task, size_of(at.x)
        if task.oracle.step is not None:
            return np.full(len(bends), task.oracle.step)
        steps = np.where(bends > 0, np.sqrt(signal * (self.noise_near(at.value) / bends)), 0.0)
        return np.fmin(np.fmax(steps, size * max(1e-8, 100 * task.epsilon)), 0.2 * size)

    def forward_steps(self, at: Spot, indices: Array) -> Array:
        """The steps that balance noise against curvature (Shi, Xuan, Oztoprak and Nocedal)."""
        if self.measured:
            return self._steps(at, indices, 2.8 / _BIAS_LEFT, (1e-11, 1e-8, 0.1))
        return self._steps(at, indices, 2.8, (1e-8, 1e-8, 0.1))

    def central_steps(self, at: Spot, indices: Array) -> Array:
        """The steps that make second differences `signal` times the noise."""
        limits = max(1e-9, self.width), 1e-5, max(1.0, self.width)
        return self._steps(at, indices, self.signal, limits)

    def forward_errors(self, at: Spot, indices: Array) -> Array:
        """The likely errors of forward differences."""
        steps = self.forward_steps(at, indices)
        bias = steps * self.curvature[indices] * (_BIAS_LEFT if self.measured else 1) / 2
        return np.hypot(1.4 * self.noise_near(at.value) / steps, bias)

    def _steps(
        self, at: Spot, indices: Array, signal: float, limits: tuple[float, float, float]
    ) -> Array:
        """`limits` are the least, usual and longest step, as shares of a variable's size."""
        task = self._task
        if task.oracle.step is not None:
            return np.full(len(indices), task.oracle.step)
        sizes, curvature = np.abs(at.x[indices]), self.curvature[indices]
        least, usual, longest = np.multiply.outer(limits, np.maximum(sizes, 1.0))
        steps = np.sqrt(signal * (self.noise_near(at.value) / curvature))
        steps = np.fmin(np.fmax(np.where(curvature > 0, steps, usual), least), longest)
        return np.maximum(steps, 4 * task.epsilon * np.maximum(sizes, 1e-3))

    def _span(self, at: Spot, noise: float) -> float:
        """A few forward steps for this noise, as a share of the point's size."""
        step = np.sqrt(noise / np.mean(self.curvature))
        return float(np.fmin(4 * step / size_of(at.x), 0.3))

    def _roughness(self, at: Spot, share: float) -> Asking[float]:
        length = share * size_of(at.x)
        return (yield from measure_roughness(self._task, self._chance, *at, length))

    def _settle(self, at: Spot, noise: float) -> Asking[None]:
        """From a first estimate, find the noise at the distance of the step that it calls for."""
        for _ in range(4 if noise > FAINT * abs(at.value) else 0):
            if not self.curvature.all() or noise > 3 * self.noise:
                bend = yield from measure_curvature(self._task, self._chance, *at, noise)
                self.curvature, self.measured = np.full(self._task.d, bend), False
            rough = yield from self._roughness(at, self._span(at, noise))
            before, noise = noise, math.hypot(noise, 2 * rough) / math.sqrt(5) if rough else noise
            if noise < 4 * before:
                break
        self._adopt(at, noise)

    def _adopt(self, at: Spot, noise: float) -> None:
        """Average with the earlier measurements if they agree, and else replace them."""
        weight = min(self.samples, 4) if self.noise / 3 < noise < 3 * self.noise else 0
        self.noise = math.hypot(math.sqrt(weight) * self.noise, noise) / math.sqrt(weight + 1)
        self.samples = self.samples + 1 if weight else 1
        self.noise_at = abs(at.value)
