"""Stage: BFGS with a weak Wolfe line search, for kinks and steep penalties.

A search that is nearly exact ends on a kink, where no gradient is to be had. One that only meets
the weak Wolfe conditions steps across it, and the full matrix learns the kink as a huge curvature.
See Lewis and Overton, "Nonsmooth optimization via quasi-Newton methods" (Math. Program. 141, 2013).
"""

from __future__ import annotations

import math

import numpy as np

from pgzoo._types import Array
from pgzoo.methods.core.requests import Asking
from pgzoo.methods.core.solver import Halt
from pgzoo.methods.core.task import Task
from pgzoo.methods.numerics.active_set import ActiveSet
from pgzoo.methods.numerics.path import Point
from pgzoo.methods.numerics.quasi_newton import bfgs_update
from pgzoo.methods.numerics.vectors import norm, size_of
from pgzoo.methods.probing.neighbourhood import Neighbourhood
from pgzoo.methods.smooth import parameters as p
from pgzoo.methods.smooth.state import Outcome, Stage, State, replace
from pgzoo.oracles._ledger import COORDINATE, SEARCH


class Kinks(Stage):
    """Takes over for good, once the state is `kinked`."""

    def __init__(self) -> None:
        self.inverse = np.zeros((0, 0))
        """Of the Hessian; empty until the first step has shown its size."""
        self.slopes = np.zeros(0)
        self.idle = 0

    def applies(self, state: State) -> bool:
        return state.kinked

    def step(self, state: State) -> Asking[Outcome]:
        task, start = state.task, state.point
        if not len(self.slopes):
            self.slopes = yield from _gradient(task, start, p.FORWARD_STEPS[1] * size_of(start.x))
        active = ActiveSet(task, start.x, self.slopes)
        gradient = active.mask(self.slopes)
        step = -gradient * (p.FIRST_STEP * size_of(start.x) / (active.size or 1.0))
        if len(self.inverse):
            step = active.feasible_part(active.mask(-self.inverse @ gradient))
        promise = -float(gradient @ step)
        point = yield from _weak_wolfe(state, step, promise)
        if point is start:  # the matrix may be at fault, but only once
            fresh, self.inverse = not len(self.inverse) or self.idle > 0, np.zeros((0, 0))
            self.idle += 1
            return Outcome(state, halt=Halt.CONVERGED if fresh else None)
        gain = start.value - point.value
        # Short enough not to cross the kink that the point is near, and long enough for rounding.
        change = max(p.KINK_SHARE * gain, p.KINK_SIGNAL * state.noise)
        length = min(change / active.size, p.FORWARD_STEPS[1] * size_of(point.x))
        slopes = yield from _gradient(task, point, length)
        self.inverse = bfgs_update(
            self.inverse, point.x - start.x, active.mask(slopes - self.slopes)
        )
        self.slopes = slopes
        enough = state.tolerance or p.FORWARD_STEPS[1] * np.mean(
            np.abs(slopes) * np.maximum(np.abs(point.x), 1)
        )
        little = gain < max(p.KINK_TOLERANCE * enough, p.KINK_SIGNAL * state.noise)
        self.idle = self.idle + 1 if little else 0
        halt = Halt.CONVERGED if self.idle > task.d else None
        return Outcome(replace(state, point=point), halt=halt)


def _gradient(task: Task, point: Point, length: float) -> Asking[Array]:
    """By forward differences, or backward ones where those fail; else zero."""
    near, slopes = Neighbourhood(task, point, COORDINATE), np.full(task.d, math.nan)
    for sign in (1, -1):
        indices = np.flatnonzero(~np.isfinite(slopes))
        lengths = sign * np.maximum(length, p.AXIS_ROUNDINGS * near.shortest[indices])
        steps = near.exact(indices, task.inward(point.x, lengths, indices))
        slopes[indices] = (yield from near.along_axes(indices, steps)) / steps
    return np.where(np.isfinite(slopes), slopes, 0.0)


def _weak_wolfe(state: State, step: Array, promise: float) -> Asking[Point]:
    """By expansion and bisection (their Algorithm 4.6). The last point with a decrease, if any."""
    task, near = state.task, Neighbourhood(state.task, state.point, SEARCH)
    point, low, high, t = state.point, 0.0, math.inf, 1.0
    for _ in range(p.WOLFE_TRIALS):
        x = near.feasible(t * step)
        if not (t * promise > state.noise and norm(x) < task.limit) or np.array_equal(x, point.x):
            break
        (rise,) = yield from near.at([t * step])
        if rise < -p.WOLFE_DECREASE * t * promise:
            point, low = Point(x, state.value + rise), t
            if (yield from _has_flattened(state, point, t * step, t * promise)):
                break
        else:
            high = t
        t = p.WOLFE_CUT * t if high == math.inf else (low + high) / 2 if low else high / p.WOLFE_CUT
    return point


def _has_flattened(state: State, point: Point, step: Array, promise: float) -> Asking[bool]:
    """The curvature condition at `point`, which `step` led to. The gain alone may settle it."""
    kept = (state.value - point.value) / promise
    if not p.WOLFE_CURVATURE < kept < p.WOLFE_STRAIGHT:
        return kept < p.WOLFE_STRAIGHT  # on a convex line the slope is above the chord's
    share = max(p.KINK_SHARE, p.KINK_SIGNAL * state.noise / promise)
    (further,) = yield from Neighbourhood(state.task, point, SEARCH).at([share * step])
    return further > -p.WOLFE_CURVATURE * share * promise
