"""Readings that are too far from the others to be believed without a second call."""

from __future__ import annotations

import math
from statistics import median_low

from pgzoo._types import Array
from pgzoo.methods.core.requests import Asking
from pgzoo.methods.core.saved import Part
from pgzoo.methods.screening import parameters as p
from pgzoo.methods.screening.readings import Readings


class Outliers(Part):
    """Picks out suspects, and tells a wild reading from noise."""

    def __init__(self, readings: Readings) -> None:
        self._readings = readings
        self.singles: list[float] = []
        self.batches: list[float] = []
        """The largest departure from the lowest reading, in each recent request of either size."""
        self.spread = 0.0
        """The range of sound readings at one point."""
        self.refuted = 0

    def least_departure(self, value: float) -> float:
        """Below this, noise or arithmetic explains a departure from `value`."""
        return max(p.REFUTING * self.spread, p.ROUNDINGS * math.ulp(value))

    def suspects(self, values: list[float], bold: bool) -> list[int]:
        """The places of `values` that depart by far more than their like have done.

        `bold` says that they are a search's trials, whose steps differ widely.
        """
        low, flaky = self._readings.lowest.value, self.refuted > 0
        departures = [abs(value - low) for value in values]
        finite = [size for size in departures if size == size]
        several = len(finite) >= p.SEVERAL
        if not several:
            limit = max(self.singles, default=math.inf) * (p.FLAKY_SINGLE if flaky else p.OUTLYING)
        elif flaky:
            limit = p.FLAKY_BATCH * median_low(finite)
        else:
            earlier = p.BEYOND_EARLIER * max(self.batches, default=0.0)
            limit = max(p.OUTLYING * median_low(finite), earlier)
        limit = max(limit, self.least_departure(low))
        odd = [i for i, size in enumerate(departures) if size > limit]
        if flaky or (several and not bold and len(odd) <= 1 + len(finite) // p.FEW_IN_BATCH):
            return odd
        return [i for i in odd if values[i] < low]  # high ones are what bold steps give

    def is_usual(self, count: int, departure: float) -> bool:
        """Whether `count` readings within this `departure` are sure to hold no `suspects`."""
        if self.refuted:
            return False
        if count < p.SEVERAL:  # the last mostly settles it
            singles = self.singles or [math.inf]
            return departure <= p.OUTLYING * singles[-1] or departure <= p.OUTLYING * max(singles)
        return departure <= p.BEYOND_EARLIER * max(self.batches, default=0.0)

    def note(self, count: int, departure: float) -> None:
        """Take in the largest `departure` among a request's `count` readings that stand."""
        if count >= p.SEVERAL:
            self.batches = [*self.batches[1 - p.BATCHES :], departure]
        else:
            self.singles = [*self.singles[1 - p.SINGLES :], departure]

    def second_opinion(
        self, x: Array, feasible: bool, first: float, usual: float
    ) -> Asking[tuple[float, list[float]]]:
        """The value at `x`, and the readings there that were refuted.

        The `first` stands unless further calls agree with each other and not with it. A
        disagreement counts only if it is a fair part of its departure from the `usual` value.
        """
        others = yield from self._readings.again(x, feasible)
        if not abs(others[0] - first) > p.REFUTING * self.spread + abs(first - usual) / p.OUTLYING:
            return first, []
        others += yield from self._readings.again(
            x, feasible, 1 if self.refuted else p.WITNESSES - 1
        )
        if self.refuted and not self.spread and len({first, *others}) > len(others):
            # Sound readings have always been equal, so two of these three are wild.
            others += yield from self._readings.again(x, feasible, 2)
        every = [first, *(value for value in others if not math.isnan(value))]
        middle = median_low(every)
        exact = [] if self.spread else [value for value in every if every.count(value) > 1]
        middle = exact[0] if self.refuted and exact else middle
        # One of the others may be wild too.
        sound = sorted(every, key=lambda value: abs(value - middle))[: max(2, len(every) - 2)]
        if not (self.refuted and exact):
            self.spread = max(self.spread, max(sound) - min(sound))
        wrong = [value for value in every if abs(value - middle) > p.REFUTING * self.spread]
        if not self.refuted and len(sound) < p.WITNESSES - 2:  # too many of them failed
            wrong = []
        self.refuted += len(wrong)
        return middle if first in wrong else first, wrong
