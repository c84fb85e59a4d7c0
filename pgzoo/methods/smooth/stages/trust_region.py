"""Stage: for a few variables, a trust region on an interpolating model, at one query a step.

See Conn, Scheinberg and Vicente, chapter 10. The region is an ellipsoid that follows the Hessian.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from pgzoo._types import Array
from pgzoo.methods.core.requests import Asking, value_at
from pgzoo.methods.core.solver import Halt
from pgzoo.methods.core.task import Task
from pgzoo.methods.numerics.path import Point
from pgzoo.methods.numerics.quadratic_model import Quadratic, fit
from pgzoo.methods.numerics.trust_region_step import lowest_in_region
from pgzoo.methods.numerics.vectors import norm
from pgzoo.methods.smooth import parameters as p
from pgzoo.methods.smooth import surrogate
from pgzoo.methods.smooth.kink_test import check_kink
from pgzoo.methods.smooth.noise import find_noise
from pgzoo.methods.smooth.state import Outcome, Stage, State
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
        self.points: list[Array] = []
        self.values: list[float] = []
        """The other points of the interpolation set, and their values."""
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
        self.done, self.repair, self.points, self.values = False, False, [], []
        self.steps = self.failures = 0
        return Outcome(state)

    def _goes_on(self, task: Task) -> bool:
        x, value = self._centre
        extent, size = self.radius * norm(self.shape.ravel()), norm(x)
        least = max(p.LEAST_RADIUS, task.epsilon) * max(1.0, size)
        return (
            self.failures < p.FAILURES + task.d
            and self.steps < p.STEPS_PER_VARIABLE * task.d
            and least < extent < (task.limit - size) / 4
            and max(self.values, default=value) > value
        )

    def _query(self, task: Task, offset: Array, purpose: str) -> Asking[float]:
        """The value at `offset` from the centre, which moves there if that is lower."""
        x = task.snap(task.clip(self._centre.x + offset))
        if np.array_equal(x, self._centre.x) or not norm(x) < task.limit:
            return math.inf
        value = yield from value_at(x, purpose)
        other = Point(x, value)
        if value < self._centre.value:
            self._centre, other = other, self._centre
        if other.value < math.inf:
            self.points, self.values = [*self.points, other.x], [*self.values, other.value]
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
        self.shape = np.diag(sizes)
        self.hessian = np.diag(np.where(np.isfinite(curvatures), curvatures, 0.0))
        self._reshape(p.FIRST_RESHAPING)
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
        frame = self.shape * self.radius
        inverse = np.linalg.inv(frame)
        gradient, hessian, covariance = self._fit(state, frame, inverse)
        self.hessian = inverse.T @ hessian @ inverse
        self._reshape(p.RESHAPING / task.d)
        variances, axes = np.linalg.eigh(covariance)
        poor = bool(variances[-1] > p.POORLY_POISED)
        limits = None if task.box is None else (task.box[0] - x, task.box[1] - x)
        step = lowest_in_region(gradient, hessian, frame, limits)
        length, promise = norm(step), -float(step @ (gradient + hessian @ step / 2))
        useless = length < p.SHORTEST_STEP or not promise > 0
        if poor and (self.repair or useless):
            downhill = frame @ axes[:, -1] * (-1 if axes[:, -1] @ gradient > 0 else 1)
            yield from self._geometry_step(task, downhill, inverse)
        elif useless:
            self.radius /= p.RADIUS_CUT
            self.failures += 1
        else:
            found = yield from self._query(task, frame @ step, SEARCH)
            self._update_radius((value - found) / promise, length, poor, found < math.inf)

    def _geometry_step(self, task: Task, offset: Array, inverse: Array) -> Asking[None]:
        """A query along `offset`, where the gradient is least known."""
        x, value = self._centre
        ahead, behind = (norm(inverse @ (task.clip(x + side) - x)) for side in (offset, -offset))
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

    def _fit(self, state: State, frame: Array, inverse: Array) -> Quadratic:
        """The model in the region's coordinates, from the nearest points."""
        d, trusted = state.task.d, state.surrogate.trusted
        offsets = (np.array(self.points) - state.x) @ inverse.T
        lengths = np.linalg.norm(offsets, axis=1)
        most = min(3 * (d + 1) * (d + 2) // 4, p.POINTS_PER_VARIABLE * d)
        kept = np.sort(np.argsort(lengths)[:most])
        kept = kept[lengths[kept] > p.NEAREST_POINT]
        self.points, self.values = [self.points[i] for i in kept], [self.values[i] for i in kept]
        guesses = [p.HESSIAN_DECAY * self.hessian]
        if (
            state.task.models
            and state.affordable > d
            and (self.steps == 2 or state.surrogate_model.price * d < p.CHEAP_HESSIAN)
        ):
            guesses.insert(0 if trusted else 1, surrogate.hessian(state))
        guesses = [frame.T @ guess @ frame for guess in guesses]
        if self.steps == 2 and trusted and np.isfinite(guesses[0]).all():
            del guesses[1:]  # d points cannot tell them apart
        rises = np.array(self.values) - state.value
        return fit(offsets[kept], rises, guesses, p.HIGHER_TERMS * min(1.0, self.radius))

    def _reshape(self, power: float) -> None:
        """Move the shape this share of the way to the one in which the Hessian is round."""
        eigenvalues, axes = np.linalg.eigh(self.shape.T @ self.hessian @ self.shape)
        sizes = np.abs(eigenvalues)
        if 0 < sizes.max() < math.inf:
            stretch = np.maximum(sizes / sizes.max(), p.RESHAPING_FLOOR) ** (-power / 2)
            shape = self.shape @ axes * (stretch / np.exp(np.mean(np.log(stretch))))
            if np.linalg.cond(shape / np.linalg.norm(shape, axis=1)[:, None]) < p.WORST_SHAPE:
                self.shape = shape
