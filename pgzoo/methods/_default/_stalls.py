"""What to try when quasi-Newton iterations gain nothing, and when to give up."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np

from pgzoo._types import Array
from pgzoo.methods._default._newton import Newton
from pgzoo.methods._default._walker import Walker
from pgzoo.methods._requests import Asking
from pgzoo.methods._task import Halt, Part, size_of

_NARROWEST, _FIRST_WIDTH, _WIDEST = 1e-4, 0.5, 100.0
_MOST_IDLE = 30


class Stalls(Part):
    """Escalates: central differences, a fresh memory and noise estimate, then a ladder of widths.

    Wide differences see through stairs, kinks and small dents. The ladder leads to wider ones on
    level ground, and else to narrower ones. When no rung gains anything either, the run is over.
    """

    def __init__(self, walker: Walker, newton: Newton) -> None:
        self._walker, self._newton = walker, newton
        self.count = 0
        """Iterations in a row without a measurable gain."""
        self.central = 0
        """How many more iterations use central differences."""
        self.gain: float | None = None
        self.sloped = False
        self.mark = math.inf
        self.idle = 0
        """Iterations since the value last fell clearly, to `mark`."""

    def iterate(self) -> Asking[Halt | None]:
        """One quasi-Newton iteration, with the remedy that is due."""
        walker, task, gauge = self._walker, self._walker.task, self._walker.gauge
        exact = task.oracle.has_derivatives
        matters = self.gain is not None and self.gain < 1e4 * task.d * gauge.noise
        if not exact and matters and gauge.stale(walker.value):
            yield from gauge.calibrate(walker.spot)
        central = bool(self.central or gauge.width) or 2 * task.d <= walker.batch
        self.gain = yield from self._newton.iterate(central=central, thorough=self.count > 0)
        self.central = max(self.central - 1, int(self._newton.faint))
        self.sloped |= self._newton.varied > 0
        self.idle += 1
        if walker.value < self.mark - 3 * walker.noise:
            self.mark, self.idle = walker.value, 0
        # Under noise, gains that never show in the values are soon not to be believed.
        if self.gain > (0 if gauge.noisy else 10 * walker.noise) and self.idle < _MOST_IDLE:
            self.count = 0
            return None
        self.count += 1
        self.central = 3
        if (yield from self._leave_saddle()):
            self.count = 0
        elif exact or task.oracle.step is not None:
            if self.count == 2:
                self._newton.forget()
            return self._verdict() if self.count >= 6 else None
        elif central:
            return (yield from self._escalate())
        return None

    def _leave_saddle(self) -> Asking[bool]:
        """Try directions whose slope is nil but which may bend down. Whether one did."""
        walker, dips = self._walker, self._newton.dips
        directions: Iterable[Array] = []
        if dips.any():
            directions = [dips, dips * (np.arange(len(dips)) == np.argmax(dips != 0))]
        elif self.count == 3 and walker.task.oracle.has_values:
            size = size_of(walker.x) / 10
            directions = (size * walker.chance.direction() for _ in range(min(len(dips) + 3, 8)))
        for direction in directions:
            if (yield from walker.search(direction, None, 1.0, 0.1)).gain > 10 * walker.noise:
                return True
        return False

    def _escalate(self) -> Asking[Halt | None]:
        walker, gauge, newton = self._walker, self._walker.gauge, self._newton
        if not gauge.width and gauge.noisy and self.count < 6:
            if self.count == 3:
                newton.memory.clear()
            return None
        if not gauge.width and newton.memory.steps and self.count < 3:
            newton.memory.clear()
            yield from gauge.calibrate(walker.spot)
            return None
        newton.forget()
        if not gauge.width:
            gauge.width = _FIRST_WIDTH
        elif gauge.width > _FIRST_WIDTH or (gauge.width == _FIRST_WIDTH and newton.varied < 0.5):
            gauge.width *= 4
        else:
            gauge.width /= 8
        if _NARROWEST < gauge.width < _WIDEST:
            return None
        gauge.width = 0.0
        if self.count > 4:
            return self._verdict()
        self.count = 0  # a wide step helped, so short steps may again
        return None

    def _verdict(self) -> Halt:
        return Halt.CONVERGED if self.sloped or self._walker.moved else Halt.FLAT
