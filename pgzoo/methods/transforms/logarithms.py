"""Which variables are better off in logarithm."""

from __future__ import annotations

import math

import numpy as np

from pgzoo._types import Array
from pgzoo.methods.core.requests import Asking
from pgzoo.methods.probing.neighbourhood import Neighbourhood
from pgzoo.methods.transforms import parameters as p


def evenly(indices: Array, count: int) -> Array:
    """At most `count` of `indices`, evenly from the first to the last."""
    places = np.linspace(0, len(indices) - 1, min(count, len(indices)))
    return indices[places.round().astype(int)]


def better_in_logarithm(near: Neighbourhood, allowed: Array) -> Asking[Array]:
    """Among the `allowed` variables, those whose bounds exclude zero and span decades may be.

    But such bounds often only keep a variable positive. So a parabola through three values
    predicts a fourth in either scale, and the closer wins. If there are many, a few vote for all.
    """
    task, x = near.task, near.centre.x
    chosen = np.zeros(task.d, bool)
    if task.box is None:
        return chosen
    least, most = np.sort(np.abs(task.box), axis=0)
    signed = np.sign(task.box[0]) * np.sign(task.box[1]) > 0
    candidates = np.flatnonzero(allowed & signed & (most >= p.LOG_SPAN * least))
    if not len(candidates):
        return chosen
    voters = evenly(candidates, p.LOG_VOTERS)
    sizes = np.abs(x[voters])
    around, above, below = (np.array(column)[:, None] for column in p.LOG_FACTORS)
    factors = np.where(sizes * around.min() >= least[voters], around, above)
    factors = np.where(sizes * factors.max(axis=0) <= most[voters], factors, below)
    rises = yield from near.along_axes(np.tile(voters, 3), ((factors - 1) * x[voters]).ravel())
    in_logarithm, linear = (_miss(t, rises.reshape(3, -1)) for t in (np.log(factors), factors - 1))
    margins = np.nan_to_num(np.log(linear / in_logarithm)).clip(-p.LOG_SURE, p.LOG_SURE)
    chosen[candidates] = margins.sum() > 0
    chosen[voters] = np.where(np.abs(margins) == p.LOG_SURE, margins > 0, chosen[voters])
    return chosen


def _miss(t: Array, rises: Array) -> Array:
    """By how much the parabola through the origin and two rows of points misses the third."""
    chords = rises[:2] / t[:2]
    predicted = t[2] * (chords[0] + (chords[1] - chords[0]) * (t[2] - t[0]) / (t[1] - t[0]))
    return np.nan_to_num(np.abs(predicted - rises[2]), nan=math.inf, posinf=math.inf)
