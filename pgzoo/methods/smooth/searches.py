"""Moving the iterate by line searches. The search itself is `numerics/line_search.py`."""

from __future__ import annotations

import math
from typing import TypeAlias

from pgzoo._types import Array
from pgzoo.methods.core.requests import Asking
from pgzoo.methods.numerics.vectors import norm, size_of
from pgzoo.methods.probing.secant_search import secant_search
from pgzoo.methods.probing.value_search import Found, value_search
from pgzoo.methods.smooth import parameters as p
from pgzoo.methods.smooth.noise import calibrate, check_roughness, is_outgrown
from pgzoo.methods.smooth.state import State, replace

Searching: TypeAlias = Asking[tuple[State, Found]]


def first_step(state: State, fall: float) -> float:
    """How far to go at first along a unit vector whose slope is `-fall`."""
    size, curvature = size_of(state.x), state.step_curvature
    return min(fall / curvature, p.LONGEST_FIRST_STEP * size) if curvature else p.FIRST_STEP * size


def search(
    state: State, direction: Array, slope: float | None, t: float, tolerance: float
) -> Searching:
    """Move to the lowest point found along `direction`, from a first trial at `t`.

    `slope` is the derivative in `t` at zero, if it is known. The search stops when another query
    promises less than `tolerance` times the gain so far.
    """
    task, start, noise = state.task, state.point, state.noise
    if task.oracle.has_values:
        found = yield from value_search(
            task, start, direction, slope, t, tolerance=tolerance, noise=noise, batch=state.batch
        )
    else:
        found = yield from secant_search(task, start, direction, slope, t)
    state = replace(state, point=found.point)
    if task.oracle.has_derivatives:
        return state, found
    if is_outgrown(state):
        state = yield from calibrate(state)
    elif slope is not None and -slope * t > p.MEASURABLE_GAIN * state.noise:
        # A slope that led nowhere, or over jagged ground, was perhaps a stair's.
        short = found.t < p.SHORT_STEP * t
        short = short and found.t * norm(direction) < p.SHORT_MOVE * size_of(state.x)
        hollow = state.noisy and not found.gain > -p.HOLLOW_GAIN * slope * found.t > 0
        if short or hollow or found.exhausted:
            state = yield from check_roughness(state)
    return state, found


def descend(state: State, direction: Array, fall: float, t: float, tolerance: float) -> Searching:
    """Search along a unit vector whose slope is `-fall`, unless a constraint turns it aside."""
    task, known = state.task, True
    if task.box is not None or task.project is not None:
        nudge = size_of(state.x) * math.sqrt(task.epsilon)
        ahead = state.x + nudge * direction
        known = norm(task.confine(ahead) - ahead) < p.TURNED_ASIDE * nudge
    return search(state, direction, -fall if known else None, t, tolerance)


def extrapolate(state: State, origin: Array, tolerance: float) -> Searching:
    """Search along the way that the iterate has come since `origin`."""
    return search(state, state.x - origin, None, p.EXTRAPOLATION, tolerance)


def begin_sweep(state: State) -> State:
    """Note where a pass over a whole basis starts."""
    return replace(state, sweep_origins=[*state.sweep_origins[-1:], state.x])


def end_sweep(state: State) -> Asking[State]:
    """Search along the last sweep, and along the last two together: Hooke and Jeeves's moves."""
    for origin in reversed(state.sweep_origins):
        state, _ = yield from extrapolate(state, origin, p.BLOCK_TOLERANCE)
    return state
