"""The screen between the gate and the engines.

A huge round number counts as a failure, and a failed or outlying reading is asked for again. That
wastes a query on a sound objective, so it is rationed until a second call has once refuted a first.
"""

from __future__ import annotations

import math
from typing import TypeVar

import numpy as np

from pgzoo._types import Array
from pgzoo.methods.core.requests import Asking, Refutation, Request
from pgzoo.methods.core.saved import Part
from pgzoo.methods.core.task import Task
from pgzoo.methods.numerics.path import Point
from pgzoo.methods.screening import parameters as p
from pgzoo.methods.screening.failures import Failures
from pgzoo.methods.screening.outliers import Outliers
from pgzoo.methods.screening.readings import Readings, least_code
from pgzoo.oracles._ledger import SEARCH, VALUES

_T = TypeVar("_T")


class Screen(Part):
    """Passes on requests, and hands back only answers that stand."""

    def __init__(self, task: Task, x: Array, batch: int) -> None:
        self.readings = Readings(task, x, batch)
        self.failures, self.outliers = Failures(self.readings), Outliers(self.readings)
        self.believed = self.readings.lowest
        """The last lowest reading that another came near to."""
        self.first = math.nan
        """The reading at the start, which had no other to be compared with."""
        self.unrivalled = 0
        """Since a lower one: how many readings have been back at the level of that."""
        self.lately = math.inf
        """The lowest reading since its owner last reset this."""
        self.doubts = True
        """Whether a reading may be wild. Among those of a random objective, none can be told."""
        self.spoilt = False
        """Whether an engine may have built on answers that were wrong."""

    def start(self, x: Array, value: float) -> None:
        """Take in the value at the start."""
        self.readings.queries += 1
        if math.isfinite(value):
            self.readings.lowest = self.believed = Point(x, value)
            self.first = value

    def relay(self, script: Asking[_T]) -> Asking[_T]:
        """Run `script` behind the screen. An `OutageError` ends it."""
        try:
            request = next(script)
            while True:
                answers = yield request
                self.readings.queries += request.size
                if request.kind == VALUES and not self._passes(request, values := answers.tolist()):
                    answers = yield from self._screened(request, values)
                elif request.kind == VALUES and self._lowest_is_in_doubt():
                    yield from self._confirm()
                del request  # at large d every vector counts
                request = script.send(answers)
        except StopIteration as end:
            self.readings.best()  # which must be made before the state is saved
            return end.value

    def before_verdict(self, tolerance: float) -> Asking[None]:
        """Rule out an outage, and a lowest reading that no other is within `tolerance` of.

        This is not for use behind `relay`.
        """
        if self.failures.streak:
            self.spoilt |= yield from self.failures.wait_out()
        low = self.readings.lowest.value
        if self.doubts and (low < self.believed.value - tolerance or low == self.first):
            yield from self._confirm()

    def _passes(self, request: Request, values: list[float]) -> bool:
        """Take in `values`, if none has failed and none departs from the others. Most do so."""
        low = self.readings.lowest.value
        if not (values and math.isfinite(sum(values) + low)):
            return False
        least, most = (min(values), max(values)) if len(values) > 1 else values * 2
        departure = most - low if most - low > low - least else low - least
        if most >= least_code(low) or (
            self.doubts and not self.outliers.is_usual(len(values), departure)
        ):
            return False
        self.failures.streak = 0
        self.outliers.note(len(values), departure)
        self._rank(request, values, values, least)
        return True

    def _lowest_is_in_doubt(self) -> bool:
        if self.unrivalled <= p.UNRIVALLED or not self.doubts:
            return False
        return bool(self.outliers.refuted) or self.readings.may_repeat

    def _screened(self, request: Request, values: list[float]) -> Asking[Array]:
        readings, outliers = self.readings, self.outliers
        low, wrong = readings.lowest.value, []
        if low == math.inf:  # with nothing to compare with, nothing can be doubted
            self._note(request, values)
            return np.array(values)
        if math.isfinite(sum(values)) and max(values) < least_code(low):
            self.failures.streak = 0
        else:
            values = [readings.plain(value) for value in values]
            yield from self.failures.mend(request, values)
        bold = request.purposes[-1][0] == SEARCH
        for i in outliers.suspects(values, bold) if self.doubts else ():
            trusting = not outliers.refuted
            if trusting and not readings.may_repeat:
                break
            x, feasible = readings.point(request, i), i < readings.eligible(request)
            values[i], refuted = yield from outliers.second_opinion(x, feasible, values[i], low)
            self.spoilt |= trusting and bool(refuted)  # earlier ones may have gone unnoticed
            wrong += refuted
        self._note(request, values)
        if wrong:
            yield Refutation(wrong, readings.best())
        if self._lowest_is_in_doubt():
            yield from self._confirm()
        return np.array(values)

    def _note(self, request: Request, values: list[float]) -> None:
        low, finite = self.readings.lowest.value, list(filter(math.isfinite, values))
        if not finite:
            return
        if low < math.inf:
            self.outliers.note(len(finite), max(max(finite) - low, low - min(finite)))
        self._rank(request, values, finite, min(finite))

    def _rank(
        self, request: Request, values: list[float], finite: list[float], least: float
    ) -> None:
        """Keep the lowest reading, and count its rivals. `least` is that of the `finite` values."""
        readings, rivals = self.readings, finite
        if (count := readings.eligible(request)) < len(values):
            least = min(filter(math.isfinite, values[:count]), default=math.inf)
        if least < self.lately:
            self.lately = least
        if least < readings.lowest.value:
            readings.improve(request, values.index(least), least)
            if self.believed.value == math.inf:
                self.believed = readings.best()
            self.unrivalled, rivals = 0, finite.copy()
            rivals.remove(least)
        level = self.believed.value
        if rivals and (lead := level - readings.lowest.value) > 0:
            if min(rivals) < level - lead / 2 or lead < self.outliers.least_departure(level):
                self.believed, self.unrivalled = readings.best(), 0
            else:
                self.unrivalled += sum(value < level + lead for value in rivals)

    def _confirm(self) -> Asking[None]:
        """Ask again for the lowest reading, and drop it if that refutes it."""
        readings, (x, first) = self.readings, self.readings.best()
        value, wrong = yield from self.outliers.second_opinion(x, True, first, self.believed.value)
        if value != first:
            other = first < self.believed.value <= value
            readings.lowest = self.believed if other else Point(x, value)
            self.spoilt = True
        self.believed, self.unrivalled = readings.lowest, 0
        if wrong:
            yield Refutation(wrong, readings.lowest)
