"""Stage: for a few variables under noise, a quadratic fitted to many points by least squares.

Interpolation follows the noise, and its trust region shrinks until noise is all that it sees. Here
the region stays so wide that curvature stands far above the noise, which the fit then averages out.
"""

from __future__ import annotations

import math

import numpy as np

from pgzoo._types import Array
from pgzoo.methods.core.requests import Asking, Points, value_at
from pgzoo.methods.core.solver import Halt
from pgzoo.methods.numerics.path import Point
from pgzoo.methods.numerics.quadratic_model import regress
from pgzoo.methods.numerics.trust_region_step import lowest_in_region
from pgzoo.methods.numerics.vectors import norm
from pgzoo.methods.probing.lengths import natural_lengths
from pgzoo.methods.probing.neighbourhood import Neighbourhood
from pgzoo.methods.smooth import parameters as p
from pgzoo.methods.smooth.state import Outcome, Stage, State, replace
from pgzoo.oracles._ledger import CALIBRATION, RANDOM, SEARCH


class Regression(Stage):
    """The region is `x + frame @ u` for `|u| <= 1`, and the value rises by `level` across it."""

    def __init__(self) -> None:
        self.frame = self.points = np.zeros((0, 0))
        self.values = np.zeros(0)
        self.level = 0.0
        self.idle = 0
        """Steps in a row that promised nothing beside the noise."""

    def applies(self, state: State) -> bool:
        return state.interpolated and state.noisy

    def step(self, state: State) -> Asking[Outcome]:
        task, d = state.task, state.task.d
        terms = (d + 1) * (d + 2) // 2
        if not self.level:
            yield from self._first_region(state)
        try:
            offsets = self._keep_near(state, terms)
            wanted = max(
                p.REGRESSION_RENEWAL * terms, p.REGRESSION_SURPLUS * terms + 2 - len(offsets)
            )
            yield from self._sample(state, math.ceil(wanted / 2))
            offsets = self._keep_near(state, terms)
            weights = np.minimum(
                1.0, np.linalg.norm(offsets, axis=1) ** -3
            )  # the size of cubic terms
            value, gradient, hessian, misfit = regress(offsets, self.values - state.value, weights)
            misfit = max(misfit, state.noise)
            limits = None if task.box is None else (task.box[0] - state.x, task.box[1] - state.x)
            reach = p.REGRESSION_REACH
            step = reach * lowest_in_region(
                reach * gradient, reach**2 * hessian, reach * self.frame, limits
            )
            x = task.snap(task.clip(state.x + self.frame @ step))
            self._adapt(state, hessian, misfit)
        except np.linalg.LinAlgError:
            return Outcome(state, halt=Halt.CONVERGED)
        promise, moved = -float(step @ (gradient + hessian @ step / 2)), False
        if norm(x) < task.limit and not np.array_equal(x, state.x):
            found = yield from value_at(x, SEARCH)
            self._keep([x], np.array([found]))
            moved = found < state.value + max(value, 0.0) + p.MEASURABLE_GAIN * state.noise
            state = replace(state, point=Point(x, found)) if moved else state
        self.idle = 0 if moved and promise > p.REGRESSION_GAIN * misfit else self.idle + 1
        return Outcome(state, halt=Halt.CONVERGED if self.idle >= p.REGRESSION_IDLE else None)

    def _first_region(self, state: State) -> Asking[None]:
        d, sizes = state.task.d, np.maximum(np.abs(state.x), 1.0)
        self.level, near = (
            p.REGRESSION_LEVEL * state.noise,
            Neighbourhood(state.task, state.point, CALIBRATION),
        )
        lengths = yield from natural_lengths(
            near, np.arange(d), p.GUIDED_RADIUS * sizes, self.level
        )
        self.frame, self.points = np.diag(np.fmin(lengths, sizes)), np.zeros((0, d))
        self._keep([state.x], np.array([state.value]))

    def _sample(self, state: State, pairs: int) -> Asking[None]:
        """Mirrored points, so that even terms do not leak into the gradient."""
        task, generator = state.task, state.random.generator()
        draws = generator.standard_normal((pairs, task.d))
        draws *= (
            generator.uniform(p.REGRESSION_INNER, 1, (pairs, 1))
            / np.linalg.norm(draws, axis=1)[:, None]
        )
        offsets = np.vstack([draws, -draws]) @ self.frame.T
        points = [task.snap(task.clip(state.x + offset)) for offset in offsets]
        points = list(
            {
                x.tobytes(): x for x in points if norm(x) < task.limit and (x != state.x).any()
            }.values()
        )
        if points:
            self._keep(points, (yield Points(points, RANDOM)))

    def _keep(self, points: list[Array], values: Array) -> None:
        finite = np.isfinite(values)
        self.points = np.vstack([self.points, np.array(points)[finite]])
        self.values = np.append(self.values, values[finite])

    def _keep_near(self, state: State, terms: int) -> Array:
        """Drop the points that are far, or too many. The others, in the region's coordinates."""
        offsets = np.linalg.solve(self.frame, (self.points - state.x).T).T
        kept = np.flatnonzero(np.linalg.norm(offsets, axis=1) <= p.REGRESSION_FARTHEST)
        kept = kept[-p.REGRESSION_MEMORY * terms :]
        self.points, self.values = self.points[kept], self.values[kept]
        return offsets[kept]

    def _adapt(self, state: State, hessian: Array, misfit: float) -> None:
        """Widen the region while the model fits to within the noise, and make the model round."""
        change = np.clip(
            (p.REGRESSION_MISFIT * state.noise / misfit) ** (2 / 3), *p.REGRESSION_CHANGE
        )
        self.level = float(
            np.clip(self.level * change, *np.multiply(p.REGRESSION_LEVELS, state.noise))
        )
        eigenvalues, axes = np.linalg.eigh(hessian)
        stretch = np.sqrt(self.level / np.maximum(np.abs(eigenvalues), misfit))
        frame = self.frame @ axes * stretch.clip(1 / p.REGRESSION_STRETCH, p.REGRESSION_STRETCH)
        longest = np.max(np.abs(frame) / np.maximum(np.abs(state.x), 1.0)[:, None], axis=0)
        self.frame = frame / np.maximum(longest, 1.0)
