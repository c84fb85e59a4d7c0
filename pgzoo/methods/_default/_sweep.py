"""Block coordinate descent: random directions drawn without replacement."""

from __future__ import annotations

import math

import numpy as np

from pgzoo._types import Array
from pgzoo.methods._default._differences import partials
from pgzoo.methods._default._face import blocked
from pgzoo.methods._default._walker import Walker
from pgzoo.methods._requests import Asking
from pgzoo.methods._task import Part, norm


class Sweep(Part):
    """Visits the variables in a random order, a block at a time, and steps after each block.

    A sweep costs little more than one gradient, gains from its first queries on, and ends lower
    than a step down that gradient would.
    """

    def __init__(self, walker: Walker) -> None:
        d = walker.task.d
        self._walker = walker
        self.order = walker.chance.generator().permutation(d)
        self.visited = 0
        self.slopes = np.zeros(d)
        self.places = np.zeros(d)
        """Each variable's last measured slope, and the value that the variable had there."""

    @property
    def completed(self) -> float:
        """How many sweeps have been made."""
        return self.visited / len(self.order)

    def block(self) -> Asking[int]:
        """Measure the next block and step along it. About how many queries that took."""
        walker, d = self._walker, len(self.order)
        first = self.visited % d
        if not first:
            walker.begin_sweep()
        size = min(int(1.5 * math.sqrt(d)), max(24, self.visited // 4))
        size += -size % walker.batch
        last = first + size if d - first - size >= max(size // 2, walker.batch) else d
        indices = self.order[first:last]
        self.visited += len(indices)
        slopes = (yield from partials(walker, indices)).slopes
        self.slopes[indices], self.places[indices] = slopes, walker.x[indices]
        slopes = np.where(blocked(walker.task, walker.x, -slopes, indices), 0.0, slopes)
        slope = norm(slopes)
        if 0 < slope < math.inf:
            direction = np.zeros(d)
            direction[indices] = -slopes / slope
            found = yield from walker.descend(direction, slope, walker.stride(slope), 0.05)
            if found.t > 0 and found.gain > 0.2 * slope * found.t:  # else the slope was noise
                bend = slope / found.t
                walker.bend = math.sqrt(walker.bend) * math.sqrt(bend) or bend
                walker.gauge.observe_curvature(bend)
        if last == d:
            yield from walker.end_sweep()
        return len(indices) + 2 * walker.batch

    def diagonal(self, x: Array, gradient: Array) -> list[Array]:
        """The Hessian's diagonal, if the changes of the slopes since the sweep suggest one."""
        ratios = (gradient - self.slopes) / (x - self.places)
        known = np.isfinite(ratios) & (ratios > 0)
        if self.completed < 1 or not known.any():
            return []
        return [np.where(known, ratios, np.median(ratios[known]))]
