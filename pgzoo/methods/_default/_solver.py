"""The default method's plan: which stage makes the next iteration."""

from __future__ import annotations

import math

from pgzoo._types import Array
from pgzoo.methods._default._correction import Correction
from pgzoo.methods._default._guided import DENSE, Guided
from pgzoo.methods._default._modes import Modes
from pgzoo.methods._default._newton import Newton
from pgzoo.methods._default._patience import Patience
from pgzoo.methods._default._region import Region
from pgzoo.methods._default._stalls import Stalls
from pgzoo.methods._default._sweep import Sweep
from pgzoo.methods._default._walker import Walker
from pgzoo.methods._requests import Asking
from pgzoo.methods._task import Halt, Task, norm

_MANY = 16
_LONGEST_STREAK = 4
"""Guided rounds may take this many times the queries of the iteration that they follow."""


class AutoSolver(Walker):
    """Opens in a way that gains early, and goes on with quasi-Newton iterations.

    With many variables the opening follows a sound surrogate's modes, or else is guided rounds and
    two sweeps over the coordinates. With few it is a trust region.
    """

    def __init__(self, task: Task, x: Array, batch: int) -> None:
        super().__init__(task, x, batch)
        many, oracle = task.d >= _MANY, task.oracle
        own_differences = not (oracle.has_derivatives or oracle.step or oracle.scheme)
        self._has_modes = many and bool(task.models) and task.project is None
        self.correction = Correction(self)
        self.modes = Modes(self, self.correction)
        self.guided = Guided(self, shapes=many)
        self.region = Region(self, self.correction)
        self.sweep = Sweep(self)
        self.newton = Newton(self, self.sweep, self.correction)
        self.stalls = Stalls(self, self.newton)
        self.modal = False
        self.interpolating = not many and own_differences and batch == 1 and task.project is None
        self.sweeps = 2 if many else 0
        """Whether the modes and the region are in play, and how many sweeps are planned."""
        self.streak = math.inf if many or (task.hints and not self.interpolating) else 0.0
        """How many more queries guided rounds may take before another stage has its turn."""
        self.rival: float | None = None
        """What that stage last gained per query."""
        self.patience = Patience(0)

    def begin(self, value: float | None) -> Asking[Halt | None]:
        start = self.x
        if value is not None:
            self.value = yield from self._find_footing(value)
            if not math.isfinite(self.value):
                return Halt.NO_FINITE_VALUE
        if self.task.models:
            yield from self.correction.leap()
        self.modal = self.correction.trusted and self._has_modes
        if not self.interpolating:
            yield from self._calibrate()
        self.moved = self.x is not start
        return None

    def iterate(self) -> Asking[Halt | None]:
        start, halt = self.spot, None
        if self.modal:
            self.modal = yield from self.modes.block()
            if self.modes.informative or (self.correction.trusted and not self.modes.steep):
                self.sweeps, self.streak = 0, 0.0
        elif self.streak > 0:
            yield from self._guide()
        elif self.interpolating:
            self.interpolating = yield from self.region.iterate()
            if not self.interpolating:
                yield from self._calibrate()
        elif self.sweep.completed < self.sweeps:
            cost = yield from self.sweep.block()
            # Dense directions find at once a few steep variables that blocks may long miss.
            if self.task.hints or self.task.d >= DENSE:
                self._offer_turn(start.value - self.value, cost)
        else:
            halt = yield from self.stalls.iterate()
            if self.task.hints:
                self._offer_turn(start.value - self.value, self.newton.cost)
        self.moved |= self.value < start.value
        return Halt.UNBOUNDED if norm(self.x) > self.task.limit / 2 and self.moved else halt

    def _calibrate(self) -> Asking[None]:
        if not self.task.oracle.has_derivatives:
            yield from self.gauge.calibrate(self.spot)

    def _guide(self) -> Asking[None]:
        follows_on = self.guided.before is not None
        paid = yield from self.guided.round(self.rival)
        if not follows_on:
            self.patience.note(paid)
        # A surrogate whose minimum was no good has its modes tried if its slope was.
        if self._has_modes and self.guided.surrogate_helped and not (paid or self.modes.tried):
            self.modal = True
        self.streak = self.streak - self.guided.cost if paid else 0.0
        if self.streak <= 0:
            self.guided.end()

    def _offer_turn(self, gain: float, cost: int) -> None:
        if self.patience.due():
            self.streak, self.rival = _LONGEST_STREAK * cost, max(gain, 0.0) / cost
