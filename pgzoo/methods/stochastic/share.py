"""The length of the steps, as a share of the radius."""

from __future__ import annotations

import math

from pgzoo.methods.core.saved import Part
from pgzoo.methods.stochastic import parameters as p
from pgzoo.methods.stochastic.sizes import Sizes


class Share(Part):
    """Kesten's rule: it grows while successive steps agree, and shrinks when they cancel.

    With many variables successive steps are orthogonal whatever their length. So agreement is
    measured, as the slope along the path that the last ones have made.
    """

    def __init__(self, first: float) -> None:
        self.value, self.trend = first, 0.0

    def adapt(self, slope: float, sizes: Sizes, passes: float) -> None:
        """Take in that `slope`, after so many `passes`."""
        typical = sizes.slopes.size
        agreement = min(max(-slope / typical, -p.AGREEMENT), p.AGREEMENT)
        self.trend += p.TREND_MEMORY * (agreement - self.trend)
        change = agreement - p.CAUTION + p.TREND_BOOST * self.trend * abs(self.trend)
        least = p.LEAST_SHARE / (1 + passes) ** p.SHARE_DECAY * min(passes, 1.0)
        newton = typical / sizes.bend if sizes.bend else math.inf
        value = min(self.value * math.exp(p.SHARE_RATE * change), p.LONGEST_STEP * newton)
        self.value = min(max(value, least), p.MOST_SHARE)
