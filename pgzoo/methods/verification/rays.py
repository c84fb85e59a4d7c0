"""How the value rises along opposite rays from a point, each followed as far as it takes."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from pgzoo._types import Array
from pgzoo.methods.core.requests import Asking
from pgzoo.methods.verification import parameters as p

Measure: TypeAlias = Callable[[Array, Array], Asking[tuple[Array, Array]]]
"""From the numbers of some rays and steps along them: the steps as taken, and the rises there."""


class Rays(NamedTuple):
    """For n directions, 2 n rays: the forward ones, and then the backward ones."""

    steps: Array
    rises: Array
    """Each ray's last step that had a value, and the rise there. Zero if there was none."""
    reached: Array
    """Whether that rise is about the level that was sought."""
    walled: Array
    """Whether queries fail just beyond."""
    jumps: Array
    """The least rise just beyond, if the value jumps over the level there; else zero."""
    inner_steps: Array
    inner_rises: Array

    @property
    def stairs(self) -> Array:
        """For each ray, whether it is exactly level up to a jump."""
        return (self.jumps > 0) & (self.rises == 0)

    @property
    def kinked(self) -> Array:
        """For each direction, whether both rays rise more like a line than like a parabola."""
        straight = (self.rises < p.KINK_RATIO * self.inner_rises) & (self.inner_rises < math.inf)
        return np.logical_and(*(self.reached & straight).reshape(2, -1))


def follow_rays(
    measure: Measure, steps: Array, rises: Array, limits: tuple[Array, Array], level: float
) -> Asking[Rays]:
    """From first `rises` at `steps`, find where each ray rises by `level`, within the `limits`.

    It ends as soon as one falls by as much, since the point is no minimum then.
    """
    count, (shortest, longest) = len(steps), limits
    nearest_wall = np.maximum(shortest, p.NEAREST_WALL * steps)
    low, below = np.zeros((2, count))  # the longest step that rose too little, and its rise
    high, above = np.full((2, count), math.inf)  # the shortest that rose too much, or failed
    excused, reached = np.zeros((2, count), bool)
    going, power = np.flatnonzero(steps > 0), np.full(count, 2.0)
    steps, rises = steps.copy(), rises.copy()
    for tries in range(1, p.RAY_TRIES + 1):
        h, rise = steps[going], rises[going]
        size = np.abs(rise)
        again = (rise == math.inf) & ~excused[going] & (h > nearest_wall[going])
        excused[going] |= again
        reached[going] = good = (level / p.BAND < size) & (size < level * p.BAND)
        short = size < level * p.BAND
        long = ~short & ~again
        low[going[short]], below[going[short]] = h[short], rise[short]
        high[going[long]], above[going[long]] = h[long], rise[long]
        if tries == p.RAY_TRIES or (rise < -level / p.BAND).any():
            break
        trial = h * ((level / size) ** (1 / power[going])).clip(1 / p.MOST_CHANGE, p.MOST_CHANGE)
        trial = np.where(again, p.SIDESTEP * h, trial)
        outside = (trial <= low[going]) | (trial >= high[going])
        bracketed = (low[going] > 0) & (high[going] < math.inf)
        halving = outside | (bracketed & (below[going] == 0))
        trial = np.where(halving, np.sqrt(low[going]) * np.sqrt(high[going]), trial)
        least = np.where(rise == math.inf, nearest_wall[going], shortest[going])
        trial = np.minimum(np.maximum(trial, least), longest[going])
        unsettled = (
            ~good & (high[going] > 2 * low[going]) & (np.abs(trial - h) > p.LEAST_CHANGE * h)
        )
        going, h, rise = going[unsettled], h[unsettled], rise[unsettled]
        if not len(going):
            break
        steps[going], rises[going] = yield from measure(going, trial[unsettled])
        growth = np.log(np.abs(rises[going] / rise)) / np.log(steps[going] / h)
        power[going] = np.where(np.isfinite(growth), growth.clip(1, 4), 2.0)
    jumps = np.where(~reached & (above < math.inf), above, 0.0)
    walled = ~reached & (high < math.inf) & (above == math.inf)
    # A ray that jumps at once, or that was cut short, has only the step that was too long.
    only = (low == 0) & (above < math.inf)
    steps, rises = np.where(only, (high, above), (low, below))
    return Rays(steps, rises, reached, walled, jumps, *np.zeros((2, count)))


def with_inner_points(measure: Measure, rays: Rays) -> Asking[Rays]:
    """`rays`, each with a second point.

    Before a jump it lies half way, where a lower stair might have been stepped over.
    """
    inner, some = np.zeros((2, len(rays.steps))), np.flatnonzero(rays.steps > 0)
    shares = np.where(rays.reached, 1 / p.INNER, 1 / 2)
    inner[:, some] = yield from measure(some, (shares * rays.steps)[some])
    return rays._replace(inner_steps=inner[0], inner_rises=inner[1])
