"""The secant search along a line, for an oracle that gives derivatives but no values."""

from __future__ import annotations

import math

import numpy as np

from pgzoo._types import Array
from pgzoo.methods.core.requests import Asking, Derivatives, Multiples
from pgzoo.methods.core.task import Task
from pgzoo.methods.numerics.line_search import BOLDEST, MOST_TRIALS
from pgzoo.methods.numerics.path import Point
from pgzoo.methods.numerics.vectors import norm, size_of
from pgzoo.methods.probing.value_search import Found
from pgzoo.oracles._ledger import SEARCH

# The strong Wolfe condition (Nocedal and Wright, equation 3.7b), to accept a step and to stop.
_ACCEPTABLE, _ACCURATE = 0.9, 0.05
_GROWTH = 10.0  # the most that a trial lengthens the step
_MARGIN = 0.1  # of the bracket: a trial keeps this far from its ends, so that it shrinks


def rise_along(x: Array, chord: Array) -> Asking[float]:
    """The derivative at `x` along `chord`, which is asked for as a unit vector."""
    length = norm(chord)
    slopes = yield Derivatives(x, Multiples(chord, (1 / length,)), ((SEARCH, 1),))
    return length * float(slopes[0])


def secant_search(
    task: Task, start: Point, direction: Array, slope: float | None, t: float
) -> Asking[Found]:
    """Find where the slope along the chord from the start changes sign, from a trial at `t`."""
    found, length = Found(start), norm(direction)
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
        if not chord.any() or np.array_equal(point, found.point.x):
            break
        before = (yield from rise_along(start.x, chord)) if bent else slope * t
        after = yield from rise_along(point, chord)
        gain = -(before + after) / 2
        if before < 0 < gain < math.inf and after < -_ACCEPTABLE * before:
            found = Found(Point(point, start.value - gain), t, gain)
            if abs(after) < -_ACCURATE * before:
                break
        if before < 0 and after < 0:
            low = t
        else:
            high = t
        secant = t * before / (before - after) if before < 0 and after > before else math.inf
        if high == math.inf:
            t = min(secant, _GROWTH * t)
        else:
            t = secant if secant < high else low
            t = min(max(t, low + _MARGIN * (high - low)), low + (1 - _MARGIN) * (high - low))
    return found
