"""The ways to choose theta, in which the accelerated methods differ. Theta is times L-hat."""

from __future__ import annotations

import math
from typing import Protocol

import numpy as np

from pgzoo._types import Array
from pgzoo.kernels._basis import Basis
from pgzoo.methods.core.random_stream import RandomStream
from pgzoo.methods.core.requests import Asking
from pgzoo.methods.core.saved import Part
from pgzoo.methods.core.task import Task
from pgzoo.methods.numerics.vectors import norm
from pgzoo.methods.paper import estimators
from pgzoo.methods.paper.sensor import Sensor
from pgzoo.oracles._ledger import SEARCH


class Momentum(Protocol):
    """What a pace needs of the solver, to try a theta."""

    x: Array
    known: float | None
    random: RandomStream
    sensor: Sensor

    def blend(self, theta: float) -> Array:
        """The point y that belongs to `theta`."""


class Pace(Part):
    """Chooses theta before an iteration's measurement, and learns from it afterwards."""

    def __init__(self, theta: float) -> None:
        self.theta = theta

    def choose(self, solver: Momentum, priors: list[Array]) -> Asking[float]:
        """Theta for this iteration."""
        yield from ()
        return self.theta

    def observe(self, basis: Basis, coordinates: Array) -> None:
        """Take in the iteration's measurement."""

    def unbiased(self, basis: Basis, coordinates: Array) -> Array:
        """The coordinates of g2."""
        return estimators.unbiased(basis, coordinates)


class Constant(Pace):
    """ARS and Naive PARS: all `size` directions are treated as random."""

    def __init__(self, d: int, size: int) -> None:
        super().__init__((min(size, d) / d) ** 2)

    def unbiased(self, basis: Basis, coordinates: Array) -> Array:
        return coordinates * (basis.d / basis.size)


class Previous(Pace):
    """History-PARS (C.5): the theta that the last iteration's measurement allowed."""

    def __init__(self) -> None:
        super().__init__(1e-8)

    def observe(self, basis: Basis, coordinates: Array) -> None:
        quality = estimators.prior_quality(basis, coordinates)
        self.theta = estimators.theta(quality, basis.d, basis.k, basis.q)


class _Measured(Pace):
    """Spends queries on trying a theta."""

    def __init__(self, task: Task, kind: str, q: int) -> None:
        self._task, self._kind, self._q = task, kind, q

    def _try(self, solver: Momentum, theta: float, basis: Basis) -> Asking[Array]:
        """The gradient's coordinates in `basis`, at the point that `theta` leads to."""
        y = solver.blend(theta)
        size = norm(y)
        if basis.size == 0 or not size < self._task.limit:
            return np.zeros(basis.size)
        known = solver.known if y is solver.x else None
        reading = yield from solver.sensor.measure(y, size, basis, known, SEARCH)
        return basis.coordinates(reading.slopes)

    def _theta(self, quality: float, k: int) -> float:
        d = self._task.d
        return estimators.theta(quality, d, k, min(self._q, d - k))


class FixedPoint(_Measured):
    """PARS-Impl (C.4): two fixed-point steps, with the gradient's norm from earlier iterations."""

    AVERAGED = 10
    CEILING = 0.6

    def __init__(self, task: Task, kind: str, q: int) -> None:
        super().__init__(task, kind, q)
        self.norms: list[float] = []

    def choose(self, solver: Momentum, priors: list[Array]) -> Asking[float]:
        basis = solver.random.basis(self._kind, 0, priors)
        typical = math.hypot(*self.norms) / math.sqrt(len(self.norms)) if self.norms else 0.0
        theta = 0.0
        for _ in range(2):
            along = norm((yield from self._try(solver, theta, basis)))
            share = along / typical if 0 < typical < math.inf else 0.0
            theta = self._theta(min(self.CEILING, share * share), basis.k)
        return theta

    def observe(self, basis: Basis, coordinates: Array) -> None:
        self.norms.append(estimators.gradient_norm(basis, coordinates))
        del self.norms[: -self.AVERAGED]


class Verified(_Measured):
    """PARS-Est (C.3): guess theta, and verify it against a cautious estimate of D."""

    SAFETY = 2.0
    DISCOUNT = 0.9

    def choose(self, solver: Momentum, priors: list[Array]) -> Asking[float]:
        theta = 0.0
        while True:
            basis = solver.random.basis(self._kind, self._q, priors)
            coordinates = yield from self._try(solver, theta, basis)
            quality = estimators.prior_quality(basis, coordinates, self.SAFETY)
            allowed = self._theta(quality, basis.k)
            if 0 < theta <= allowed:
                return theta
            theta, always = self.DISCOUNT * allowed, self._theta(0.0, basis.k)
            if not theta > always:
                return always
