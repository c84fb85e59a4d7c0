"""The accelerated update (Algorithm 2, and C.6 with strong convexity)."""

from __future__ import annotations

import math

from pgzoo._types import Array
from pgzoo.kernels._basis import Basis
from pgzoo.methods.core.requests import Asking
from pgzoo.methods.core.task import Task
from pgzoo.methods.numerics.vectors import norm
from pgzoo.methods.paper.descent import Descent, Sampling
from pgzoo.methods.paper.pace import Pace


class Accelerated(Descent):
    """Measures at a blend `y` of the iterate and a second sequence `m`, which follows g2.

    Theta is kept multiplied by L-hat, and gamma and tau divided by it. Then alpha does not depend
    on L-hat, which is free to change.
    """

    def __init__(
        self,
        task: Task,
        x: Array,
        sampling: Sampling,
        lipschitz: float | None,
        pace: Pace,
        strong_convexity: float,
        restart: bool,
    ) -> None:
        super().__init__(task, x, sampling, lipschitz)
        self._strong_convexity = strong_convexity
        self._restart = restart
        self._theta = 0.0
        self.pace = pace
        self.m: Array | None = None
        """`None` stands for `x`."""
        self.gamma = 1.0
        self.last_value: float | None = None

    def _look_ahead(self, priors: list[Array]) -> Asking[Array]:
        self._theta = yield from self.pace.choose(self, priors)
        return self.blend(self._theta)

    def blend(self, theta: float) -> Array:
        """Step 1: the point y that belongs to `theta`."""
        if self.m is None or theta == 0:
            return self.x
        alpha, tau = self._alpha(theta)
        y = self.m - self.x
        y *= alpha * self.gamma / (self.gamma + alpha * tau)
        y += self.x
        return self._confined(y)

    def _alpha(self, theta: float) -> tuple[float, float]:
        """The positive root of alpha^2 = theta ((1 - alpha) gamma + alpha tau), and tau."""
        constant = self.smoothness.constant
        tau = min(self._strong_convexity / constant, 1.0) if constant else 0.0
        linear = theta * (self.gamma - tau)
        root = math.sqrt(linear * linear + 4 * theta * self.gamma)
        return 2 * theta * self.gamma / (linear + root), tau

    def _advance(
        self, x: Array, y: Array, value: float | None, basis: Basis, coordinates: Array
    ) -> None:
        rose = self._restart and self._rose(x, y, value)
        m = self.x if self.m is None else self.m
        self.x, self.last_value = x, value
        self.pace.observe(basis, coordinates)
        if rose or not self.smoothness.constant:
            self._forget()
            return
        alpha, tau = self._alpha(self._theta)
        self.gamma = (1 - alpha) * self.gamma + alpha * tau
        weights = self.pace.unbiased(basis, coordinates)
        moved = basis.combine(weights * (-self._theta / alpha / self.smoothness.constant))
        moved += m
        if tau:
            moved += alpha * tau / self.gamma * (y - m)
        self.m = self._confined(self.faces.hold(moved, x))

    def _rose(self, x: Array, y: Array, value: float | None) -> bool:
        """D.1's test for a restart; without values, whether the momentum has led uphill."""
        if value is None:
            return float((x - y) @ (x - self.x)) < 0
        return self.last_value is not None and value > self.last_value

    def _confined(self, point: Array) -> Array:
        task = self._task
        free = task.box is None and task.project is None
        return point if free or not norm(point) < task.limit else task.confine(point)

    def _forget(self) -> None:
        self.m, self.gamma, self.last_value = None, 1.0, None

    def _retreat(self) -> None:
        super()._retreat()
        self._forget()
