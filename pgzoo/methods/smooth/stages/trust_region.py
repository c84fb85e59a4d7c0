"""Stage: for a few variables, a trust region on an interpolating model, at one query a step.

See Conn, Scheinberg and Vicente, chapter 10. The region is an ellipsoid that follows the Hessian.
"""

from __future__ import annotations

import math

import numpy as np

from pgzoo._types import Array
from pgzoo.kernels._algebra import algebra
from pgzoo.kernels._region import RegionRules, RegionStep, reshaped
from pgzoo.methods.core.requests import Asking, value_at
from pgzoo.methods.core.solver import Halt
from pgzoo.methods.core.task import Task
from pgzoo.methods.numerics.path import Point
from pgzoo.methods.numerics.trust_region_step import lowest_in_region
from pgzoo.methods.numerics.vectors import norm
from pgzoo.methods.smooth import parameters as p
from pgzoo.methods.smooth import surrogate
from pgzoo.methods.smooth.kink_test import check_kink
from pgzoo.methods.smooth.noise import find_noise
from pgzoo.methods.smooth.state import Outcome, Stage, State, replace
from pgzoo.oracles._ledger import COORDINATE, PRIOR, SEARCH


def suits_trust_region(task: Task, batch: int) -> bool:
    """Whether there are few variables, and the method may choose single points freely."""
    oracle = task.oracle
    own_differences = not (oracle.has_derivatives or oracle.step or oracle.scheme)
    return task.d < p.MANY_VARIABLES and own_differences and batch == 1 and task.project is None


