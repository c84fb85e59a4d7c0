"""Slopes at the iterate, from whichever kind of oracle the task has."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pgzoo._types import Array
from pgzoo.kernels._basis import Basis
from pgzoo.methods._default._face import fitting, room
from pgzoo.methods._default._walker import Walker
from pgzoo.methods._requests import Asking, Axes, Derivatives, Multiples, Probes
from pgzoo.methods._task import norm
from pgzoo.oracles._ledger import CALIBRATION, COORDINATE, PRIOR, RANDOM


class Partials(NamedTuple):
    """Some partial derivatives, zero where a query failed."""

    slopes: Array
    errors: Array
    varied: float
    """The share of the queries that showed the objective to change."""
    dips: Array | float = 0.0
    """Each variable's central step that went clearly downhill, or zero."""


def slopes_along(walker: Walker, basis: Basis) -> Asking[Array]:
    """The gradient's coordinates in `basis`. Zero where a query failed."""
    task, x = walker.task, walker.x
    purposes = ((PRIOR, basis.k), (RANDOM, basis.q))
    if task.oracle.has_derivatives:
        slopes = yield Derivatives(x, basis, purposes)
        return basis.coordinates(_cleaned(walker, slopes))
    step = walker.gauge.dense_step(walker.spot)
    if task.box is not None:
        step = min(step, float(np.min(task.box[1] - task.box[0])) / 2)
        x = np.clip(x, task.box[0] + step, task.box[1] - step)
    if task.oracle.scheme == "central":
        ahead, behind = (yield Probes(x, basis, (step, -step), purposes)).reshape(2, -1)
        rises = (ahead - behind) / 2
    elif np.array_equal(x, walker.x):
        rises = (yield Probes(x, basis, (step,), purposes)) - walker.value
    else:
        values = yield Probes(x, basis, (step,), purposes, base=True, feasible=False)
        rises = values[1:] - values[0]
    return basis.coordinates(_cleaned(walker, rises / step))


def slopes_along_rows(walker: Walker, rows: Array, bends: Array, central: bool) -> Asking[Array]:
    """The slopes along some unit vectors, whose curvatures are about `bends`."""
    task, x, purposes = walker.task, walker.x, ((PRIOR, len(rows)),)
    if task.oracle.has_derivatives:
        slopes = yield Derivatives(x, Multiples(rows, np.ones(len(rows))), purposes)
        return _cleaned(walker, slopes)
    central = _is_central(walker, central)
    steps = walker.gauge.dense_steps(walker.spot, bends, 15 if central else 20)
    both = np.minimum(steps, np.minimum(room(task, x, rows), room(task, x, -rows)))
    if central and (both > steps / 3).all():
        values = yield Probes(x, Multiples(rows, both), (1.0, -1.0), purposes)
        return _cleaned(walker, (values[: len(rows)] - values[len(rows) :]) / (2 * both))
    steps = fitting(task, x, rows, steps)
    rises = (yield Probes(x, Multiples(rows, steps), (1.0,), purposes)) - walker.value
    return _cleaned(walker, rises / steps - steps * bends / 2)


def partials(walker: Walker, indices: Array, *, central: bool = False) -> Asking[Partials]:
    """The partial derivatives at `indices`."""
    if walker.task.oracle.has_derivatives:
        axes = Axes(walker.task.d, indices, np.ones(len(indices)))
        slopes = yield Derivatives(walker.x, axes, ((COORDINATE, len(indices)),))
        found = Partials(slopes, np.zeros(len(indices)), float(np.mean(slopes != 0)))
    elif _is_central(walker, central):
        found = yield from _central(walker, indices)
    else:
        found = yield from _forward(walker, indices)
    return found._replace(slopes=_cleaned(walker, found.slopes))


def _is_central(walker: Walker, wanted: bool) -> bool:
    """A scheme that the user chose overrides the one that is `wanted`."""
    scheme = walker.task.oracle.scheme
    return wanted if scheme is None else scheme == "central"


def _cleaned(walker: Walker, slopes: Array) -> Array:
    return np.where(np.isfinite(slopes), walker.chance.blur(slopes), 0.0)


def _varied(walker: Walker, rises: Array) -> float:
    return 1 - float(np.mean(np.abs(rises) <= 4 * walker.noise))


def _exact(walker: Walker, indices: Array, steps: Array) -> Array:
    """`steps` as they come out once the point is rounded."""
    moved = walker.x.copy()
    moved[indices] += steps
    return walker.task.snap(moved)[indices] - walker.x[indices]


