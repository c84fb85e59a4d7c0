"""Stage: find limits that the objective has but was not given as bounds, and make them bounds.

A line search stops short of the first variable that reaches such a wall, and so do all later ones.
Once the wall is a bound, steps slide along it.
"""

from __future__ import annotations

import math

import numpy as np

from pgzoo._types import Array
from pgzoo.methods.core.requests import Asking, Axes, Probes
from pgzoo.methods.numerics.back_off import BackOff
from pgzoo.methods.smooth import parameters as p
from pgzoo.methods.smooth.state import Outcome, Stage, State, replace, within_walls
from pgzoo.oracles._ledger import SEARCH


class Walls(Stage):
    """Bisects along each axis on which a failed trial fails alone.

    A wall counts only if it stands at the same place for the start, so a slanted or curved one
    does not. If one is wrongly taken, the verification finds the slope beyond it.
    """

    def __init__(self) -> None:
        self.tries = BackOff(pause=p.WALL_GRACE)

    def applies(self, state: State) -> bool:
        return state.failed_trial is not None

    def step(self, state: State) -> Asking[Outcome]:
        trial, state = state.failed_trial, replace(state, failed_trial=None)
        due, self.tries = self.tries.due, self.tries.waited()
        if due and trial is not None and state.task.project is None:
            indices, inside, outside = yield from _locate(state, trial)
            self.tries = self.tries.tried(bool(len(indices)))
            if len(indices):
                state = _walled(state, indices, inside, outside > inside)
        return Outcome(state, ends_iteration=False)


def _fails(x: Array, indices: Array, places: Array) -> Asking[Array]:
    """Whether `x` has no value once one of the variables at `indices` is moved to its place."""
    if not len(indices):
        return np.zeros(0, bool)
    axes = Axes(len(x), indices, places - x[indices])
    return ~np.isfinite((yield Probes(x, axes, (1.0,), ((SEARCH, len(indices)),))))


def _locate(state: State, trial: Array) -> Asking[tuple[Array, Array, Array]]:
    """The variables that meet a wall on the way to `trial`, and close places on its two sides."""
    x, indices = state.x, np.flatnonzero(trial != state.x)
    for origin in (x, state.start.x):
        indices = indices[(yield from _fails(origin, indices, trial[indices]))]
    inside, outside = x[indices], trial[indices]
    gaps = max(p.WALL_GAP, p.AXIS_ROUNDINGS * state.task.epsilon) * np.maximum(np.abs(inside), 1.0)
    for _ in range(p.WALL_BISECTIONS):
        wide = np.flatnonzero(np.abs(outside - inside) > gaps)
        middle = (inside[wide] + outside[wide]) / 2
        failed = yield from _fails(x, indices[wide], middle)
        outside[wide[failed]], inside[wide[~failed]] = middle[failed], middle[~failed]
    upright = yield from _fails(state.start.x, indices, outside)
    upright &= ~(yield from _fails(state.start.x, indices, inside))
    return indices[upright], inside[upright], outside[upright]


def _walled(state: State, indices: Array, places: Array, above: Array) -> State:
    unbounded = (np.full(state.task.d, side * math.inf) for side in (-1, 1))
    lower, upper = (side.copy() for side in state.task.box or unbounded)
    lower[indices[~above]], upper[indices[above]] = places[~above], places[above]
    return within_walls(replace(state, walls=[lower, upper], stalls=0, recovering=False))
