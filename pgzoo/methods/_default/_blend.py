"""Choosing the best blend of a few candidate steps, from a quadratic model on their span."""

from __future__ import annotations

import itertools
from typing import NamedTuple

import numpy as np

from pgzoo._types import Array
from pgzoo.methods._default._chord import rise_along
from pgzoo.methods._default._face import Face
from pgzoo.methods._default._line import BOLDEST, Spot
from pgzoo.methods._default._walker import Walker
from pgzoo.methods._requests import Asking, Points
from pgzoo.methods._task import norm, size_of
from pgzoo.oracles._ledger import SEARCH


class Blend(NamedTuple):
    """What the model says."""

    step: Array
    gains: Array
    """What each candidate would gain alone."""
    rises: Array
    """How the value changed over each candidate's probe."""
    lowest: Spot
    """The best point that was queried for the model."""


def blend(walker: Walker, face: Face, steps: list[Array], share: float) -> Asking[Blend]:
    """The best combination of `steps`, judged from a `share` of each.

    The slopes are known, so k candidates cost k (k + 1) / 2 queries.
    """
    task, at, count = walker.task, walker.spot, len(steps)
    rows, untested = np.array(steps), Blend(steps[0], np.zeros(count), np.zeros(count), at)
    # Short probes see the local curvature; noise calls for long ones.
    needed = np.sqrt(300 * walker.noise / -(rows @ face.gradient))
    boldest = BOLDEST * size_of(at.x) / np.array([norm(row) for row in rows])
    shares = np.minimum(needed.clip(share, 30), boldest)
    rows *= shares[:, None]
    if not all(norm(at.x + row) < task.limit for row in rows):
        return untested
    if task.box is not None:
        rows = np.array([task.clip(at.x + row) - at.x for row in rows])
    slopes = rows @ face.gradient
    bends, lowest = np.zeros((count, count)), at
    couples = list(itertools.combinations_with_replacement(range(count), 2))
    if task.oracle.has_values:
        offsets = [(rows[i] + rows[j]) / 2 for i, j in couples]
        spare = walker.chance.generator().uniform(
            0, 4 / count, (max(0, walker.batch - len(couples)), count)
        )
        points = [
            task.snap(task.confine(at.x + face.press(o))) for o in (*offsets, *(spare @ rows))
        ]
        values = yield Points(points, SEARCH)
        values = np.where(np.isfinite(values), values, np.inf)
        lowest = Spot(points[int(np.argmin(values))], float(values.min()))
        for (i, j), value in zip(couples, values, strict=False):
            bends[i, j] = bends[j, i] = 2 * (value - at.value) - slopes[i] - slopes[j]
        own = np.diag(bends).copy()
        bends = 2 * bends - (own[:, None] + own) / 2
        np.fill_diagonal(bends, own)
    elif task.project is None and rows.any(axis=1).all():
        for i, j in couples:
            rise = yield from rise_along(task.clip(at.x + rows[i]), rows[j])
            bends[i, j] = bends[j, i] = rise - slopes[j]
    else:
        return untested
    weights, gains = _minimise(slopes, bends, walker.noise)
    return Blend(
        weights @ rows if weights.any() else steps[0] / 10,
        gains,
        (slopes + np.diag(bends) / (2 * shares)) / shares,
        lowest,
    )


def _minimise(slopes: Array, bends: Array, noise: float) -> tuple[Array, Array]:
    """The best weights on a subset where the model is clearly convex, and the lone gains."""
    own = np.diag(bends)
    usable = np.isfinite(own) & (slopes < 0)
    lengths = np.where(usable, -slopes / np.maximum(own, -slopes / 20), 0.0)
    gains = np.where(usable, -slopes * lengths / 2, 0.0)
    weights = np.where(np.arange(len(gains)) == np.argmax(gains), lengths, 0.0)
    gain, convex = gains.max(), np.flatnonzero(usable & (own > 0))
    for size in range(2, len(convex) + 1):
        for subset in map(list, itertools.combinations(convex, size)):
            scale = 1 / np.sqrt(own[subset])
            model = bends[np.ix_(subset, subset)] * scale * scale[:, None]
            doubt = max(0.01, 10 * noise / own[subset].min())
            if not np.isfinite(model).all() or np.linalg.eigvalsh(model)[0] < doubt:
                continue
            trial = -scale * np.linalg.solve(model, scale * slopes[subset])
            promise = -slopes[subset] @ trial / 2
            if promise > 1.05 * gain:
                gain, weights = promise, np.zeros(len(gains))
                weights[subset] = trial
    return weights, gains
