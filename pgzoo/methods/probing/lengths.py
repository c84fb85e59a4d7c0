"""Each variable's natural length: the step whose second difference reaches a common level.

In units of these lengths the Hessian's diagonal is even, which is Jacobi's preconditioner. Nothing
is assumed of their size, so they may correct units that are wrong by many decades.
"""

from __future__ import annotations

import math

import numpy as np

from pgzoo._types import Array
from pgzoo.methods.core.requests import Asking
from pgzoo.methods.probing.neighbourhood import Neighbourhood

_TRIES = 7  # with the factor below, enough to cross twenty decades
_MOST_CHANGE = 1e3  # in one try: a parabola is no guide further than that
_NEAR = 100.0  # a second difference within this factor of the level is extrapolated from
_FAILED_CUT = 30.0  # after a failed query, or a second difference that did not fall with the step
_SIDESTEP = 0.7  # of a step that failed once, since failures may be scattered
_LINEAR = 1e4  # times the level: a slope that changes the value so much has set the length


def natural_lengths(
    near: Neighbourhood, indices: Array, guesses: Array, level: float
) -> Asking[Array]:
    """The lengths of the variables at `indices`, from `guesses`. NaN where none was found."""
    count = len(indices)
    ahead, behind = (near.room(indices, np.full(count, sign)) for sign in (1, -1))
    shortest, longest = near.shortest[indices], np.maximum(ahead, behind) / 2
    steps, found = np.minimum(np.maximum(guesses, shortest), longest), np.full(count, math.nan)
    low, high = np.zeros(count), np.full(count, math.inf)  # steps known to be too short, too long
    last, going = np.full(count, math.inf), np.arange(count)
    excused = np.zeros(count, bool)
    for _ in range(_TRIES):
        h, at = steps[going], indices[going]
        central = np.minimum(ahead, behind)[going] >= h
        first = np.where(ahead >= behind, 1, -1)[going] * h
        one = yield from near.along_axes(
            np.tile(at, 2), np.append(first, first * (2 - 3 * central))
        )
        one, two = one.reshape(2, -1)
        second = np.abs(np.where(central, one + two, two - 2 * one))
        second = np.where(np.isfinite(second), second, math.inf)
        size = np.maximum(second, np.abs(one) / _LINEAR)
        factor = np.sqrt(level / size)
        settled = (level / _NEAR < size) & (size < level * _NEAR)
        found[going[settled]] = (h * factor)[settled]
        long = size > level
        stuck = long & ((size > last[going] / 2) | (size == math.inf))
        again = (size == math.inf) & ~excused[going]
        excused[going] |= again
        factor = np.where(size == math.inf, 1 / _FAILED_CUT, factor)
        factor = np.where(stuck, np.minimum(factor, 1 / _FAILED_CUT), factor)
        factor = np.where(again, _SIDESTEP, factor)
        low[going] = np.where(long, low[going], h)
        high[going] = np.where(long & ~again, h, high[going])
        last[going] = size
        trial = h * factor.clip(1 / _MOST_CHANGE, _MOST_CHANGE)
        outside = (trial <= low[going]) | (trial >= high[going])
        trial = np.where(outside, np.sqrt(low[going]) * np.sqrt(high[going]), trial)
        steps[going] = trial = np.fmin(np.fmax(trial, shortest[going]), longest[going])
        going = going[~settled & (trial != h) & (high[going] > 2 * low[going])]
        if not len(going):
            break
    # A variable that jumped over the level has the length of the jump, and one that met a bound
    # first has the room that there is.
    bracketed = np.where(high < math.inf, np.sqrt(low) * np.sqrt(high), low)
    known = (low > 0) & ((high < math.inf) | (low >= longest))
    return np.where(np.isnan(found) & known, bracketed, found)
