"""Partial derivatives, from whichever kind of oracle the task has."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pgzoo._types import Array
from pgzoo.methods.core.requests import Asking, Axes, Derivatives, Probes
from pgzoo.methods.numerics.differences import three_point
from pgzoo.methods.numerics.vectors import norm
from pgzoo.methods.smooth import parameters as p
from pgzoo.methods.smooth.slopes import cleaned, is_central
from pgzoo.methods.smooth.state import State, replace
from pgzoo.methods.smooth.steps import central_steps, forward_errors, forward_steps
from pgzoo.oracles._ledger import CALIBRATION, COORDINATE


class Partials(NamedTuple):
    """Some partial derivatives, zero where a query failed."""

    slopes: Array
    errors: Array
    varied: float
    """The share of the queries that showed the objective to change."""
    dips: Array | float = 0.0
    """Each variable's central step that went clearly downhill, or zero."""


def partials(state: State, indices: Array, central: bool = False) -> Asking[tuple[State, Partials]]:
    """The partial derivatives at `indices`, and the state with any curvature that they showed."""
    if state.task.oracle.has_derivatives:
        axes = Axes(state.task.d, indices, np.ones(len(indices)))
        slopes = yield Derivatives(state.x, axes, ((COORDINATE, len(indices)),))
        found = Partials(slopes, np.zeros(len(indices)), float(np.mean(slopes != 0)))
    elif is_central(state, central):
        state, found = yield from _central(state, indices)
    else:
        found = yield from _forward(state, indices)
    return state, found._replace(slopes=cleaned(state, found.slopes))


def _varied(state: State, rises: Array) -> float:
    return 1 - int(np.count_nonzero(np.abs(rises) <= p.VISIBLE_CHANGE * state.noise)) / len(rises)


def _exact(state: State, indices: Array, steps: Array) -> Array:
    """`steps` as they come out once the point is rounded."""
    if not state.task.rounds:
        places = state.x[indices]
        return (places + steps) - places
    moved = state.x.copy()
    moved[indices] += steps
    return state.task.snap(moved)[indices] - state.x[indices]


def _rises(state: State, indices: Array, steps: Array, checks: int = 0) -> Asking[Array]:
    purposes = ((COORDINATE, len(indices) - checks), (CALIBRATION, checks))
    values = yield Probes(state.x, Axes(state.task.d, indices, steps), (1.0,), purposes)
    return values - state.value


def _forward(state: State, indices: Array) -> Asking[Partials]:
    task, wanted = state.task, forward_steps(state, indices)
    steps = _exact(state, indices, task.inward(state.x, wanted, indices))
    rises = yield from _rises(state, indices, steps)
    failed = (~np.isfinite(rises)).nonzero()[0]
    if len(failed):  # perhaps a wall: try the other side
        back = task.inward(state.x, -steps[failed], indices[failed])
        steps[failed] = _exact(state, indices[failed], back)
        rises[failed] = yield from _rises(state, indices[failed], steps[failed])
    slopes = rises / steps
    if state.differencing.measured:
        bias = steps * state.differencing.curvature[indices] / 2
        slopes = np.where(rises == 0, 0.0, slopes - bias)
    return Partials(slopes, forward_errors(state, indices, wanted), _varied(state, rises))


def _central(state: State, indices: Array) -> Asking[tuple[State, Partials]]:
    """Two steps a variable, which also measure its curvature. A few get two wider ones as well."""
    count, noise = len(indices), state.noise
    curvature, _, signal, width, _ = state.differencing
    first, second, roomy = _stencil(state, indices)
    checks = min(p.CHECKS, 1 + count // p.VARIABLES_PER_CHECK)
    checks = 0 if state.task.oracle.step is not None or width else checks
    chosen = state.random.generator().permutation(np.flatnonzero(roomy))[:checks]
    wide = [_exact(state, indices[chosen], s * p.CHECK_STEPS * first[chosen]) for s in (1, -1)]
    places = np.concatenate([indices, indices, indices[chosen], indices[chosen]])
    steps = np.concatenate([first, second, *wide])
    rises = yield from _rises(state, places, steps, 2 * len(chosen))
    pairs = rises[: 2 * count].reshape(2, -1)

    slopes, measured = three_point(np.array([first, second]), pairs)
    known, curvature = np.isfinite(measured), curvature.copy()
    least = p.LEAST_SECOND_DIFFERENCE * noise / np.abs(first * second)
    walled = p.WALL_CURVATURE * curvature[indices]
    curvature[indices] = np.where(known, np.maximum(np.abs(measured), least), walled)
    if len(chosen):
        ahead, behind = rises[2 * count :].reshape(2, -1)
        bias = (ahead - behind) / (wide[0] - wide[1]) - slopes[chosen]
        signal = _better_signal(signal, noise, first[chosen], bias)
    learnt = state.differencing._replace(
        curvature=np.nan_to_num(curvature), measured=True, signal=signal
    )

    # Beside a wall of NaN, only a slope that leads away from it is of use.
    one, two = pairs[0] / first, pairs[1] / second
    lone, side = np.where(np.isfinite(one), (one, first), (two, second))
    slopes = np.where(known, slopes, np.where(lone * side < 0, lone, 0.0))
    errors = np.where(first * second < 0, p.CENTRAL_ERROR, p.ONE_SIDED_ERROR) * noise / abs(first)
    ahead, behind = np.nan_to_num(pairs, neginf=0.0)
    dips = np.where(ahead < behind, first, second) * (np.fmin(ahead, behind) < -p.CLEAR_DIP * noise)
    return replace(state, differencing=learnt), Partials(
        slopes, errors, _varied(state, rises), dips
    )


def _better_signal(signal: float, noise: float, steps: Array, bias: Array) -> float:
    """The signal whose steps would make a third difference about three deviations of the noise.

    `bias` is how much a wide central difference exceeds that on `steps`.
    """
    thirds = 6 / (p.CHECK_STEPS**2 - 1) * steps * bias
    margin = np.divide(p.MEASURABLE_GAIN * noise * math.sqrt(len(steps)), norm(thirds))
    change = p.SIGNAL_CUT if np.isnan(margin) else np.clip(margin ** (2 / 3), *p.SIGNAL_CHANGE)
    return float(np.clip(signal * change, *p.CENTRAL_SIGNALS))


def _stencil(state: State, indices: Array) -> tuple[Array, Array, Array]:
    """Steps to either side, or both to one side near a bound; and where there is room to spare."""
    task, x = state.task, state.x
    steps = central_steps(state, indices)
    first, second, roomy = steps, -steps, np.ones(len(indices), bool)
    if task.box is not None:
        gap = np.minimum(task.box[1] - x, x - task.box[0])[indices]
        far = task.inward(x, 2 * steps, indices)
        both = gap >= np.minimum(steps, np.abs(far)) / p.SHORTEST_SIDE
        first = np.where(both, np.minimum(steps, gap), far / 2)
        second, roomy = np.where(both, -first, far), gap >= p.CHECK_STEPS * steps
    return _exact(state, indices, first), _exact(state, indices, second), roomy
