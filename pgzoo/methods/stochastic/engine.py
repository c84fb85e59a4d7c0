"""Stochastic approximation with mirrored probes, and an average of the iterates.

Each round probes a few directions on both sides. The first differences give slopes, as in the
paper's estimator, and a step is a share of the radius for a typical one. Three things adapt, so
that there is no learning rate:

- The radius: so wide that second differences stand clear of the noise, if bias allows.
- The shape, with few variables: see `shape.py`.
- The share, which grows while the recent path still leads downhill.

The answer is a weighted average of the iterates (Polyak and Juditsky, 1992).
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from pgzoo._types import Array
from pgzoo.methods.core.requests import Asking, value_at
from pgzoo.methods.core.saved import Parts
from pgzoo.methods.core.solver import Estimate, Halt, Solver
from pgzoo.methods.core.task import Task
from pgzoo.methods.guided.allowance import Allowance
from pgzoo.methods.guided.guide import Guide
from pgzoo.methods.numerics.vectors import norm, size_of, towards
from pgzoo.methods.stochastic import parameters as p
from pgzoo.methods.stochastic.leads import Lead, Path, PriorMinimum, PriorSlope
from pgzoo.methods.stochastic.radius import Radius
from pgzoo.methods.stochastic.report import Reports
from pgzoo.methods.stochastic.share import Share
from pgzoo.methods.stochastic.stencil import measure
from pgzoo.oracles._ledger import SEARCH

_OWN_DRAWS = 2**41  # where its random stream starts: beyond those of the engines before it
_UNCANCELLED = (
    "Sharing a seed does not cancel the noise: the objective ignores it, or its course changes "
    "with any change of the point."
)


class StochasticEngine(Solver):
    """Goes on from `first`, which earlier work has reached in so many `queries` from `start`.

    `start` is the value there. If the objective is repeatable, `first` has a single sample.
    """

    def __init__(
        self, task: Task, batch: int, first: Estimate, noise: float, start: float, queries: int
    ) -> None:
        self.allowance = Allowance(task.d, proven=False)
        self.allowance.queries = max(queries, 1)
        task = replace(task, models=[self.allowance.metered(model) for model in task.models])
        super().__init__(task, first.x)
        self._batch, self.random.draws = batch, _OWN_DRAWS + queries * 2**8
        self.radius = Radius(task, self.random, first.x, noise, rough=first.samples < 2)
        count = len(task.hints) + len(task.models)
        self._guides = [Guide(task, self.random, self.allowance, i) for i in range(count)]
        self._path = Path(first.x)
        self._leads: list[Lead] = [self._path]
        for guide in self._guides:
            self._leads += [PriorSlope(guide), PriorMinimum(task, guide, first.x)]
        self.guides, self.leads = Parts(self._guides), Parts(self._leads)
        self.reports = Reports(first, batch, queries)
        self.last, self.weight = first.x, 0.0
        """The last iterate, which may lie outside. `x` is the average, whose weight this is."""
        self.start = start
        self.share = Share(p.ROUGH_SHARE if self.radius.rough else p.FIRST_SHARE)
        self.queries, self.rounds, self.probed, self.settled = queries, 0, 0, 0

    def estimate(self) -> Estimate | None:
        return None if self.radius.rough else self.reports.reported

    @property
    def value(self) -> float:
        return self.reports.latest.value

    def remarks(self) -> list[str]:
        whole, left = self.reports.deviations, self.radius.sizes.noises
        known = self._task.oracle.takes_samples and whole.count >= p.SHORTEST_MEMORY
        ignored = known and left.size > p.UNCANCELLED * whole.size > 0
        return [_UNCANCELLED] * ignored

    def iterate(self) -> Asking[Halt | None]:
        return self.allowance.counting(self._iterate()) if self._task.models else self._iterate()

    def _iterate(self) -> Asking[Halt | None]:
        yield from self._round()
        if norm(self.x) > self._task.limit / 4:
            return Halt.UNBOUNDED
        return (yield from self._report())

    def _round(self) -> Asking[None]:
        task, x, shape = self._task, self.last, self.radius.shape
        self.radius.start_round(self.x, self.probed)
        self._examine_priors()
        leads, offsets = self._due_leads()
        inner = self.rounds < p.INNER_ROUNDS or not self.rounds % p.INNER_EVERY
        others = 2 * len(leads) + 1 + inner
        directions = shape.draw(self._direction_count(others))
        sample = int(self.random.samples(1)[0]) if task.oracle.takes_samples else 0
        found = yield from measure(task, x, directions, shape.radius, offsets, inner, sample)
        count = directions.size
        self.rounds, self.probed = self.rounds + 1, self.probed + count
        self.queries += 2 * count + others
        if not math.isfinite(found.centre):  # the iterate has left the ground that has values
            self._go_back(self._path.behind if self.rounds % 2 else self.reports.latest.x)
            return
        step = shape.combine(self.radius.take_in(found, count, self.share.value))
        for i, lead in enumerate(leads, count):
            move = self._lead_step(lead, float(found.slopes[i]), float(found.bends[i]))
            step += offsets.pop(0) * move
        step += x
        del x  # at large d every vector counts
        self._move(step, count)
        level = self.radius.level(self.start - self.value, self.probed)
        self.radius.adapt(found, count, level, self.share, self.rounds)

    def _examine_priors(self) -> None:
        for guide in self._guides:
            if not guide.length and guide.affordable >= 2:
                x = self._task.confine(self.last)
                guide.examine(x, p.FIRST_DENSE_RADIUS * size_of(x))

    def _due_leads(self) -> tuple[list[Lead], list[Array]]:
        shape, x, leads, offsets = self.radius.shape, self._task.confine(self.last), [], []
        for lead in self._leads:
            if lead.is_due(self.rounds):
                way = lead.way(self.last if lead is self._path else x, shape)
                length = shape.length(way)
                if 0 < length < math.inf:
                    leads.append(lead)
                    offsets.append(self.radius.stretched(way, length, lead.stretch))
        return leads, offsets

    def _direction_count(self, others: int) -> int:
        """Enough to fill whole batches, beside the `others`."""
        task, count = self._task, p.DIRECTIONS + self._task.d // p.VARIABLES_PER_DIRECTION
        # One sample says no more along further directions than along a basis.
        count = min(count, task.d if task.oracle.takes_samples else count, p.MOST_DIRECTIONS)
        return count + -(2 * count + others) % self._batch // 2

    def _lead_step(self, lead: Lead, slope: float, bend: float) -> float:
        sizes = self.radius.sizes
        if not sizes.slopes.size:
            return 0.0
        if lead is self._path and math.isfinite(slope):
            self.share.adapt(slope, sizes, self.probed / self._task.d)
        return lead.step(slope, bend, sizes, self.radius.divisor(self.share.value))

    def _move(self, z: Array, count: int) -> None:
        task, sizes = self._task, self.radius.sizes
        slope, divisor = sizes.slopes.size, self.radius.divisor(self.share.value)
        if not norm(z) < task.limit / 2:
            return
        self.last = z = self.radius.near_feasible(z)
        newton = max(sizes.bend, slope) / divisor if divisor else 1.0  # the share of Newton's step
        rate = count * newton * max(newton, 1 / task.d) / p.PATH_SLOPES
        self._path.follow(z, min(max(rate, 1 / (self.rounds + 1)), p.PATH_RATE))
        # Each iterate counts by the inverse of the loss that its own steps make.
        loss = slope * (slope / max(sizes.bend, slope)) if slope else 0.0
        weight = p.AVERAGE_POWER * math.log(self.rounds) - math.log(max(loss, 1e-300))
        self.weight = (
            float(np.logaddexp(self.weight, weight)) if self.rounds > 1 and loss else weight
        )
        self.weight = self.weight if loss else -math.inf
        self.x = towards(self.x, z, math.exp(weight - self.weight) if loss else 1.0)

    def _go_back(self, x: Array) -> None:
        self.last = self.x = self._path.behind = x
        self.share.value *= p.SETBACK_CUT
        self.radius.shrink(p.SETBACK_CUT)

    def _report(self) -> Asking[Halt | None]:
        task, reports, sizes = self._task, self.reports, self.radius.sizes
        due = (
            not self.rounds % p.ROUGH_REPORTS if self.radius.rough else reports.is_due(self.queries)
        )
        if not due:
            return None
        x = task.snap(task.confine(self.x))
        way = self.radius.shape.length(x - reports.latest.x)
        change = max(sizes.bends.size, sizes.slopes.size) * way * way
        small = change <= p.SETTLED * abs(self.start - self.value) and self.probed > task.d
        self.settled = self.settled + 1 if small else 0
        halt = Halt.CONVERGED if self.settled >= p.SETTLED_REPORTS else None
        if self.radius.rough:
            reports.latest = Estimate(x, (yield from value_at(x, SEARCH)), 0.0, 1)
            return halt
        setback, spent = yield from reports.renew(x, self.queries, last=halt is not None)
        self.queries += spent
        if setback:
            self._go_back(reports.latest.x)
        return None if setback else halt
