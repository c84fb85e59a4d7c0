"""When the smooth engine gives way to the stochastic one.

A second call at one point tells whether the objective is random. It is made only once noise is
suspected, so a clean problem pays a query at the most. The stochastic engine takes over

- for good, if differences gain less than the noise, or the smooth engine has reached its floor;
- for a while, on repeatable ground that is rough, since wide probes smooth that.

The same test may show that most calls are exact. The smooth engine then goes on, on votes.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np

from pgzoo._types import Array
from pgzoo.methods.core.requests import Asking, Refutation
from pgzoo.methods.core.solver import Estimate, Halt, Solver
from pgzoo.methods.core.task import Task
from pgzoo.methods.numerics.path import Point
from pgzoo.methods.probing.neighbourhood import Neighbourhood
from pgzoo.methods.probing.roughness import has_ripples
from pgzoo.methods.screening.consensus import Consensus, exact_value
from pgzoo.methods.stochastic import parameters as p
from pgzoo.methods.stochastic.engine import StochasticEngine
from pgzoo.methods.stochastic.opening import open_on_one_sample, paired_gain
from pgzoo.methods.stochastic.report import sample, summarise
from pgzoo.methods.supervisor import Doubt, Supervisor
from pgzoo.methods.transforms.guess import variables_at
from pgzoo.methods.transforms.transformed import Transformed
from pgzoo.methods.transforms.variables import Variables
from pgzoo.methods.verification.site import Ground
from pgzoo.oracles._ledger import VERIFICATION

_SMOOTH, _RANDOM, _ROUGH = "smooth", "random", "rough"
_OUTVOTED = "Some calls give wrong values, so each point was asked for until two readings agreed."


class Handover(Supervisor):
    """A supervisor that watches the noise."""

    def __init__(self, task: Task, x: Array, batch: int) -> None:
        self.ground = _SMOOTH  # first, since it says which engine a checkpoint holds
        super().__init__(task, x, batch)
        self.deviation = 0.0
        """Of the values at one point, when that was last measured."""
        self.next_test = self.improved = self.entered = 0
        """Counts of queries: for the next test, at the last lower value, and at a hand-over."""
        self.low = self.passed = math.inf
        """That value, and the one from which the last pass over rough ground set out."""
        self.verified = math.nan
        """The value of the minimum from which that pass set out, if it was one."""
        self.tied = False
        """Whether the last test had equal readings, so that the noise may yet prove glitches."""
        self.consensus = Consensus(self.screen.readings)
        self._exact: Point | None = None
        """A point at which a test has just shown the noise to be wrong readings."""

    def iterate(self) -> Asking[Halt | None]:
        script = super().iterate()
        halt = yield from self.consensus.relay(script) if self.consensus.needed else script
        return halt if self._exact is None else (yield from self._start_exact(self._exact))

    def estimate(self) -> Estimate | None:
        return self.engine.estimate() if self.ground == _RANDOM else None

    @property
    def noise(self) -> float:
        if self.next_test:
            return self.deviation
        return math.nan if self.engine.noise or self._task.oracle.takes_samples else 0.0

    def remarks(self) -> list[str]:
        return super().remarks() + self.engine.remarks() + [_OUTVOTED] * self.consensus.needed

    def _blank(self, name: str, kind: str | None) -> Any:
        if name != "engine" or self.ground == _SMOOTH:
            return super()._blank(name, kind)
        blank = Variables(self.x, self.x, self.logarithmic)
        first = Estimate(self.x, 0.0, 0.0, 0)
        return self._stochastic(first, blank if kind == Transformed.__name__ else None)

    def _begin(self, value: float | None) -> Asking[Halt | None]:
        task = self._task
        halt = yield from super()._begin(value)
        if halt is not None or not task.oracle.takes_samples:
            return halt
        moved = (self.best.x != self.start.x).any()
        if moved and not (yield from paired_gain(self.best.x, self.start.x, self.random)) > 0:
            # A test of the units met a lucky sample, perhaps far uphill.
            self.best, variables = self.start, None
            if isinstance(self.engine, Transformed):
                variables = replace(self.engine.variables, anchor=self.start.x)
            yield from self._launch(self.start, variables)
        first = yield from self._test(self.best, declared=True)
        if first is None or not self.deviation > p.HEAVY_AT_START * abs(first.value):
            return None
        if task.hints or task.models or task.d <= p.ONE_SAMPLE_VARIABLES:
            first = yield from open_on_one_sample(
                task, self.engine, first, self.random, self._count
            )
        self._hand_over(first)
        return None

    def _count(self) -> int:
        return self.screen.readings.queries

    def _iterate(self) -> Asking[Halt | None]:
        if self.ground != _SMOOTH:
            return (yield from self._go_on())
        halt = yield from super()._iterate()
        if halt is None and self.ground == _SMOOTH and self._task.oracle.has_values:
            yield from self._watch()
        return halt

    def _start_exact(self, point: Point) -> Asking[Halt | None]:
        """Start again from `point`, whose value is exact, and believe no lower reading."""
        screen, self._exact = self.screen, None
        yield Refutation([screen.readings.best().value], point)
        screen.readings.lowest = screen.believed = point
        self.ground, self.deviation = _SMOOTH, 0.0
        self.low, self.passed, self.strikes, self._cause = math.inf, math.inf, 0, ""
        return (yield from self._start_over())

    def _stagnation(self) -> int:
        readings = self.screen.readings
        if readings.lowest.value < self.low:
            self.low, self.improved = readings.lowest.value, readings.queries
        return readings.queries - self.improved

    def _watch(self) -> Asking[None]:
        task, queries, noise = self._task, self.screen.readings.queries, self.engine.noise
        longest = min(max(p.STAGNATION, 2 * task.d + 2), p.LONGEST_STAGNATION) * self._batch
        unmeasured = self._stagnation() >= longest and math.isnan(noise)
        least = (self.start.value - self.low) / (p.HEAVY * queries)
        rough = noise > least * p.ROUGH_HEAVY
        if queries >= self.next_test and (unmeasured or rough or self.deviation > least):
            first = yield from self._test(Point(self.engine.x, self.engine.value))
            if first is not None and self.deviation > least:
                yield from self._hand_over_at_better(first)
            # A sound model's curvature sees through roughness better than wide probes do.
            elif (
                first is None
                and rough
                and self.low < self.passed
                and not self.engine.has_sound_model
            ):
                self._pass_over_rough_ground()

    def _judge(self, point: Point) -> Asking[Halt | None]:
        task, readings = self._task, self.screen.readings
        if not task.oracle.has_values:
            return (yield from super()._judge(point))
        slight = p.SLIGHT * (self.start.value - readings.lowest.value)
        suspect = self.engine.noise > slight and readings.queries >= self.next_test
        if (suspect or self.deviation > slight) and (yield from self._is_floor(point, slight)):
            return None
        halt = yield from super()._judge(point)
        coarse = self.doubt.coarse and self.doubt.tolerance > slight and not self.deviation
        if coarse and (yield from self._is_floor(self.best, slight)):
            return None
        if self.best.value < min(self.passed, self.start.value) and (
            yield from self._is_rough(halt)
        ):
            self._pass_over_rough_ground()
            self.verified = self.passed if halt is Halt.CONVERGED else math.nan
            return None
        return halt

    def _is_floor(self, point: Point, slight: float) -> Asking[bool]:
        """Hand over, if more than `slight` randomness has stopped the smooth engine at `point`."""
        first = yield from self._test(point)
        if first is None or not self.deviation > slight:
            return False
        yield from self._hand_over_at_better(first)
        return True

    def _is_rough(self, halt: Halt | None) -> Asking[bool]:
        """Whether the verification has met ground that wide probes might smooth."""
        (ground, steps, tolerance, coarse, _), best = self.doubt, self.best
        decrease = self.start.value - best.value
        near = Neighbourhood(self._task, best, VERIFICATION)
        if coarse and tolerance > p.ROUGH * decrease:
            return True
        if ground == Ground.STAIRS.name and steps is not None:
            (height,) = yield from near.at([self._task.inward(best.x, steps)])
            return not height < p.ROUGH * decrease
        if halt is not Halt.CONVERGED or ground != Ground.MINIMUM.name or steps is None:
            return halt is Halt.STALLED and ground != Ground.WALL.name
        if abs(best.value) < p.SLIGHT * decrease:  # taken for the least that there is
            return False
        sizes = np.maximum(np.abs(best.x - self.start.x), np.abs(self.engine.lengths()))
        flattest = int(np.argmax(steps / sizes))
        return (yield from has_ripples(near, flattest, float(sizes[flattest]), tolerance))

    def _test(self, point: Point, declared: bool = False) -> Asking[Estimate | None]:
        """Fresh samples at `point`, if the objective proves to be random there."""
        readings = self.screen.readings
        self.next_test = max(int(p.RETEST * readings.queries), readings.queries + p.RETEST_GAP)
        self.screen.doubts = False
        count = p.WITNESSES if declared or self.deviation else 1
        values = yield from readings.ask(point.x, count)
        if count == 1 and values[0] != point.value:
            values = np.append(values, (yield from readings.ask(point.x, p.WITNESSES)))
        every = np.append(values[np.isfinite(values)], point.value)
        if not (self._task.oracle.takes_samples or self.consensus.needed):
            exact = yield from exact_value(readings, point.x, every.tolist())
            if exact is not None:
                self._exact, self.consensus.needed = Point(point.x, exact), True
                return None
        # One reading that differs from all the others is a wild one, and not noise.
        alike = int(np.unique(every, return_counts=True)[1].max())
        is_random, self.tied = alike < len(every) - (not declared), alike > 1 and not declared
        self.screen.doubts = not (is_random or self.deviation)
        if not is_random:
            usual = float(np.median(every))
            if readings.lowest.value == point.value < usual:
                self._exact = Point(point.x, usual)
                self.screen.outliers.refuted += 1
            return None
        first = summarise(point.x, values)
        self.deviation = float(np.std(every, ddof=1))
        self.next_test = int(p.RETEST * readings.queries)
        return first

    def _hand_over_at_better(self, first: Estimate) -> Asking[None]:
        """From the start, if luck has led the smooth engine uphill."""
        if (
            self.start.value - first.value < p.SETBACK * self.deviation
            and (first.x != self.start.x).any()
        ):
            start = yield from sample(self.start.x, p.WITNESSES)
            first = start if start.value < first.value and start.samples > 1 else first
        self._hand_over(first)

    def _hand_over(self, first: Estimate, ground: str = _RANDOM) -> None:
        variables = None
        if isinstance(self.engine, Transformed):
            # Units that a restart has measured under noise are worth less than the first guess.
            lengths = np.maximum(np.abs(self.start.x), np.abs(first.x - self.start.x))
            lengths = np.where(lengths > 0, lengths, 1.0) if self.engines else self.engine.lengths()
            variables = variables_at(self._task, first.x, np.abs(lengths), self.logarithmic)
        self.ground, self.entered, self._cause = ground, self.screen.readings.queries, ""
        self.improved, self.x = self.entered, first.x
        self.screen.doubts, self.screen.spoilt = self.screen.doubts and ground == _ROUGH, False
        self.engine = self._stochastic(first, variables)

    def _stochastic(self, first: Estimate, variables: Variables | None) -> Solver:
        queries, noise = self.screen.readings.queries, self.deviation

        def make(task: Task, x: Array) -> Solver:
            return StochasticEngine(
                task, self._batch, first._replace(x=x), noise, self.start.value, queries
            )

        task = replace(self._task, seed=(self._task.seed + self.engines) % 2**64)
        return make(task, first.x) if variables is None else Transformed(task, variables, make)

    def _pass_over_rough_ground(self) -> None:
        x, self.passed = self._lowest()
        self._hand_over(Estimate(x, self.passed, 0.0, 1), _ROUGH)

    def _go_on(self) -> Asking[Halt | None]:
        halt = yield from self.engine.iterate()
        self.x = self._task.confine(self.engine.x)
        due = self.screen.readings.queries >= self.next_test
        if self.ground == _RANDOM and due and self.tied:
            yield from self._test(self._lowest())
        if self.ground == _RANDOM or halt is Halt.UNBOUNDED:
            return halt
        if due and (first := (yield from self._test(self._lowest()))) is not None:
            self._hand_over(first)
            return None
        spent = self.screen.readings.queries - self.entered
        if halt is None and self._stagnation() < p.ROUGH_PATIENCE * self._task.d + spent / 2:
            return None
        self.best, self.doubt, self.ground = self._lowest(), Doubt(), _SMOOTH
        # Another pass follows only if this one has gained a fair part of what is left.
        least = p.ROUGH_GAIN * min(abs(self.passed), self.start.value - self.passed)
        self.passed = math.inf if self.best.value < self.passed - least else -math.inf
        halt = yield from self._restart(self.best, self.engine.lengths())
        return Halt.CONVERGED if self.best.value == self.verified else halt
