"""Searching along a line when the oracle gives derivatives but no values."""

from __future__ import annotations

import math

import numpy as np

from pgzoo._types import Array
from pgzoo.methods._default._line import BOLDEST, MOST_TRIALS, Found, Spot
from pgzoo.methods._requests import Asking, Derivatives, Multiples
from pgzoo.methods._task import Task, norm, size_of
from pgzoo.oracles._ledger import SEARCH


def rise_along(x: Array, chord: Array) -> Asking[float]:
    """The derivative at `x` along `chord`, which is asked for as a unit vector."""
    length = norm(chord)
    slopes = yield Derivatives(x, Multiples(chord, (1 / length,)), ((SEARCH, 1),))
    return length * float(slopes[0])


def follow_slopes(
    task: Task, start: Spot, direction: Array, slope: float | None, t: float
) -> Asking[Found]:
    """Find where the slope along the chord from the start changes sign, from a trial at `t`."""
    found, length = Found(start, 0.0, 0.0), norm(direction)
    if not (0 < length < math.inf and 0 < t < math.inf):
        return found
    if slope is None:
        slope = yield from rise_along(start.x, direction)
    if slope > 0:
        direction, slope = -direction, -slope
    low, high, t = 0.0, math.inf, min(t, BOLDEST * size_of(start.x) / length)
    for _ in range(MOST_TRIALS if slope < 0 else 0):
        straight = start.x + t * direction
        if not norm(straight) < task.limit:
            break
        point = task.confine(straight)
        bent = not np.array_equal(point, straight)
        point = task.snap(point)
        chord = point - start.x
        if not chord.any() or np.array_equal(point, found.spot.x):
            break
        before = (yield from rise_along(start.x, chord)) if bent else slope * t
        after = yield from rise_along(point, chord)
        gain = -(before + after) / 2
        if before < 0 < gain < math.inf and after < -0.9 * before:
            found = Found(Spot(point, start.value - gain), t, gain)
            if abs(after) < -0.05 * before:
                break
        if before < 0 and after < 0:
            low = t
        else:
            high = t
        secant = t * before / (before - after) if before < 0 and after > before else math.inf
        if high == math.inf:
            t = min(secant, 10 * t)
        else:
            t = secant if secant < high else low
            t = min(max(t, low + 0.1 * (high - low)), low + 0.9 * (high - low))
    return found
