"""The result of a run on a random objective: a point, and an estimate of its value.

The lowest value seen is luck. So from time to time the averaged iterate is fixed, and only then
sampled, which makes the mean of those samples unbiased. A run that is cut short has the latest.
"""

from __future__ import annotations

import math

import numpy as np

from pgzoo._types import Array
from pgzoo.methods.core.requests import Asking, Points
from pgzoo.methods.core.saved import Part
from pgzoo.methods.core.solver import Estimate
from pgzoo.methods.numerics.vectors import norm
from pgzoo.methods.stochastic import parameters as p
from pgzoo.methods.stochastic.sizes import Recent
from pgzoo.oracles._ledger import VERIFICATION


def summarise(x: Array, values: Array) -> Estimate:
    """The mean of the finite `values` at `x`. Infinite if there is none."""
    finite = values[np.isfinite(values)]
    if not len(finite):
        return Estimate(x, math.inf, math.inf, 0)
    mean = float(np.sum(finite / len(finite)))
    pairs = len(finite) * (len(finite) - 1)
    return Estimate(
        x, mean, norm(finite - mean) / math.sqrt(pairs) if pairs else math.inf, len(finite)
    )


def sample(x: Array, count: int) -> Asking[Estimate]:
    """An estimate from `count` fresh samples."""
    return summarise(x, (yield Points([x] * count, VERIFICATION)))


def is_worse(one: Estimate, other: Estimate) -> bool:
    """Whether `one` lies above `other` by more than their noise explains."""
    error = math.hypot(*(e.error * (1 + p.SETBACK / max(e.samples, 1)) for e in (one, other)))
    return one.value == math.inf or one.value - other.value > p.SETBACK * error


class Reports(Part):
    """The `latest` estimate, and the `safest`: the one whose value is lowest at worst."""

    def __init__(self, first: Estimate, batch: int, queries: int) -> None:
        self._batch = batch
        self.latest = self.safest = first
        self.deviations = Recent()
        """Of the samples at each reported point."""
        self.spreads = [first.error * math.sqrt(first.samples)] * (first.samples > 1)
        """The same, of the last few. A handful of samples often understate their own."""
        self.renewed = queries
        """The count of queries at the last renewal."""

    @property
    def reported(self) -> Estimate:
        """The latest estimate, with an error that the samples before it bear out."""
        latest = self.latest
        if not (self.spreads and 0 < latest.samples < p.LAST_SAMPLES):
            return latest
        pooled = math.hypot(*self.spreads) / math.sqrt(len(self.spreads) * latest.samples)
        return latest._replace(error=max(latest.error, pooled))

    def is_due(self, queries: int) -> bool:
        gap = max(p.REPORT_GROWTH * queries, p.REPORT_GAP, p.REPORT_SAMPLES * self._batch)
        return queries - self.renewed >= gap

    def renew(self, x: Array, queries: int, last: bool) -> Asking[tuple[bool, int]]:
        """Report `x`, unless an earlier point is clearly better. Whether so, and the cost."""
        count = max(p.REPORT_SAMPLES, math.ceil(p.REPORT_SHARE * (queries - self.renewed)))
        count = max(count, p.LAST_SAMPLES) if last else count
        count += -count % self._batch
        fresh, spent = (yield from sample(x, count)), count
        if fresh.samples > 1:
            self.deviations.add(np.array([fresh.error * math.sqrt(fresh.samples)]))
            self.spreads = [*self.spreads[1 - p.POOLED :], float(self.deviations.samples[-1])]
        if is_worse(fresh, self.safest):  # which was chosen for its luck, so it is sampled anew
            again, spent = (yield from sample(self.safest.x, count)), 2 * count
            self.safest = again if again.samples else self.safest
        setback = is_worse(fresh, self.safest)
        self.latest, self.renewed = self.safest if setback else fresh, queries + spent
        if self.latest.at_worst < self.safest.at_worst:
            self.safest = self.latest
        return setback, spent