def _rises(walker: Walker, indices: Array, steps: Array, checks: int = 0) -> Asking[Array]:
    purposes = ((COORDINATE, len(indices) - checks), (CALIBRATION, checks))
    values = yield Probes(walker.x, Axes(walker.task.d, indices, steps), (1.0,), purposes)
    return values - walker.value


def _forward(walker: Walker, indices: Array) -> Asking[Partials]:
    task, gauge = walker.task, walker.gauge
    steps = gauge.forward_steps(walker.spot, indices)
    steps = _exact(walker, indices, task.inward(walker.x, steps, indices))
    rises = yield from _rises(walker, indices, steps)
    failed = np.flatnonzero(~np.isfinite(rises))
    if len(failed):  # perhaps a wall: try the other side
        back = task.inward(walker.x, -steps[failed], indices[failed])
        steps[failed] = _exact(walker, indices[failed], back)
        rises[failed] = yield from _rises(walker, indices[failed], steps[failed])
    slopes = rises / steps
    if gauge.measured:
        slopes = np.where(rises == 0, 0.0, slopes - steps * gauge.curvature[indices] / 2)
    return Partials(slopes, gauge.forward_errors(walker.spot, indices), _varied(walker, rises))


def _central(walker: Walker, indices: Array) -> Asking[Partials]:
    """Two steps a variable, which also measure its curvature.

    A few variables get two wider ones as well. Their third differences say whether longer steps
    would be more accurate.
    """
    task, gauge, count = walker.task, walker.gauge, len(indices)
    first, second, roomy = _stencil(walker, indices)
    checks = 0 if task.oracle.step is not None or gauge.width else min(4, 1 + count // 25)
    chosen = walker.chance.generator().permutation(np.flatnonzero(roomy))[:checks]
    wide = [_exact(walker, indices[chosen], factor * first[chosen]) for factor in (3, -3)]
    places = np.concatenate([indices, indices, indices[chosen], indices[chosen]])
    steps = np.concatenate([first, second, *wide])
    rises = yield from _rises(walker, places, steps, 2 * len(chosen))
    varied = _varied(walker, rises)

    one, two = (rises[: 2 * count] / steps[: 2 * count]).reshape(2, -1)
    measured = np.abs(2 * (one - two) / (first - second))
    known, curvature = np.isfinite(measured), gauge.curvature.copy()
    least = 2.5 * walker.noise / np.abs(first * second)
    curvature[indices] = np.where(known, np.maximum(measured, least), 16 * curvature[indices])
    gauge.curvature, gauge.measured = np.nan_to_num(curvature), True

    slopes = one - (one - two) * first / (first - second)
    if len(chosen):
        ahead, behind = rises[2 * count :].reshape(2, -1)
        thirds = 0.75 * first[chosen] * ((ahead - behind) / (wide[0] - wide[1]) - slopes[chosen])
        margin = np.divide(3 * walker.noise * math.sqrt(len(chosen)), norm(thirds))
        factor = 0.25 if np.isnan(margin) else float(np.clip(margin ** (2 / 3), 0.2, 4))
        gauge.signal = min(max(gauge.signal * factor, 10.0), 1e14)
    # Beside a wall of NaN, only a slope that leads away from it is of use.
    lone, side = np.where(np.isfinite(one), (one, first), (two, second))
    slopes = np.where(known, slopes, np.where(lone * side < 0, lone, 0.0))
    errors = np.where(first * second < 0, 0.9, 2.5) * walker.noise / np.abs(first)
    ahead, behind = np.nan_to_num(rises[: 2 * count], neginf=0.0).reshape(2, -1)
    dips = np.where(ahead < behind, first, second) * (np.minimum(ahead, behind) < -6 * walker.noise)
    return Partials(slopes, errors, varied, dips)


def _stencil(walker: Walker, indices: Array) -> tuple[Array, Array, Array]:
    """Steps to either side, or both to one side near a bound; and where there is room to spare."""
    task, x = walker.task, walker.x
    steps = walker.gauge.central_steps(walker.spot, indices)
    first, second, roomy = steps, -steps, np.ones(len(indices), bool)
    if task.box is not None:
        gap = np.minimum(task.box[1] - x, x - task.box[0])[indices]
        far = task.inward(x, 2 * steps, indices)
        both = gap >= np.minimum(steps, np.abs(far)) / 3
        first = np.where(both, np.minimum(steps, gap), far / 2)
        second, roomy = np.where(both, -first, far), gap >= 3 * steps
    return _exact(walker, indices, first), _exact(walker, indices, second), roomy
