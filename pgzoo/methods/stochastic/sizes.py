"""Running estimates of the typical slope, bend and noise, which heavy tails do not upset."""

from __future__ import annotations

import math

import numpy as np

from pgzoo._types import Array
from pgzoo.methods.core.saved import Part
from pgzoo.methods.numerics.vectors import norm
from pgzoo.methods.stochastic import parameters as p

_BEND_ERROR = math.sqrt(5)  # deviations in a second difference, with one or two at the centre
_MEDIAN = 0.6745  # of the size of a standard normal draw


class Recent(Part):
    """The latest samples, and their root mean square once each is clipped to a few of that."""

    def __init__(self) -> None:
        self.samples = np.zeros(0)
        self.size = self.bound = self.mean = 0.0
        """The last is that of the clipped samples."""
        self.count = 0

    def add(self, samples: Array) -> None:
        self.count += len(samples)
        memory = int(min(max(p.MEMORY * self.count, p.SHORTEST_MEMORY), p.LONGEST_MEMORY))
        self.samples = np.concatenate((self.samples, samples))[-max(memory, 2 * len(samples)) :]
        sizes, count = np.abs(self.samples), np.count_nonzero(self.samples)
        sizes.sort()
        # Zeros are left out of the median, or rare events would all be clipped away.
        self.bound = p.CLIP / _MEDIAN * sizes.item(count // 2 - count) if count else 0.0
        clipped = np.minimum(np.maximum(self.samples, -self.bound), self.bound)
        self.size = norm(clipped) / math.sqrt(len(clipped))
        self.mean = float(np.add.reduce(clipped)) / len(clipped)


class Sizes(Part):
    """What the recent probes were like."""

    def __init__(self, noise: float) -> None:
        self.slopes, self.bends, self.noises = Recent(), Recent(), Recent()
        if noise:
            self.noises.add(np.array([noise]))

    @property
    def noise(self) -> float:
        """The deviation of a value, so far as a shared sample does not cancel it."""
        return min(self.noises.size, math.sqrt(2) * self.slopes.size or math.inf)

    @property
    def bend(self) -> float:
        """The mean second difference, or zero if that is negative."""
        return max(self.bends.mean, 0.0)

    @property
    def bend_error(self) -> float:
        return _BEND_ERROR * self.noise
