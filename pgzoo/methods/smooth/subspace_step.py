"""The best step in the span of a few candidates, from a quadratic model that queries measure."""

from __future__ import annotations

import itertools
import math
from typing import NamedTuple

import numpy as np

from pgzoo._types import Array
from pgzoo.methods.core.requests import Asking, Points
from pgzoo.methods.numerics.active_set import ActiveSet
from pgzoo.methods.numerics.line_search import BOLDEST
from pgzoo.methods.numerics.path import Point
from pgzoo.methods.numerics.subspace import best_combination, hessian_from_midpoints
from pgzoo.methods.numerics.vectors import norm, size_of
from pgzoo.methods.probing.secant_search import rise_along
from pgzoo.methods.smooth import parameters as p
from pgzoo.methods.smooth.state import State
from pgzoo.oracles._ledger import SEARCH


class SubspaceStep(NamedTuple):
    """What the model says."""

    step: Array
    gains: Array
    """What each candidate would gain alone."""
    rises: Array
    """How the value would change over each whole candidate."""
    lowest: Point
    """The best point that was queried for the model."""


def subspace_step(
    state: State, active: ActiveSet, steps: list[Array], share: float
) -> Asking[SubspaceStep]:
    """The best combination of `steps`, judged from a `share` of each.

    The slopes are known, so k candidates cost k (k + 1) / 2 queries.
    """
    task, x, count = state.task, state.x, len(steps)
    rows, lowest = np.array(steps), state.point
    untested = SubspaceStep(steps[0], np.zeros(count), np.zeros(count), lowest)
    # Short probes see the local curvature; noise calls for long ones.
    needed = np.sqrt(p.PROBE_SIGNAL * state.noise / -(rows @ active.gradient))
    boldest = BOLDEST * size_of(x) / np.array([norm(row) for row in rows])
    shares = np.minimum(np.minimum(np.maximum(needed, share), p.LONGEST_PROBE), boldest)
    rows *= shares[:, None]
    if not all(norm(x + row) < task.limit for row in rows):
        return untested
    if task.box is not None:
        rows = np.array([task.clip(x + row) - x for row in rows])
    slopes = rows @ active.gradient
    if task.oracle.has_values:
        hessian, lowest = yield from _from_values(state, active, rows, slopes)
    elif task.project is None and rows.any(axis=1).all():
        hessian = np.zeros((count, count))
        for i, j in zip(*np.triu_indices(count), strict=True):
            rise = yield from rise_along(task.clip(x + rows[i]), rows[j])
            hessian[i, j] = hessian[j, i] = rise - slopes[j]
    else:
        return untested
    weights, gains = best_combination(slopes, hessian, state.noise)
    step = weights @ rows if weights.any() else steps[0] / p.UNTRUSTED_STEP
    return SubspaceStep(step, gains, (slopes + hessian.diagonal() / (2 * shares)) / shares, lowest)


def _from_values(
    state: State, active: ActiveSet, rows: Array, slopes: Array
) -> Asking[tuple[Array, Point]]:
    """The Hessian on `rows`, and the best point queried. Random points fill a batch."""
    task, count = state.task, len(rows)
    couples = list(itertools.combinations_with_replacement(range(count), 2))
    offsets = [rows[i] if i == j else (rows[i] + rows[j]) / 2 for i, j in couples]
    if (spare := state.batch - len(offsets)) > 0:
        weights = state.random.generator().uniform(0, p.SPARE_REACH / count, (spare, count))
        offsets += list(weights @ rows)
    else:
        state.random.skip()
    points = [task.snap(task.confine(state.x + active.pushed_outward(way))) for way in offsets]
    answers = (yield Points(points, SEARCH)).tolist()
    values = [value if math.isfinite(value) else math.inf for value in answers]
    rises = np.zeros((count, count))
    for couple, value in zip(couples, values, strict=False):
        rises[couple] = value - state.value
    lowest = Point(points[values.index(min(values))], min(values))
    return hessian_from_midpoints(slopes, rises), lowest
