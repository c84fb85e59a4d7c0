"""For an objective whose readings are mostly exact, but often off by too little to stand out.

Averaging serves it badly, since the errors may have no mean. Asking until two readings agree gives
the exact value, for between two and three queries.
"""

from __future__ import annotations

import math
from collections import Counter
from statistics import median_low
from typing import TypeVar

import numpy as np

from pgzoo._types import Array
from pgzoo.methods.core.requests import Asking, Points, Refutation, Request
from pgzoo.methods.core.saved import Part
from pgzoo.methods.numerics.path import Point
from pgzoo.methods.screening import parameters as p
from pgzoo.methods.screening.readings import Readings
from pgzoo.oracles._ledger import CALIBRATION, VALUES

_T = TypeVar("_T")


def exact_value(readings: Readings, x: Array, seen: list[float]) -> Asking[float | None]:
    """The value that most calls at `x` give exactly, if the others are glitches. Some were `seen`.

    Glitches fall on both sides and never repeat. A rare loss is one-sided and a count repeats, and
    both belong in the mean.
    """
    while True:
        (usual, count), *others = Counter(filter(math.isfinite, seen)).most_common() or [(0.0, 0)]
        if not others or others[0][1] > 1 or (count == 1 and len(seen) > p.GLITCHES):
            return None
        if count > len(others) >= p.GLITCHES and min(others)[0] < usual < max(others)[0]:
            return usual
        if len(seen) >= p.MOST_POLLED:
            return None
        seen = seen + (yield from readings.ask(x, p.GLITCHES)).tolist()


class Consensus(Part):
    """Stands between the gate and the screen, while it is `needed`."""

    def __init__(self, readings: Readings) -> None:
        self._readings = readings
        self.needed = False
        self.undecided = 0
        """Points in a row at which no two agreed."""

    def relay(self, script: Asking[_T]) -> Asking[_T]:
        """Run `script`, and answer it with values that two calls gave."""
        try:
            request = next(script)
            while True:
                answers = yield request
                if self.needed and request.kind == VALUES and request.size:
                    answers = yield from self._agreed(request, answers.tolist())
                request = script.send(answers)
        except StopIteration as end:
            return end.value

    def _agreed(self, request: Request, firsts: list[float]) -> Asking[Array]:
        readings, seen = self._readings, [[value] for value in firsts]
        eligible = readings.eligible(request)
        for group, feasible in ((range(eligible), True), (range(eligible, request.size), False)):
            while open_ := [i for i in group if _is_open(seen[i])][: p.POLLED_AT_ONCE]:
                points = [readings.point(request, i) for i in open_]
                again = yield Points(points, CALIBRATION, feasible=feasible)
                for i, value in zip(open_, again.tolist(), strict=True):
                    seen[i].append(value)
        values = [self._choose(own) for own in seen]
        wrong = [v for own, value in zip(seen, values, strict=True) for v in own if v < value]
        if wrong:
            lowest = readings.best()
            for i in range(eligible):
                if -math.inf < values[i] < lowest.value:
                    lowest = Point(readings.point(request, i), values[i])
            yield Refutation(wrong, lowest)
        return np.array(values)

    def _choose(self, own: list[float]) -> float:
        """The reading that came twice, or else the middle one."""
        finite = [value for value in own if math.isfinite(value)]
        if not finite:
            return own[0]
        agreed = own[-1] in finite[:-1]
        self.undecided = 0 if agreed else self.undecided + (len(finite) == p.MOST_VOTES)
        self.needed = self.undecided < p.UNDECIDED  # else the objective has turned random
        return own[-1] if agreed else median_low(finite)


def _is_open(own: list[float]) -> bool:
    """Whether another call is due. Failures are left to the screen."""
    return math.isfinite(own[-1]) and own[-1] not in own[:-1] and len(own) < p.MOST_VOTES
