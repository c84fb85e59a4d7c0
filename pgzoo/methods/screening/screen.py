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
from pgzoo.methods.screening.readings import Readings
from pgzoo.oracles._ledger import SEARCH, VALUES

_T = TypeVar("_T")


class Screen(Part):
    """Passes on requests, and hands back only answers that stand."""

    def __init__(self, task: Task, x: Array, batch: int) -> None:
        self.readings = Readings(task, x, batch)
        self.failures, self.outliers = Failures(self.readings), Outliers(self.readings)
        self.believed = self.readings.lowest
        """The last lowest reading that another came near to."""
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

    def relay(self, script: Asking[_T]) -> Asking[_T]:
        """Run `script` behind the screen. An `OutageError` ends it."""
        try:
            request = next(script)
            while True:
                answers = yield request
                self.readings.queries += request.size
                if request.kind == VALUES:
                    answers = yield from self._screened(request, answers.tolist())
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
        if self.doubts and self.readings.lowest.value < self.believed.value - tolerance:
            yield from self._confirm()

    def _screened(self, request: Request, values: list[float]) -> Asking[Array]:
        readings, outliers = self.readings, self.outliers
        low, wrong = readings.lowest.value, []
        if low == math.inf:  # with nothing to compare with, nothing can be doubted
            self._note(request, values)
            return np.array(values)
        if math.isfinite(sum(values)) and max(values) < p.HUGE:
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
        if (
            self.doubts
            and self.unrivalled > p.UNRIVALLED
            and (outliers.refuted or readings.may_repeat)
        ):
            yield from self._confirm()
        return np.array(values)

    def _note(self, request: Request, values: list[float]) -> None:
        readings = self.readings
        finite = [value for value in values if math.isfinite(value)]
        if not finite:
            return
        if readings.lowest.value < math.inf:
            self.outliers.note(finite)
        count = readings.eligible(request)
        eligible = finite if count == len(values) else filter(math.isfinite, values[:count])
        least = min(eligible, default=math.inf)
        self.lately = min(self.lately, least)
        if least < readings.lowest.value:
            readings.improve(request, values.index(least), least)
            if self.believed.value == math.inf:
                self.believed = readings.best()
            self.unrivalled = 0
            finite.remove(least)
        level, lead = self.believed.value, self.believed.value - readings.lowest.value
        if lead > 0 and finite:
            self.unrivalled += sum(value < level + lead for value in finite)
            if min(finite) < level - lead / 2 or lead < self.outliers.least_departure(level):
                self.believed, self.unrivalled = readings.best(), 0

    def _confirm(self) -> Asking[None]:
        """Ask again for the lowest reading, and drop it if that refutes it."""
        readings, (x, first) = self.readings, self.readings.best()
        value, wrong = yield from self.outliers.second_opinion(x, True, first, self.believed.value)
        if value != first:
            readings.lowest = min(self.believed, Point(x, value), key=lambda point: point.value)
            self.spoilt = True
        self.believed, self.unrivalled = readings.lowest, 0
        if wrong:
            yield Refutation(wrong, readings.lowest)
