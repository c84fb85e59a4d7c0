"""What `Auto` runs: it chooses the variables, starts an engine in them, and tests its verdict.

An engine stops when it can find nothing lower, which proves little. So its point is verified, and
what follows depends on the ground there:

- At a minimum the run has converged.
- On a slope the engine's units were wrong. A new engine starts there, in measured ones.
- Where derivatives cannot decide, as at a kink, a new engine starts from a displaced point. If it
  comes back, or down to the same value, the run has converged. One that is merely stuck does
  neither, since where it sticks depends on the way that it came.

Attempts that gain next to nothing count as strikes, and a few in a row end the run as stalled.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from pgzoo._types import Array
from pgzoo.methods.core.requests import Asking
from pgzoo.methods.core.solver import Halt, Solver
from pgzoo.methods.core.task import Task
from pgzoo.methods.numerics.path import Point
from pgzoo.methods.numerics.vectors import norm
from pgzoo.methods.probing.neighbourhood import Neighbourhood
from pgzoo.methods.probing.value_search import value_search
from pgzoo.methods.screening.failures import OutageError
from pgzoo.methods.screening.readings import is_code
from pgzoo.methods.screening.screen import Screen
from pgzoo.methods.smooth.schedule import Smooth
from pgzoo.methods.transforms.guess import guess_variables, measured_lengths, variables_at
from pgzoo.methods.transforms.transformed import Transformed
from pgzoo.methods.transforms.variables import Variables
from pgzoo.methods.verification import parameters as p
from pgzoo.methods.verification.causes import CAUSES, LEVEL, OUTAGE, REFUTED
from pgzoo.methods.verification.site import Ground, Site
from pgzoo.methods.verification.verify import verify
from pgzoo.oracles._ledger import SEARCH

_OWN_DRAWS = 2**40  # where its random stream starts: beyond any that an engine reaches


class Doubt(NamedTuple):
    """What the last verification found at the best point, where it was not a minimum."""

    ground: str = ""
    steps: Array | None = None
    tolerance: float = 0.0
    coarse: bool = False
    """Whether noise or stairs made its steps long."""
    level_way: Array | None = None

    @property
    def displaces(self) -> bool:
        """Whether it calls for a start from a displaced point, which may come back."""
        return self.ground not in ("", Ground.SLOPE.name, Ground.PLATEAU.name)


class Supervisor(Solver):
    """Runs one engine after another, until a point has been shown to be a minimum."""

    def __init__(self, task: Task, x: Array, batch: int) -> None:
        super().__init__(task, x)
        self._batch = batch
        self.random.draws = _OWN_DRAWS
        self.screen = Screen(task, x, batch)
        self.start = self.best = Point(x, 0.0)
        """`best` is where the last engine's work was left."""
        self.offset = 0.0
        """What to add to the engine's value, which without values counts from its own start."""
        self.logarithmic = np.zeros(task.d, bool)
        self.engines = self.strikes = 0
        self.kinked = False
        self.doubt = Doubt()
        self._cause = ""
        self.engine: Solver = Solver(task, x)

    @property
    def in_doubt(self) -> bool:
        return self.screen.failures.streak > 0

    def remarks(self) -> list[str]:
        outliers, refuted = self.screen.outliers, self.screen.outliers.refuted
        departures = outliers.singles + outliers.batches
        level = self.screen.readings.lowest.value == self.screen.first and not any(departures)
        cause = self._cause or LEVEL * (level and len(departures) > 2 and not self.doubt.ground)
        return [cause] * bool(cause) + [REFUTED.format(refuted)] * bool(refuted)

    def begin(self, value: float | None) -> Asking[Halt | None]:
        return self._screened(self._begin(value))

    def iterate(self) -> Asking[Halt | None]:
        return self._screened(self._iterate())

    def _screened(self, script: Asking[Halt | None]) -> Asking[Halt | None]:
        try:
            halt = yield from self.screen.relay(script)
            if halt in (Halt.CONVERGED, Halt.STALLED, Halt.FLAT):
                yield from self.screen.before_verdict(self.doubt.tolerance)
                if self.screen.spoilt:
                    self._cause, self.strikes = "", 0
                    return (yield from self.screen.relay(self._start_over()))
            return halt
        except OutageError:
            self._cause = OUTAGE
            return Halt.OUTAGE

    def _blank(self, name: str, kind: str | None) -> Any:
        if name != "engine" or kind == Solver.__name__:
            return super()._blank(name, kind)
        blank = Variables(self.x, self.x, self.logarithmic)
        return self._engine(self.x, blank if kind == Transformed.__name__ else None)

    def _engine(self, x: Array, variables: Variables | None) -> Solver:
        task = replace(self._task, seed=(self._task.seed + self.engines) % 2**64)

        def make(task: Task, x: Array) -> Solver:
            return Smooth(task, x, self._batch, self.kinked, self.doubt.tolerance)

        return make(task, x) if variables is None else Transformed(task, variables, make)

    def _begin(self, value: float | None) -> Asking[Halt | None]:
        given = self.x
        if value is not None:
            self.screen.start(given, value)
            value = yield from self._find_finite(value)
            if not math.isfinite(value):
                return Halt.NO_FINITE_VALUE
        self.start = Point(self.x, value or 0.0)
        self.best, variables = yield from guess_variables(self._task, self.start, given)
        if variables is not None:
            self.logarithmic = variables.logarithmic
        return (yield from self._launch(self.best, variables))

    def _launch(self, point: Point, variables: Variables | None) -> Asking[Halt | None]:
        has_values = self._task.oracle.has_values
        self.x, self.offset = self.best.x, 0.0 if has_values else point.value
        self.engine, self.screen.spoilt = self._engine(point.x, variables), False
        self.screen.lately = math.inf
        return self.engine.begin(point.value if has_values else None)

    def _restart(self, point: Point, lengths: Array) -> Asking[Halt | None]:
        self.engines += 1
        return self._launch(point, variables_at(self._task, point.x, lengths, self.logarithmic))

    def _iterate(self) -> Asking[Halt | None]:
        halt = yield from self.engine.iterate()
        point, doubt = Point(self.engine.x, self.engine.value + self.offset), self.doubt
        lower = point.value < self.best.value - doubt.tolerance
        self.x = point.x if lower or not doubt.ground else self.best.x
        if halt is Halt.UNBOUNDED or self._overflows(point, halt):
            return Halt.UNBOUNDED
        if self.screen.spoilt or (not self.engines and is_code(self.start.value, point.value)):
            return (yield from self._start_over())
        if doubt.displaces and not lower and self._has_returned(point, stopped=halt is not None):
            return Halt.CONVERGED
        return None if halt is None else (yield from self._judge(point))

    def _overflows(self, point: Point, halt: Halt | None) -> bool:
        """Whether a logarithm, or an engine that has stopped, has run to the end of the floats."""
        if halt is None and not np.count_nonzero(self.logarithmic):
            return False
        far = max(self._task.limit / (4 * math.sqrt(self._task.d)), 2 * norm(self.start.x))
        return norm(point.x) > far and point.value < self.start.value

    def _has_returned(self, point: Point, stopped: bool) -> bool:
        """Whether a displaced engine is back at the best point, or has `stopped` at its value."""
        best, (_, steps, tolerance, *_rest) = self.best, self.doubt
        assert steps is not None
        if self._task.oracle.has_values and self._lowest().value < best.value - tolerance:
            return False
        home = bool((np.abs(point.x - best.x) <= p.HOME * steps).all())
        return home or (stopped and min(point.value, self.screen.lately) <= best.value + tolerance)

    def _lowest(self) -> Point:
        return self.screen.readings.best()

    def _start_over(self) -> Asking[Halt | None]:
        """Drop an engine that may have built on wrong answers."""
        self.best, self.doubt = self._lowest(), Doubt()
        if is_code(self.start.value, self.best.value) or self.start.value < self.best.value:
            self.start = self.best
        return self._restart(self.best, self.engine.lengths())

    def _judge(self, point: Point) -> Asking[Halt | None]:
        """After an engine has stopped at `point`."""
        task, before, lengths = self._task, self.best, self.engine.lengths()
        point = self._lowest() if task.oracle.has_values else point
        if (
            self.doubt.ground in ("", Ground.SLOPE.name)
            or point.value < before.value - self.doubt.tolerance
        ):
            yield from self._verify(point, lengths)
        if self.screen.spoilt:
            return (yield from self._start_over())
        ground, decrease = Ground[self.doubt.ground], self.start.value - self.best.value
        least = max(self.doubt.tolerance, p.CRAWL * min(decrease, abs(self.best.value)))
        self.strikes = 0 if before.value - self.best.value > least else self.strikes + 1
        self.x = self.best.x
        if ground is Ground.FLAT and not decrease > 0:
            return Halt.FLAT
        if ground in (Ground.MINIMUM, Ground.FLAT):
            return Halt.CONVERGED
        if ground is Ground.PLATEAU and self.strikes >= p.ESCAPES:
            self._cause = CAUSES[ground]
            return Halt.CONVERGED
        if self.strikes >= p.STRIKES:
            self._cause = CAUSES[ground]
            return Halt.STALLED
        return (yield from self._try_again(lengths))

    def _verify(self, point: Point, lengths: Array) -> Asking[None]:
        task, queries = self._task, self.screen.readings.queries
        if self.doubt.displaces and task.oracle.has_values:
            # Two points on a ridge, a wall or the floor of a valley show the way along it.
            noise, way = self.doubt.tolerance / p.NOISE_TOLERANCE, point.x - self.best.x
            found = yield from value_search(
                task,
                point,
                way,
                None,
                1.0,
                tolerance=p.SEARCH_TOLERANCE,
                noise=noise,
                batch=self._batch,
            )
            point = found.point
        site = Site(task, self.random, point, self.start, lengths)
        ground, steps = yield from verify(site, max(p.HESSIAN_SHARE * queries, p.HESSIAN_QUERIES))
        coarse = site.noisy or ground is Ground.STAIRS
        self.best = site.lowest
        self.doubt = Doubt(ground.name, steps, site.tolerance, coarse, site.level_way)

    def _try_again(self, lengths: Array) -> Asking[Halt | None]:
        """Start the next engine, in the way that the doubt calls for."""
        point, (ground, steps, tolerance, coarse, level_way) = self.best, self.doubt
        # The two ways of descending take turns, so that each gets on where the other is stuck.
        again = self.kinked and ground != Ground.KINK.name
        self.kinked = not (coarse or again) and Ground[ground] in (
            Ground.SLOPE,
            Ground.KINK,
            Ground.UNCLEAR,
        )
        if self.doubt.displaces and steps is not None:
            lengths = steps * (p.COARSE_DISPLACEMENT if coarse else p.DISPLACEMENT)
            point = yield from self._displaced(lengths, self._task.d)
            if point is self.best:  # then coming back would show nothing
                self._cause = CAUSES[Ground.WALL]
                return Halt.STALLED
            return (yield from self._restart(point, 2 * lengths))
        size = min(abs(point.value), self.start.value - point.value)
        if ground == Ground.PLATEAU.name and level_way is not None and not self.strikes:
            point = yield from self._displaced(p.ESCAPE * level_way, 1)
        elif ground == Ground.PLATEAU.name:
            point, lengths = self.start, np.where(self.start.x, np.abs(self.start.x), lengths)
        size = size if point is self.best else abs(point.value)
        point, lengths = yield from measured_lengths(
            self._task, point, lengths, size, p.LEVEL * tolerance
        )
        if ground == Ground.SLOPE.name:
            self.best = point
        return (yield from self._restart(point, lengths))

    def _displaced(self, lengths: Array, draws: int) -> Asking[Point]:
        """A point with a value, at half to all of `lengths` from the best, with so many `draws`."""
        task, near = self._task, Neighbourhood(self._task, self.best, SEARCH)
        for _ in range(p.DISPLACEMENT_TRIES):
            shares = self.random.generator().uniform(-1, 1, draws)
            offset = task.inward(self.best.x, lengths * (shares + np.sign(shares)) / 2)
            (rise,) = yield from near.at([offset])
            if rise < math.inf:
                return Point(near.feasible(offset), self.best.value + rise)
        return self.best
