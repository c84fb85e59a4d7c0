"""Stage: what to try when a quasi-Newton iteration gains nothing, and when to give up."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from pgzoo._types import Array
from pgzoo.methods.core.requests import Asking
from pgzoo.methods.core.solver import Halt
from pgzoo.methods.numerics.quasi_newton import Memory
from pgzoo.methods.numerics.vectors import size_of
from pgzoo.methods.smooth import parameters as p
from pgzoo.methods.smooth.noise import calibrate
from pgzoo.methods.smooth.searches import search
from pgzoo.methods.smooth.state import Outcome, Stage, State, replace


class Recovery(Stage):
    """Escalates: a way off a saddle, a fresh memory and noise estimate, then a step-width search.

    Wide differences see through stairs, kinks and small dents. The search goes to wider ones on
    level ground, and else to narrower ones. When no width gains anything either, the run is over.
    """

    def applies(self, state: State) -> bool:
        return state.recovering

    def step(self, state: State) -> Asking[Outcome]:
        oracle, stalls = state.task.oracle, state.stalls
        state, left = yield from _leave_saddle(replace(state, recovering=False))
        if left:
            return Outcome(replace(state, stalls=0))
        if oracle.has_derivatives or oracle.step is not None:  # no width is ours to choose
            state = _forgetting(state) if stalls == p.EXACT_FRESH_MEMORY_AT else state
            most = p.SADDLE_AT if state.is_repeatable else p.MOST_STALLS
            return Outcome(state, halt=_verdict(state) if stalls >= most else None)
        if not state.gradient.central:
            return Outcome(state)
        if not state.differencing.width and state.noisy and stalls < p.MOST_STALLS:
            fresh = stalls == p.FRESH_MEMORY_AT
            return Outcome(replace(state, memory=Memory()) if fresh else state)
        if not state.differencing.width and state.memory.steps and stalls < p.FRESH_MEMORY_AT:
            return Outcome((yield from calibrate(replace(state, memory=Memory()))))
        return _next_width(_forgetting(state))


def _leave_saddle(state: State) -> Asking[tuple[State, bool]]:
    """Try directions whose slope is nil but whose curvature may be negative. Whether one's was."""
    dips, random = state.gradient.dips, state.random
    directions: Iterable[Array] = []
    if dips.any():
        directions = [dips, dips * (np.arange(len(dips)) == np.argmax(dips != 0))]
    elif state.stalls == p.SADDLE_AT and state.task.oracle.has_values:
        size, count = size_of(state.x) / 10, min(len(dips) + 3, p.SADDLE_DIRECTIONS)
        directions = (size * random.direction() for _ in range(count))
    for direction in directions:
        state, found = yield from search(state, direction, None, 1.0, p.SADDLE_TOLERANCE)
        if found.gain > p.SURE_GAIN * state.noise:
            return state, True
    return state, False


def _forgetting(state: State) -> State:
    return replace(state, memory=Memory(), gradient=state.gradient._replace(x=None))


def _next_width(state: State) -> Outcome:
    width, level = state.differencing.width, state.gradient.varied < p.LEVEL_GROUND
    if not width:
        width = p.FIRST_WIDTH
    elif width > p.FIRST_WIDTH or (width == p.FIRST_WIDTH and level):
        width *= p.WIDENING
    else:
        width /= p.NARROWING if state.noisy or level else p.NARROWING**2
    width = width if p.NARROWEST < width < p.WIDEST else 0.0
    state = replace(state, differencing=state.differencing._replace(width=width))
    if width:
        return Outcome(state)
    if state.stalls > p.FRUITLESS_WIDTHS:
        return Outcome(state, halt=_verdict(state))
    return Outcome(replace(state, stalls=0))  # a wide step helped, so short steps may again


def _verdict(state: State) -> Halt:
    return Halt.CONVERGED if state.sloped or state.moved else Halt.FLAT
