"""Which source has the next turn: each gets queries in step with its recent gain for each."""

from __future__ import annotations

import math

import numpy as np

from pgzoo._types import Array
from pgzoo.methods.core.saved import Part
from pgzoo.methods.guided import parameters as p


class Competition(Part):
    """Probability matching, with credits in place of chance. Sources are first tried in order."""

    def __init__(self, count: int) -> None:
        self.gains, self.costs, self.credits = (np.zeros(count) for _ in range(3))
        self.queries = self.idle = 0
        """In all, and since the last gain."""
        self.recent = 0.0
        """The gain of about the last third of the queries."""

    @property
    def tried(self) -> Array:
        return self.costs > 0

    @property
    def rates(self) -> Array:
        """Each source's recent gain for each query."""
        return self.gains / np.where(self.tried, self.costs, 1.0)

    @property
    def is_exhausted(self) -> bool:
        """Whether nothing has gained for long."""
        return self.idle > p.PATIENCE + p.PATIENCE_SHARE * (self.queries - self.idle)

    def choose(self, ready: Array, dear: Array) -> int:
        """One of those that are `ready`. One whose turn is `dear` waits longer for its first."""
        known, new = ready & self.tried, ready & ~self.tried
        wait = p.DEAR_TRIAL if dear[np.argmax(new)] else 1
        due = self.idle >= wait or self.queries >= wait * p.TRIAL_SPACING * known.sum()
        if new.any() and due:
            return int(np.argmax(new))
        return int(np.argmax(np.where(known, self.credits, -math.inf)))

    def record(self, source: int, gain: float, cost: int, floors: Array) -> None:
        """Take in a turn. One that asked for nothing counts as a query, so that others follow.

        `floors` are the sources' least weights, and zero for those that are not ready.
        """
        cost, gain = max(cost, 1), gain if gain < math.inf else 0.0
        self.queries += cost
        self.idle = 0 if gain > 0 else self.idle + cost
        fading = math.exp(-cost / (cost + p.PATIENCE_SHARE * self.queries))
        self.recent = fading * self.recent + gain
        self.gains, self.costs = (
            fading * self.gains,
            np.where(self.tried, fading * self.costs + 1e-9, 0),
        )
        kept = p.OWN_MEMORY ** min(cost, 2)
        self.gains[source] = kept * self.gains[source] + gain
        self.costs[source] = kept * self.costs[source] + cost
        rates = self.rates * (floors > 0)
        weights = ((rates / (rates.max() or 1.0)) ** p.SHARPNESS + floors) * self.tried
        self.credits = self.credits + cost * weights / weights.sum()
        self.credits[source] -= cost
