"""The screen between the gate and the composite engine.

It turns answers into the outputs that the engine models, with NaN throughout for any kind of failed
call, and keeps the best few so that a refuted one can be replaced.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

import numpy as np

from pgzoo._types import Array
from pgzoo.methods.composite import parameters as p
from pgzoo.methods.core.requests import Asking, Points, Refutation, Request
from pgzoo.methods.core.saved import Part
from pgzoo.methods.core.task import Task
from pgzoo.methods.numerics.path import Point
from pgzoo.methods.numerics.vectors import norm
from pgzoo.methods.screening.failures import Failures
from pgzoo.methods.screening.parameters import HUGE
from pgzoo.methods.screening.readings import Readings, is_code
from pgzoo.oracles._ledger import CALIBRATION

_T = TypeVar("_T")


def relayed(script: Asking[_T], handle: Callable[[Request], Asking[Array]]) -> Asking[_T]:
    """Run `script`, with each of its requests answered by `handle`."""
    try:
        request = next(script)
        while True:
            request = script.send((yield from handle(request)))
    except StopIteration as end:
        return end.value


class Witness(Part):
    """Asks again for a reading that is in doubt."""

    def leading(self, base: Array, rises: Array) -> Array | None:
        """The outputs of the best point, if they are the ones that have these `rises`."""
        return None

    def refute(self, outputs: Array) -> None:
        """Take note that these were wrong."""

    def second_opinion(self, x: Array, first: Array, sizes: Array) -> Asking[Array]:
        """The outputs at `x`: the `first`, unless two further calls agree on others."""
        (second,) = yield Points((x,), CALIBRATION)
        difference = norm((second - first) / sizes)
        if not difference > 0:
            return first
        (third,) = yield Points((x,), CALIBRATION)
        if not difference > p.REFUTING * norm((third - second) / sizes):
            return first
        self.refute(first)
        return second


class VectorScreen(Witness):
    """Failed calls are asked again, and outages waited out, as for the smooth engine."""

    def __init__(self, task: Task, x: Array) -> None:
        assert task.oracle.outputs is not None
        self._outputs, self._wrong = task.oracle.outputs, False
        self.readings = Readings(task, x, 1)
        self.failures = Failures(self.readings)
        self.leaders: list[list[Any]] = []
        """The excess, value, point and row of the best answers, the best first."""
        self.refuted = 0

    def best(self) -> tuple[Array, Array]:
        """The best point and its outputs."""
        _, _, x, row = self.leaders[0]
        return x, self._outputs.modelled(row[None])[0]

    def leading(self, base: Array, rises: Array) -> Array | None:
        outputs = self.best()[1]
        return outputs if np.array_equal(outputs - base, rises) else None

    def refute(self, outputs: Array) -> None:
        modelled = self._outputs.modelled
        self._drop(lambda leader: np.array_equal(modelled(leader[3][None])[0], outputs))
        self.refuted += 1

    def outputs(self, request: Request) -> Asking[Array]:
        """The modelled outputs for `request`."""
        found = yield from self.rows(request)
        self.readings.queries += request.size
        if not np.isnan(found[:, 0]).any():
            self.failures.streak = 0
            return self._outputs.modelled(found)
        rows = list(found)
        places = [math.nan if np.isnan(row[0]) else float(i) for i, row in enumerate(rows)]
        yield from relayed(self.failures.mend(request, places), partial(self._place, rows))
        chosen = [rows[i if math.isnan(place) else int(place)] for i, place in enumerate(places)]
        return self._outputs.modelled(np.array(chosen))

    def wait_out(self) -> Asking[bool]:
        """Ask for the best point until it answers. Whether an outage had to end first."""
        return relayed(self.failures.wait_out(), partial(self._place, []))

    def _place(self, rows: list[Array], request: Request) -> Asking[Array]:
        """Add one answer to `rows`. `Failures` takes its place there for its value."""
        rows.extend((yield from self.rows(request)))
        return np.array([math.nan if np.isnan(rows[-1][0]) else len(rows) - 1.0])

    def values(self, request: Request) -> Asking[Array]:
        """The values for `request`, for an engine on the sum, which has a screen of its own."""
        if not isinstance(request, Refutation):
            rows = yield from self.rows(request)
            return self._outputs.values(rows)
        self._drop(lambda leader: leader[1] in request.readings)
        yield from self.retractions()
        return np.empty(0)

    def rows(self, request: Request) -> Asking[Array]:
        """The answers to `request`, with NaN throughout for a failed call."""
        yield from self.retractions()
        return self.note(request, (yield request))

    def retractions(self) -> Asking[None]:
        """Tell the run which answer is the best, if one that seemed so was wrong."""
        if self._wrong and self.leaders:
            _, value, x, row = self.leaders[0]
            self._wrong = False
            yield Refutation([], Point(x, value), row)

    def note(self, request: Request, rows: Array) -> Array:
        """Take in the answers to `request`."""
        outputs = self._outputs
        values = outputs.values(rows)
        sound = np.isfinite(values)
        if not sound.any():
            return np.full_like(rows, math.nan)
        modelled, excesses = outputs.modelled(rows), outputs.excesses(rows)
        values = modelled[:, 0] if outputs.name == "constraints" else values
        for i in np.flatnonzero(sound & (np.abs(modelled).max(axis=1) >= HUGE)):
            sound[i] = not self._is_code(rows[i])
            self._wrong |= not (sound[i] or self._beats(excesses[i], values[i], 0))
        for i in np.lexsort((values, excesses, ~sound))[: min(p.LEADERS, sound.sum())]:
            if not self._beats(excesses[i], values[i], p.LEADERS - 1):
                x = self.readings.point(request, int(i))
                self.leaders.append([float(excesses[i]), float(values[i]), x, rows[i].copy()])
                self.leaders = sorted(self.leaders, key=lambda each: each[:2])[: p.LEADERS]
                self.readings.lowest = Point(self.leaders[0][2], 0.0)
        return rows if sound.all() else np.where(sound[:, None], rows, math.nan)

    def _beats(self, excess: float, value: float, place: int) -> bool:
        """Whether the leader in this `place` is at least as good."""
        return place < len(self.leaders) and self.leaders[place][:2] <= [excess, value]

    def _is_code(self, row: Array) -> bool:
        """Whether a huge round number stands in `row` for a failure."""
        numbers = np.abs(self._outputs.numbers(row))
        largest = int(np.argmax(numbers))
        if not self.leaders:
            return len(numbers) > 1 and not np.ptp(numbers) and is_code(numbers[0], 0.0)
        return is_code(numbers[largest], self._outputs.numbers(self.leaders[0][3])[largest])

    def _drop(self, is_wrong: Callable[[list[Any]], bool]) -> None:
        kept = [leader for leader in self.leaders if not is_wrong(leader)] or self.leaders
        self._wrong |= kept[0] is not self.leaders[0]
        self.leaders = kept
