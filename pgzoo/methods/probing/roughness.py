"""Roughness: noise that shows only over some distance, such as rounding inside a model.

A kink or a steep wall also spoils the fit of a polynomial to a table of values. Taken for noise,
it would call for wider steps, which would show more of it, without end. But it fades as the table
shrinks, and a jump does not. So roughness counts only once a closer look has confirmed it.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from pgzoo._types import Array
from pgzoo.methods.core.requests import Asking
from pgzoo.methods.numerics.noise import NODES, scatter
from pgzoo.methods.probing.neighbourhood import Neighbourhood

TABLE = NODES[:7] + 1
"""One more node than a quintic needs. A kink right beside zero would pass for a jump there."""
_SMOOTH_DROP = 30.0  # scatter that a quartic cuts by this much was the function's own shape
_ARITHMETIC = 1e-9  # of the table's range: what rounding the points themselves may do
_NEWS = 4.0  # times the known noise: less needs no confirming, as chance may explain it
_HALVINGS = 6  # after these a kink keeps a thirtieth of the scatter, and one jump three times it
_KEPT = 0.08  # of the scatter: between a kink's share and that of thousands of small stairs
_BEYOND_KNOWN = 3.0  # deviations: known noise alone seldom exceeds it in every halving
_RIPPLE_STEPS = np.geomspace(0.02, 1, 11)  # of a variable's size: each is 1.5 times the last
_RIPPLE_TURNS, _LEAST_RIPPLE = 2, 1e-3  # of the slope; and of the rise, for a turn to count

Line = Callable[[Array], Asking[Array]]
"""The rises at some multiples of a stride."""


def roughness(line: Line, rises: Array, known: float) -> Asking[float]:
    """The deviation of the `rises` at the nodes of `TABLE`, or zero if it is the function's shape.

    `known` is the noise that has been established so far.
    """
    quadratic, quartic = scatter(rises), scatter(rises, 4)
    if not quadratic / _SMOOTH_DROP < quartic < math.inf:
        return 0.0
    deviation = min(quadratic, 2 * quartic)
    if deviation < _ARITHMETIC * np.max(np.abs(rises), where=np.isfinite(rises), initial=0.0):
        return 0.0
    if deviation <= _NEWS * known:
        return deviation
    least = max(_KEPT * deviation, _BEYOND_KNOWN * known)
    return deviation if (yield from _has_jump(line, rises, least)) else 0.0


def _has_jump(line: Line, rises: Array, least: float) -> Asking[bool]:
    """Bisect the table's oddest interval, for as long as a second difference exceeds `least`."""
    order = [i for i in np.argsort(TABLE) if math.isfinite(rises[i])]
    nodes, rises = TABLE[order], rises[order]
    unit = np.max(np.abs(rises))
    trend = unit * np.polyval(np.polyfit(nodes, rises / unit, 2), nodes)
    i = int(np.argmax(np.abs(np.diff(rises - trend))))
    t = np.linspace(nodes[i], nodes[i + 1], 3)
    values = np.array([rises[i], (yield from line(t[1:2]))[0], rises[i + 1]])
    for _ in range(_HALVINGS):
        t, known = np.linspace(t[0], t[2], 5), values
        values = np.insert(known, [1, 2], (yield from line(t[1::2])))
        seconds = np.nan_to_num(np.abs(np.diff(values, 2)[::2]), nan=0.0, posinf=0.0)
        if not seconds.max() > least:
            return False
        half = slice(0, 3) if seconds[0] >= seconds[1] else slice(2, 5)
        t, values = t[half], values[half]
    return True


def has_ripples(near: Neighbourhood, index: int, size: float, tolerance: float) -> Asking[bool]:
    """Whether the slope along an axis of this `size` falls and rises again, out from a minimum.

    That of a convex function only rises, and that of a well turns once.
    """
    room = near.room(np.full(2, index), np.array([1, -1]))
    steps = np.append(0.0, _RIPPLE_STEPS * min(size, room.max()))
    sign = 1 if room[0] >= room[1] else -1
    rises = yield from near.along_axes(np.full(len(_RIPPLE_STEPS), index), sign * steps[1:])
    known = np.isfinite(rises)
    steps, rises = steps[np.append(True, known)], rises[known]
    changes = np.diff(np.diff(np.append(0.0, rises)) / np.diff(steps)) * np.diff(steps)[:-1]
    clear = np.abs(changes) > np.maximum(tolerance, _LEAST_RIPPLE * np.abs(rises[1:]))
    return bool(np.count_nonzero(np.diff(np.sign(changes[clear]))) >= _RIPPLE_TURNS)