class TrustRegion(Stage):
    """The region is `x + radius * shape @ u` for `|u| <= 1`.

    It may collapse at a kink or in a dent, so it starts again from a wide one while that gains.
    """

    def __init__(self, state: State) -> None:
        self.done = not suits_trust_region(state.task, state.batch)
        self._centre = state.point
        """The lowest point, during a step."""
        d = state.task.d
        most = min(3 * (d + 1) * (d + 2) // 4, p.POINTS_PER_VARIABLE * d)
        self._rules = RegionRules(
            most, p.NEAREST_POINT, p.RESHAPING / d, p.RESHAPING_FLOOR, p.WORST_SHAPE
        )
        self.samples = np.zeros((0, d + 1))
        """The other points of the interpolation set, each followed by its value."""
        self.shape = self.hessian = np.zeros((0, 0))
        self.radius = 1.0
        self.steps = 0
        self.failures = 0
        self.passes, self.opening = 0, 0.0
        """How often it has started again from a wide region, and from what value."""
        self.repair = False
        """Whether the last step failed while the points were poorly poised."""

    def applies(self, state: State) -> bool:
        return not self.done

    def step(self, state: State) -> Asking[Outcome]:
        self._centre = state.point
        self.opening = self.opening if self.steps else state.value
        self.steps += 1
        try:
            yield from self._survey(state) if self.steps == 1 else self._model_step(state)
            self.done = not self._goes_on(state.task)
        except np.linalg.LinAlgError:
            self.done = True
        if self._centre is not state.point:
            state = replace(state, point=self._centre)
        if (
            not self.done
            and not self.steps % (p.KINK_CHECKS * state.task.d)
            and self.steps > p.KINK_CHECKS * state.task.d
        ):
            axes, widths, _ = np.linalg.svd(self.radius * self.shape)
            state = yield from check_kink(state, p.KINK_REACH * widths[-1] * axes[:, -1])
        if not self.done:
            return Outcome(state)
        if self.steps >= p.STEPS_PER_VARIABLE * state.task.d:
            return Outcome(state, halt=Halt.CONVERGED)
        if not self.passes:
            state = replace((yield from find_noise(state)), interpolated=True)
        if state.noisy:
            return Outcome(state)
        gained = self.opening - state.value > p.PASS_GAIN * abs(state.value)
        if not gained or self.passes == p.FURTHER_PASSES:
            return Outcome(state, halt=Halt.CONVERGED)
        self.passes += 1
        self.done, self.repair, self.samples = False, False, self.samples[:0]
        self.steps = self.failures = 0
        return Outcome(state)

    def _goes_on(self, task: Task) -> bool:
        # With so few variables, Python's own floats are faster than arrays.
        (x, value), samples = self._centre, self.samples
        size = math.hypot(*x.tolist())
        extent = self.radius * norm(self.shape.ravel())
        least = max(p.LEAST_RADIUS, task.epsilon) * max(1.0, size)
        return (
            self.failures < p.FAILURES + task.d
            and self.steps < p.STEPS_PER_VARIABLE * task.d
            and least < extent < (task.limit - size) / 4
            and len(samples) > 0
            and (samples.item(-1) > value or samples[:, -1].max() > value)
        )

    def _query(self, task: Task, offset: Array, purpose: str) -> Asking[float]:
        """The value at `offset` from the centre, which moves there if that is lower."""
        x = task.snap(task.clip(self._centre.x + offset))
        entries = x.tolist()
        if entries == self._centre.x.tolist() or not math.hypot(*entries) < task.limit:
            return math.inf
        value = yield from value_at(x, purpose)
        other = x, value
        if value < self._centre.value:
            self._centre, other = Point(x, value), self._centre
        if other[1] < math.inf:
            samples = np.empty((len(self.samples) + 1, task.d + 1))
            samples[:-1], (samples[-1, :-1], samples[-1, -1]) = self.samples, other
            self.samples = samples
        return value

    def _survey(self, state: State) -> Asking[None]:
        """Look along each axis, at first by half the variable's own size."""
        task, box = state.task, state.task.box
        most = np.full(task.d, math.inf) if box is None else (box[1] - box[0]) / p.BOX_SHARE
        share = p.GUIDED_RADIUS if state.surrogate.trusted else p.FIRST_RADIUS
        sizes = np.maximum(np.abs(state.x), 1.0)
        sizes = np.minimum(share * sizes, most)
        if self.passes:
            sizes *= p.PASS_RADIUS ** state.random.generator().uniform()
        curvatures = np.zeros(task.d)
        order = state.random.generator().permutation(task.d)
        for hint in task.hints:
            yield from self._follow(task, hint(self._centre.x) * sizes, sizes)
        for i in order:
            curvatures[i] = yield from self._look(state, i, sizes[i])
        self.hessian = np.diag(np.where(np.isfinite(curvatures), curvatures, 0.0))
        hessian = sizes * self.hessian * sizes
        self.shape = reshaped(
            np.diag(sizes), hessian, p.FIRST_RESHAPING, p.RESHAPING_FLOOR, p.WORST_SHAPE
        )
        self.radius = p.FIRST_REACH

    def _follow(self, task: Task, slopes: Array, sizes: Array) -> Asking[None]:
        """Step against a prior's `slopes`, or else along them, for as long as that is lower."""
        length = norm(slopes)
        offset = -sizes * slopes / length
        for attempt in range(p.PRIOR_STEPS if 0 < length < math.inf else 0):
            value = self._centre.value
            lower = (yield from self._query(task, offset, PRIOR)) < value
            if attempt and not lower:
                break
            offset = 2 * offset if lower else -offset

    def _look(self, state: State, i: int, size: float) -> Asking[float]:
        """Query along an axis, moving on if that is lower. The curvature."""
        task, (x, value) = state.task, self._centre
        near = task.inward(x, size * (np.arange(task.d) == i) * (-1 if x[i] > 0 else 1))
        first = yield from self._query(task, near, COORDINATE)
        if state.surrogate.trusted and first < math.inf:  # which knows the curvature
            return 0.0
        options = (2.0, -1.0) if first < value else (-1.0, 2.0)
        t = next((t for t in options if np.array_equal(task.inward(x, t * near), t * near)), 0.5)
        second = yield from self._query(task, x + t * near - self._centre.x, COORDINATE)
        return 2 * (first - value - (second - value) / t) / (1 - t) / near[i] / near[i]

    def _model_step(self, state: State) -> Asking[None]:
        task, (x, value) = state.task, self._centre
        shape, radius, higher = self.shape, self.radius, p.HIGHER_TERMS * min(1.0, self.radius)
        model = algebra().region_step(
            self._rules, self.samples, x, value, shape, radius, self._guesses(state), higher
        )
        self.samples, self.hessian, self.shape = model.samples, model.curvature, model.shape
        poor = model.variance > p.POORLY_POISED
        move, length, promise = model.move, model.length, model.promise
        if task.box is not None and (task.clip(x + move) != x + move).any():
            move, length, promise = _within(task.box, x, model, radius * shape)
        useless = length < p.SHORTEST_STEP or not promise > 0
        if poor and (self.repair or useless):
            yield from self._geometry_step(task, model.weakest, shape)
        elif useless:
            self.radius /= p.RADIUS_CUT
            self.failures += 1
        else:
            found = yield from self._query(task, move, SEARCH)
            self._update_radius((value - found) / promise, length, poor, found < math.inf)

    def _geometry_step(self, task: Task, offset: Array, shape: Array) -> Asking[None]:
        """A query along `offset`, where the gradient is least known."""
        x, value = self._centre
        if task.box is not None:
            sides = task.clip(np.array([x + offset, x - offset])) - x
            ahead, behind = map(norm, np.linalg.solve(shape, sides.T).T)
            offset = -offset if ahead < p.BLOCKED_SIDE * behind else offset
        found = yield from self._query(task, offset, COORDINATE)
        self.repair = False
        self.radius /= 2 if found == math.inf or self.failures > 2 * task.d else 1
        self.failures += not found < value

    def _update_radius(self, ratio: float, length: float, poor: bool, finite: bool) -> None:
        """From the `ratio` of actual to predicted decrease, over a step of this `length`."""
        success = ratio > p.POOR_RATIO
        self.failures = 0 if success else self.failures + 1
        self.repair = poor and not success
        if success:
            self.radius *= max(1.0, 2 * length) if ratio > p.GOOD_RATIO else max(1 / 2, length)
        else:
            self.radius *= p.POISING_CUT if poor and finite else max(length, p.LEAST_CUT) / 2

    def _guesses(self, state: State) -> list[Array]:
        """The Hessians from which the model may depart."""
        d, trusted = state.task.d, state.surrogate.trusted
        guesses = [p.HESSIAN_DECAY * self.hessian]
        if (
            state.task.models
            and state.affordable > d
            and (self.steps == 2 or state.surrogate_model.price * d < p.CHEAP_HESSIAN)
        ):
            guesses.insert(0 if trusted else 1, surrogate.hessian(state))
        if self.steps == 2 and trusted and np.isfinite(guesses[0]).all():
            del guesses[1:]  # d points cannot tell them apart
        return guesses


def _within(
    box: tuple[Array, Array], x: Array, model: RegionStep, frame: Array
) -> tuple[Array, float, float]:
    """The model's best move that stays in the `box`, its length in the region, and its promise."""
    limits = box[0] - x, box[1] - x
    step = lowest_in_region(model.gradient, model.hessian, frame, limits, model.step)
    return frame @ step, norm(step), -float(step @ (model.gradient + model.hessian @ step / 2))
