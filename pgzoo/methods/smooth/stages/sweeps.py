"""Stage: block coordinate descent (Nocedal and Wright, section 9.3), in a random order."""

from __future__ import annotations

import math

import numpy as np

from pgzoo._types import Array
from pgzoo.methods.core.requests import Asking
from pgzoo.methods.numerics.vectors import norm
from pgzoo.methods.smooth import parameters as p
from pgzoo.methods.smooth.partials import partials
from pgzoo.methods.smooth.searches import begin_sweep, descend, end_sweep, first_step
from pgzoo.methods.smooth.state import Outcome, Stage, State, replace
from pgzoo.methods.smooth.steps import with_curvature


class CoordinateSweeps(Stage):
    """Visits the variables a block at a time, and steps after each block.

    A sweep costs little more than one gradient, gains from its first queries on, and ends lower
    than a step down that gradient would.
    """

    def __init__(self, state: State) -> None:
        d = state.task.d
        self.order = state.random.generator().permutation(d)
        self.visited = 0
        self.slopes = np.zeros(d)
        self.places = np.zeros(d)
        """Each variable's last measured slope, and the value that the variable had there."""

    def applies(self, state: State) -> bool:
        d = state.task.d
        return d >= p.MANY_VARIABLES and self.visited < p.SWEEPS * d and not state.opened

    def step(self, state: State) -> Asking[Outcome]:
        d = state.task.d
        if not self.visited % d:
            state = begin_sweep(state)
        indices = self._next_block(state.batch)
        state, found = yield from partials(state, indices)
        if state.swept:  # the state's arrays are never written into
            self.slopes, self.places = self.slopes.copy(), self.places.copy()
        self.slopes[indices], self.places[indices] = found.slopes, state.x[indices]
        state = yield from _descend_block(state, indices, found.slopes)
        if not self.visited % d:
            state = yield from end_sweep(state)
        if self.visited >= d:
            state = replace(state, swept=[self.slopes, self.places])
        return Outcome(state, rival_cost=len(indices) + 2 * state.batch)

    def _next_block(self, batch: int) -> Array:
        d = len(self.order)
        first = self.visited % d
        size = max(p.FIRST_SWEEP_BLOCK, self.visited // p.BLOCK_GROWTH)
        size = min(int(p.BLOCK * math.sqrt(d)), size)
        size += -size % batch
        last = first + size if d - first - size >= max(size // 2, batch) else d
        self.visited += last - first
        return self.order[first:last]


def _descend_block(state: State, indices: Array, slopes: Array) -> Asking[State]:
    if state.task.box is not None:
        slopes = np.where(state.task.blocked(state.x, -slopes, indices), 0.0, slopes)
    slope = norm(slopes)
    if not 0 < slope < math.inf:
        return state
    direction = np.zeros(state.task.d)
    direction[indices] = -slopes / slope
    t = first_step(state, slope)
    state, found = yield from descend(state, direction, slope, t, p.BLOCK_TOLERANCE)
    if not (found.t > 0 and found.gain > p.KEPT_PROMISE * slope * found.t):
        return state
    curvature = slope / found.t
    recent = math.sqrt(state.step_curvature) * math.sqrt(curvature) or curvature
    return with_curvature(replace(state, step_curvature=recent), curvature)
