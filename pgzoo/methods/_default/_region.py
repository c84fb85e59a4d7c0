"""For a few variables: a trust region on an interpolating model, at one query a step."""

from __future__ import annotations

import math

import numpy as np

from pgzoo._types import Array
from pgzoo.methods._default._correction import Correction
from pgzoo.methods._default._quadratic import Quadratic, fit, lowest_in_region
from pgzoo.methods._default._walker import Walker
from pgzoo.methods._requests import Asking, value_at
from pgzoo.methods._task import Part, norm
from pgzoo.oracles._ledger import COORDINATE, PRIOR, SEARCH

_STEPS_PER_VARIABLE = 60


class Region(Part):
    """The region is `x + radius * shape @ u` for `|u| <= 1`; its shape follows the Hessian."""

    def __init__(self, walker: Walker, correction: Correction) -> None:
        self._walker, self._correction = walker, correction
        self.start = walker.x
        self.points: list[Array] = []
        self.values: list[float] = []
        """Nearby points other than the iterate, and their values."""
        self.shape = self.hessian = np.zeros((0, 0))
        self.radius = 1.0
        self.steps = 0
        self.failures = 0
        self.repair = False
        """Whether the last step failed while the points left the gradient in doubt."""

    def iterate(self) -> Asking[bool]:
        """Survey the axes, or make a step. Whether to go on."""
        walker, task = self._walker, self._walker.task
        self.steps += 1
        try:
            if self.steps == 1:
                yield from self._survey()
            else:
                yield from self._step()
        except np.linalg.LinAlgError:
            return False
        extent, size = self.radius * norm(self.shape.ravel()), norm(walker.x)
        return (
            self.failures < 12 + task.d
            and self.steps < _STEPS_PER_VARIABLE * task.d
            and max(1e-9, task.epsilon) * max(1.0, size) < extent < (task.limit - size) / 4
            and max(self.values, default=walker.value) > walker.value
        )

    def _query(self, offset: Array, purpose: str) -> Asking[float]:
        walker = self._walker
        point = walker.task.snap(walker.task.clip(walker.x + offset))
        if np.array_equal(point, walker.x) or not norm(point) < walker.task.limit:
            return math.inf
        value = other = yield from value_at(point, purpose)
        if value < walker.value:
            point, other, walker.x, walker.value = walker.x, walker.value, point, value
        if other < math.inf:
            self.points, self.values = [*self.points, point], [*self.values, other]
        return value

    def _survey(self) -> Asking[None]:
        """Look along each axis, at first by half the variable's own size."""
        walker, task = self._walker, self._walker.task
        most = np.full(task.d, math.inf) if task.box is None else (task.box[1] - task.box[0]) / 4
        share = 0.1 if self._correction.trusted else 0.5
        sizes = np.maximum(np.abs(walker.x), np.where(self.start == 0, 1.0, np.abs(self.start)))
        sizes = np.minimum(share * sizes, most)
        effects, bends = np.zeros((2, task.d))
        order = walker.chance.generator().permutation(task.d)
        for hint in task.hints:
            yield from self._follow(hint(walker.x) * sizes, sizes)
        for i in order:
            effects[i], bends[i] = yield from self._look(i, sizes[i])
        # A variable that starts near zero is not therefore small.
        usual = float(np.max(effects, where=effects < math.inf, initial=0.0))
        wider = np.minimum(sizes * np.fmin(0.1 * usual / effects, 1e300), np.minimum(share, most))
        for i in order:
            if wider[i] > 10 * sizes[i]:
                sizes[i] = wider[i]
                _, bends[i] = yield from self._look(i, sizes[i])
        self.shape, self.hessian = np.diag(sizes), np.diag(np.where(np.isfinite(bends), bends, 0.0))
        self._reshape(0.5)

    def _follow(self, slopes: Array, sizes: Array) -> Asking[None]:
        """Step against a prior's `slopes`, or else along them, for as long as that is lower."""
        length = norm(slopes)
        offset = -sizes * slopes / length
        for attempt in range(4 if 0 < length < math.inf else 0):
            value = self._walker.value
            lower = (yield from self._query(offset, PRIOR)) < value
            if attempt and not lower:
                break
            offset = 2 * offset if lower else -offset

    def _look(self, i: int, size: float) -> Asking[tuple[float, float]]:
        """Query along an axis, and move on if that is lower. The change in value, and the bend."""
        walker, task = self._walker, self._walker.task
        x, value = walker.spot
        near = task.inward(x, size * (np.arange(task.d) == i) * (-1 if x[i] > 0 else 1))
        first = yield from self._query(near, COORDINATE)
        if self._correction.trusted and first < math.inf:  # the surrogate knows the bend
            return abs(first - value), 0.0
        options = (2.0, -1.0) if first < value else (-1.0, 2.0)
        t = next((t for t in options if np.array_equal(task.inward(x, t * near), t * near)), 0.5)
        second = yield from self._query(x + t * near - walker.x, COORDINATE)
        bend = 2 * (first - value - (second - value) / t) / (1 - t) / near[i] / near[i]
        return min(abs(first - value), abs(second - value)), bend

    def _step(self) -> Asking[None]:
        walker, task, value = self._walker, self._walker.task, self._walker.value
        frame = self.shape * self.radius
        inverse = np.linalg.inv(frame)
        model = self._fit(frame, inverse)
        self.hessian = inverse.T @ model.hessian @ inverse
        self._reshape(0.6 / task.d)
        doubts, axes = np.linalg.eigh(model.doubt)
        poor = bool(doubts[-1] > 10)
        limits = None if task.box is None else (task.box[0] - walker.x, task.box[1] - walker.x)
        step = lowest_in_region(model, frame, limits)
        length, promise = norm(step), -float(step @ (model.gradient + model.hessian @ step / 2))
        useless = length < 0.03 or not promise > 0
        if poor and (self.repair or useless):  # a query where the gradient is least known
            downhill = frame @ axes[:, -1] * (-1 if axes[:, -1] @ model.gradient > 0 else 1)
            ahead, behind = (
                norm(inverse @ (task.clip(walker.x + side) - walker.x))
                for side in (downhill, -downhill)
            )
            found = yield from self._query(
                -downhill if ahead < 0.7 * behind else downhill, COORDINATE
            )
            self.repair = False
            self.radius *= 0.5 if found == math.inf or self.failures > 2 * task.d else 1.0
            self.failures += not found < value
        elif useless:
            self.radius /= 5
            self.failures += 1
        else:
            found = yield from self._query(frame @ step, SEARCH)
            ratio = (value - found) / promise
            self.failures = 0 if ratio > 0.1 else self.failures + 1
            self.repair = poor and not ratio > 0.1
            if ratio > 0.1:
                self.radius *= max(1.0, 2 * length) if ratio > 0.7 else max(0.5, length)
            else:
                self.radius *= 0.8 if poor and found < math.inf else max(length, 0.3) / 2

    def _fit(self, frame: Array, inverse: Array) -> Quadratic:
        """The model in the region's coordinates, from the nearest points."""
        walker, d = self._walker, self._walker.task.d
        offsets = (np.array(self.points) - walker.x) @ inverse.T
        lengths = np.linalg.norm(offsets, axis=1)
        kept = np.sort(np.argsort(lengths)[: min(3 * (d + 1) * (d + 2) // 4, 6 * d)])
        kept = kept[lengths[kept] > 1e-4]
        self.points, self.values = [self.points[i] for i in kept], [self.values[i] for i in kept]
        guesses, models = [0.9 * self.hessian], walker.task.models
        if models and (self.steps == 2 or self._correction.model.price * d < 0.1):
            guesses.insert(0 if self._correction.trusted else 1, self._correction.hessian())
        guesses = [frame.T @ guess @ frame for guess in guesses]
        if self.steps == 2 and self._correction.trusted and np.isfinite(guesses[0]).all():
            del guesses[1:]  # d points cannot tell them apart
        rises = np.array(self.values) - walker.value
        return fit(offsets[kept], rises, guesses, 0.005 * min(1.0, self.radius))

    def _reshape(self, power: float) -> None:
        """Move the shape this share of the way to the one in which the Hessian is round."""
        bends, axes = np.linalg.eigh(self.shape.T @ self.hessian @ self.shape)
        bends = np.abs(bends)
        if 0 < bends.max() < math.inf:
            stretch = np.maximum(bends / bends.max(), 0.01) ** (-power / 2)
            shape = self.shape @ axes * (stretch / np.exp(np.mean(np.log(stretch))))
            if np.linalg.cond(shape / np.linalg.norm(shape, axis=1)[:, None]) < 1e4:
                self.shape = shape
