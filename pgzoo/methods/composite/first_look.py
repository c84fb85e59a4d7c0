"""The first look at the outputs: how noisy they are, and so how wide the first differences must be.

It starts with a tiny step along the first axis. A quiet answer rules out noise and is the first
column too, so a clean simulator pays nothing for the test.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pgzoo._types import Array
from pgzoo.methods.composite import parameters as p
from pgzoo.methods.composite.differences import along_axes
from pgzoo.methods.composite.noise import Base, Table
from pgzoo.methods.core.requests import Asking
from pgzoo.methods.numerics.vectors import norm
from pgzoo.oracles._ledger import COORDINATE


class Look(NamedTuple):
    """The noise, the share of the units to step by, and the relative response to expect."""

    noise: Array
    share: float
    response: float
    column: tuple[Array, Array] | None = None
    """The rises and the step of the first column, if the look has measured it."""


def least_share(base: Base) -> float:
    """The shortest step that the float type allows, as a share of the units."""
    return max(p.FIRST_LOOK, p.FLOATS * base.task.epsilon)


def first_look(
    base: Base, axis: Array, pooled: bool, measure: Callable[[Base, float, int, int], Asking[Table]]
) -> Asking[Look]:
    """Outputs that are not `pooled` in one unit have no known sizes, so noise means wide steps."""
    least = least_share(base)
    usual, steps = math.sqrt(least), base.offsets(least * base.units)[axis]
    rises = yield from along_axes(base, axis, steps, COORDINATE)
    response = norm(rises[:, 0] / base.sizes)
    if 0 < response < min(p.QUIET * least, usual / p.QUIET):
        return Look(np.zeros(len(rises)), usual, usual, (rises, steps))
    if len(base.x) < p.HALFWAY_FROM and 0 < response < p.WIDEST_SHARE**2:
        # A table would cost as much as a Jacobian. If that was noise, a wide step confirms it.
        share = min(2 * math.sqrt(response), p.WIDEST_SHARE) if pooled else p.WIDEST_SHARE
        wide = base.offsets(share * base.units)[axis]
        more = yield from along_axes(base, axis, wide, COORDINATE)
        if norm(more[:, 0] / base.sizes) < min(p.WIDENING * share, p.LARGEST_RESPONSE):
            own, mean = np.abs(rises[:, 0]), response * base.sizes / math.sqrt(len(rises))
            own *= own > p.NEWS * np.abs(more[:, 0] * steps / wide)  # or else it was the slope
            own = np.maximum(own, mean.clip(0, p.POOLING * own))
            return Look(mean / math.sqrt(2) if pooled else own, share, share, (more, wide))
    table = yield from measure(base, least, p.TABLE - 1, 1)
    response = max(2 * math.sqrt(norm(table.noise / base.sizes)), usual)
    blind = not pooled and response > p.QUIET * usual
    response = p.WIDEST_SHARE if blind else min(response, p.WIDEST_SHARE)
    return Look(table.noise, max(response / max(table.slope, 1.0), table.share), response)
