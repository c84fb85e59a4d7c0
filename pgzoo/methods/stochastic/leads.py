"""Directions of their own, beside the random ones: the recent path, and what the priors suggest.

Each is probed like any other, at a length and with a step of its own. So a prior that is wrong
costs a few queries, and moves nothing.
"""

from __future__ import annotations

import math

import numpy as np

from pgzoo._types import Array
from pgzoo.methods.core.saved import Part
from pgzoo.methods.core.task import Task
from pgzoo.methods.guided.guide import Guide
from pgzoo.methods.guided.walks import QuasiNewtonWalk
from pgzoo.methods.numerics.vectors import towards, unit
from pgzoo.methods.stochastic import parameters as p
from pgzoo.methods.stochastic.shape import Shape
from pgzoo.methods.stochastic.sizes import Sizes


class Lead(Part):
    """A line through the iterate, probed at `stretch` radii."""

    def __init__(self) -> None:
        self.stretch, self.agreement = 1.0, 0.0
        """The second is the recent mean of its slopes' signs, in which noise cancels."""
        self.probes = 0

    def is_due(self, rounds: int) -> bool:
        return self._signal() > 0 or self.probes < p.LEAD_TRIAL or not rounds % p.LEAD_REST

    def _signal(self) -> float:
        return max(abs(self.agreement) - p.LEAD_CHANCE, 0.0) / (1 - p.LEAD_CHANCE)

    def way(self, x: Array, shape: Shape) -> Array:
        """Its direction at `x`, as a fresh vector of any length."""
        raise NotImplementedError

    def step(self, slope: float, bend: float, sizes: Sizes, divisor: float) -> float:
        """The multiple of its offset to move by. Random directions divide a slope by `divisor`."""
        if not math.isfinite(bend):
            self.stretch *= p.SETBACK_CUT
            return 0.0
        self.probes += 1
        self.agreement += p.LEAD_MEMORY * (float(np.sign(slope)) - self.agreement)
        # As large a share of Newton's step as the others take, and more while the slope persists.
        share = max(
            sizes.bend / divisor, self._signal(), sizes.slopes.size / divisor / self.stretch
        )
        move = -min(share, 1.0) * slope / max(bend, sizes.bends.size, abs(slope))
        wide = bend > max(sizes.bends.size, abs(slope))
        change = math.exp(p.LEAD_RATE * (-1 if wide else 1 / 2))
        self.stretch = min(max(self.stretch * change, p.SHORTEST_LEAD), p.LONGEST_LEAD)
        return move


class Path(Lead):
    """The way that the iterate has lately come. Its slope says whether steps are too short."""

    def __init__(self, x: Array) -> None:
        super().__init__()
        self.behind = x

    def is_due(self, rounds: int) -> bool:
        return True

    def way(self, x: Array, shape: Shape) -> Array:
        return x - self.behind

    def step(self, slope: float, bend: float, sizes: Sizes, divisor: float) -> float:
        bound = sizes.slopes.bound
        return min(max(-slope, -bound), bound) / max(divisor, bend) if math.isfinite(bend) else 0.0

    def follow(self, x: Array, rate: float) -> None:
        self.behind = towards(self.behind, x, rate)


class PriorSlope(Lead):
    """Down a prior's gradient, in the shape's metric."""

    def __init__(self, guide: Guide) -> None:
        super().__init__()
        self._guide = guide

    def way(self, x: Array, shape: Shape) -> Array:
        guide = self._guide
        calls = int(min(p.DIRECTIONS if guide.is_random else 1, guide.affordable))
        slopes = sum((guide.at(x) for _ in range(calls)), np.zeros(len(x)))
        return shape.precondition(guide.downhill(x, unit(slopes)))


class PriorMinimum(Lead):
    """Towards the prior's own minimum, which is sought a few strides in every round.

    A sound prior's minimum may be nearer to the truth than the noise lets any probe show.
    """

    def __init__(self, task: Task, guide: Guide, x: Array) -> None:
        super().__init__()
        self._task, self._guide = task, guide
        self.walk, self.end = QuasiNewtonWalk(guide, task.d), x
        self.rests = False

    def way(self, x: Array, shape: Shape) -> Array:
        if self.walk.is_ready() and not self.rests:
            before, self.walk.length = self.end, self.walk.length or self._guide.length
            self.end = self.walk.go(self._task, before, p.PRIOR_STRIDES)
            self.rests = shape.length(self.end - before) < p.PRIOR_REST
        return self.end - x if self.walk.length else np.zeros(len(x))
