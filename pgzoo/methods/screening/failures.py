"""Failed queries: by chance, beyond a wall, or in an outage."""

from __future__ import annotations

import math

from pgzoo.methods.core.requests import Asking, Request
from pgzoo.methods.core.saved import Part
from pgzoo.methods.screening import parameters as p
from pgzoo.methods.screening.readings import Readings


class OutageError(Exception):
    """The objective has stopped answering, even where it once did."""


class Failures(Part):
    """Asks again for what failed, once a second call has shown that to help.

    After many failures in a row, a point that once answered tells an outage from a wall.
    """

    def __init__(self, readings: Readings) -> None:
        self._readings = readings
        self.by_chance = False
        self.tests = 0
        """Second calls that failed as the first had. Each makes the next one rarer."""
        self.streak, self.long_streak = 0, p.STREAK

    def mend(self, request: Request, values: list[float]) -> Asking[None]:
        """Replace the NaN among `values` by answers, if those can be had."""
        failed = []
        for i, value in enumerate(values):
            failed += [i] * math.isnan(value)
            self.streak = self.streak + 1 if math.isnan(value) else 0
        rounds = p.RETRIES if self.by_chance else 0
        if self.streak >= self.long_streak and (yield from self.wait_out()):
            rounds = max(rounds, 1)
        elif failed and not rounds and self._test_is_due:
            self.tests += 1
            self.by_chance = yield from self._retry(request, values, failed[0])
            rounds = p.RETRIES if self.by_chance else 0
        for _ in range(rounds):
            for i in failed:
                if math.isnan(values[i]) and self.streak < self.long_streak:
                    yield from self._retry(request, values, i)

    def wait_out(self) -> Asking[bool]:
        """Ask for a point that once answered, until it does. Whether an outage had to end first."""
        for polls in range(max(p.OUTAGE - self.streak, p.LEAST_POLLS)):
            (value,) = yield from self._readings.again(self._readings.best().x, True)
            if not math.isnan(value):
                self.streak = 0
                self.long_streak = min(self.long_streak * (1 if polls else 2), p.LONGEST_STREAK)
                return polls > 0
        raise OutageError

    @property
    def _test_is_due(self) -> bool:
        return self._readings.may_repeat and self._readings.queries >= p.RATION * (
            2**self.tests - 1
        )

    def _retry(self, request: Request, values: list[float], i: int) -> Asking[bool]:
        readings = self._readings
        x, feasible = readings.point(request, i), i < readings.eligible(request)
        (values[i],) = yield from readings.again(x, feasible)
        self.streak = self.streak + 1 if math.isnan(values[i]) else 0
        return not self.streak
