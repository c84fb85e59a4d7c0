"""Sources whose directions have no preferred sign. Each costs one query.

A probe is kept if it gains. If not, its rise still gives the slope, since in many dimensions
like directions have nearly the same curvature, which the block's mean rise shows. One more query
then takes the best step on all of a block's lines at once. This is the paper's subspace estimator,
with probes that are wide enough to be steps.
"""

from __future__ import annotations

import math

import numpy as np

from pgzoo._types import Array
from pgzoo.methods.core.random_stream import RandomStream
from pgzoo.methods.core.requests import Asking
from pgzoo.methods.guided import parameters as p
from pgzoo.methods.guided.frame import Frame
from pgzoo.methods.guided.guide import Guide
from pgzoo.methods.guided.source import Incumbent, Source, spare_multiples
from pgzoo.methods.numerics.vectors import norm
from pgzoo.oracles._ledger import PRIOR, RANDOM, SEARCH


class _Blocks(Source):
    _purpose = RANDOM

    def __init__(self, frame: Frame) -> None:
        super().__init__()
        self._frame = frame
        self.size, self.share = p.FIRST_BLOCK, p.FIRST_SHARE
        """Of a block, and of its closing step."""

    def _direction(self, x: Array, free: Array | float) -> Array:
        raise NotImplementedError

    def _affordable(self) -> float:
        return math.inf

    def step(self, incumbent: Incumbent) -> Asking[None]:
        task, start, batch = incumbent.task, incumbent.x, incumbent.batch
        free = 1.0 if task.box is None else (task.box[0] < start) & (start < task.box[1])
        size = int(min(self.size + -self.size % batch, self._affordable()))
        total, weighted = np.zeros(task.d), np.zeros(task.d)
        rises: list[float] = []
        for first in range(0, size, batch):
            count = min(batch, size - first)
            rises += yield from self._probe(incumbent, start, free, count, total, weighted)
        finite = np.array([rise for rise in rises if rise < math.inf])
        if len(finite) < max(2, len(rises) / 2):
            self.length *= p.CUT**2 if rises else 1.0
            return
        mean = float(np.mean(finite))
        spread = norm(finite - mean) / math.sqrt(len(finite) - 1)
        if not spread > 0 or np.mean(finite == 0) > p.LEVEL_SHARE:
            self.length *= p.CUT**2 if finite.all() else p.LEVEL_GROWTH
            return
        too_long = mean > p.TOO_LONG * spread
        # The rise that curvature alone makes. The lengths are steered to the second guess.
        bend = mean if too_long else (max(mean, 0.0) + p.BEND * spread) / 2
        way = start + self.length * (total - weighted / bend) / 2 - incumbent.x
        del total, weighted
        shares = (bend - finite) / (2 * bend) - (finite < 0) * (batch == 1)
        promise = bend * float(shares @ shares)
        if promise > math.ulp(incumbent.point.value):  # else rounding would decide how it fares
            yield from self._close(incumbent, way, promise)
        change = float(np.clip(p.BEND * spread / mean if mean > 0 else math.inf, *p.LENGTH_CHANGE))
        self.length *= change ** (1 if too_long else p.LENGTH_DAMPING * min(len(finite), 8))
        if not too_long:
            most = min(p.LARGEST_BLOCK, max(p.FIRST_BLOCK, incumbent.history // p.BLOCK_GROWTH))
            self.size = min(self.size + 2, most)

    def _probe(
        self,
        incumbent: Incumbent,
        start: Array,
        free: Array | float,
        count: int,
        total: Array,
        weighted: Array,
    ) -> Asking[list[float]]:
        """The rises along `count` directions, which go into the `total` and its `weighted` twin."""
        ways = [way for way in (self._direction(start, free) for _ in range(count)) if way.any()]
        trials = [incumbent.x + self.length * way for way in ways]
        rises: list[float] = (yield from incumbent.probe(trials, self._purpose)).tolist()
        for way, rise in zip(ways, rises, strict=True):
            if rise < math.inf:
                total += way
                weighted += rise * way
        return rises

    def _close(self, incumbent: Incumbent, way: Array, promise: float) -> Asking[None]:
        """Step along `way`, whose slope is twice its `promise`, and learn what share is best."""
        x, share = incumbent.x, self.share
        others = spare_multiples(incumbent.batch - 1)
        rises = yield from incumbent.probe([x + share * t * way for t in (1, *others)], SEARCH)
        bend = (rises[0] + 2 * promise * share) / share
        change = float(np.clip(promise / bend if bend > 0 else math.inf, *p.SHARE_CHANGE))
        if incumbent.batch == 1 and (1 - 1 / change) ** 2 > 1 / (self.size + 1):  # it would pay
            yield from incumbent.probe([x + share * change * way], SEARCH)
        self.share = float(np.clip(share * math.sqrt(change), *p.SHARES))


class Differences(_Blocks):
    """Differences of a prior's answers, each orthogonal to those in the `frame`.

    Each direction is stretched so that the prior has the same curvature along it.
    """

    _purpose = PRIOR

    def __init__(self, guide: Guide, frame: Frame) -> None:
        super().__init__(frame)
        self._guide, self._slopes = guide, np.zeros(0)
        self.first_curvature, self.stretch = 0.0, 1.0

    def is_ready(self) -> bool:
        varies = self._guide.length > 0 and not self._guide.is_fixed
        return varies and self._affordable() > p.FIRST_BLOCK

    def step(self, incumbent: Incumbent) -> Asking[None]:
        self._slopes = self._guide.at(incumbent.x)
        yield from super().step(incumbent)
        self._slopes = np.zeros(0)

    def _affordable(self) -> float:
        return self._guide.affordable / 2

    def _direction(self, x: Array, free: Array | float) -> Array:
        guide = self._guide
        if guide.is_random:  # else one answer's noise would be in every difference
            self._slopes = guide.at(x)
        way = self._frame.outside(guide.difference(x, self._slopes) * free)
        self._frame.add(way)
        if not guide.is_random:
            curvature = guide.curvature(x, self._slopes, self.length * self.stretch * way)
            if 0 < curvature < math.inf:
                self.first_curvature = self.first_curvature or curvature
                wanted = math.sqrt(self.first_curvature / curvature)
                last = self.stretch
                self.stretch = min(max(wanted, last / p.STRETCH_CHANGE), last * p.STRETCH_CHANGE)
        return self.stretch * way


class Signs(_Blocks):
    """Random signs, less their part in the steep directions that the priors have shown."""

    def __init__(self, random: RandomStream, frame: Frame) -> None:
        super().__init__(frame)
        self._random = random

    def _direction(self, x: Array, free: Array | float) -> Array:
        return self._frame.outside(self._random.direction("signs") * free)
