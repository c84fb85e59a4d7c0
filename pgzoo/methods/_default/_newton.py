"""Quasi-Newton iterations on whole gradients."""

from __future__ import annotations

import math

import numpy as np

from pgzoo._types import Array
from pgzoo.methods._default._band import banded_solvers
from pgzoo.methods._default._blend import blend
from pgzoo.methods._default._correction import Correction
from pgzoo.methods._default._differences import partials
from pgzoo.methods._default._face import Face
from pgzoo.methods._default._memory import Memory
from pgzoo.methods._default._patience import Patience
from pgzoo.methods._default._sweep import Sweep
from pgzoo.methods._default._walker import Walker
from pgzoo.methods._requests import Asking
from pgzoo.methods._task import Part, norm, size_of

_REST = 3
"""A variable that a bound holds is measured in one iteration out of so many."""


class Newton(Part):
    """L-BFGS from several starting matrices at once, whose steps are then blended.

    The starts are the usual multiple of the identity, a diagonal, a band and a corrected surrogate.
    """

    def __init__(self, walker: Walker, sweep: Sweep, correction: Correction) -> None:
        d = walker.task.d
        self._walker, self._sweep, self._correction = walker, sweep, correction
        self.memory = Memory(d)
        self.place: Array | None = None
        """Where the last `slopes` were measured, with their `errors`."""
        self.slopes = self.errors = np.zeros(d)
        self.gradient = self.slopes
        """The part of them that their face left."""
        self.rests = np.zeros(d, np.int8)
        self.scaling = Patience(2)
        self.varied = 0.0
        """The share of the last gradient's queries that showed the objective to change."""
        self.dips = self.slopes
        """Its steps that went clearly downhill, if they were central."""
        self.faint = False
        """Whether the last gradient would have sunk into a forward difference's error."""
        self.cost = 0
        """About how many queries the last iteration took."""

    def iterate(self, *, central: bool, thorough: bool) -> Asking[float]:
        """Measure the gradient, of resting variables too if `thorough`, and step. The gain."""
        walker, first = self._walker, self.place is None
        face = yield from self._measure(central, thorough)
        gain = 0.0
        if 0 < face.size < math.inf:
            gain = yield from self._step(face, self._diagonal(face, central, first))
        errors = walker.gauge.forward_errors(walker.spot, np.flatnonzero(~face.held))
        self.faint = not norm(errors) < 0.2 * face.size
        return gain

    def forget(self) -> None:
        """Start afresh from the next gradient."""
        self.memory.clear()
        self.place = None

    def _measure(self, central: bool, thorough: bool) -> Asking[Face]:
        walker, task, correction = self._walker, self._walker.task, self._correction
        indices = np.flatnonzero(self.rests == 0)
        if thorough or len(indices) < min(task.d, walker.batch):
            indices = np.arange(task.d)
        slopes, errors = self.slopes.copy(), np.zeros(task.d)
        found = yield from partials(walker, indices, central=central)
        slopes[indices], errors[indices], self.varied, dips = found
        self.dips = np.zeros(task.d)
        self.dips[indices] = dips
        self.cost = len(indices) * (1 + central) + 5 * walker.batch
        face = Face(task, walker.x, slopes)
        self.rests = (self.rests + 1) % _REST * face.held
        if self.place is not None:
            step, change = walker.x - self.place, face.gradient - self.gradient
            clear = norm(face.mask(change)) > norm(face.mask(errors + self.errors))
            if clear and self.memory.add(step, change):
                walker.gauge.observe_curvature(norm(change) / norm(step))
                correction.observe(self.place, change)
        self.place, self.gradient = walker.x, face.gradient
        self.slopes, self.errors = slopes, errors
        return face

    def _step(self, face: Face, diagonal: list[Array]) -> Asking[float]:
        walker, memory, correction = self._walker, self.memory, self._correction
        start = lowest = walker.spot
        solvers = correction.solvers(face.free)
        starts = [None, *diagonal, *banded_solvers(memory, face.free), *solvers]
        steps = [memory.newton(face.gradient, face.free, matrix) for matrix in starts]
        if not memory.steps:
            steps[0] = steps[0] / face.size * walker.stride(face.size)
        steps = [face.steer(step) for step in steps]
        sound = [i for i, step in enumerate(steps) if -math.inf < step @ face.gradient < 0]
        if not sound:
            return 0.0
        step, gains, rises = steps[sound[0]], np.zeros(len(steps)), np.full(len(steps), math.inf)
        if len(sound) > 1:
            # A surrogate's steps end in curved valleys, which a part of the step would miss.
            share = 1.0 if solvers else 0.5
            found = yield from blend(walker, face, [steps[i] for i in sound], share)
            step, gains[sound], rises[sound], lowest = found
        if solvers:
            own = len(steps) - len(solvers)
            correction.judge(gains[own:], rises[own:], gains[:own].max())
        elif len(steps) > 1:
            self.scaling.note(gains[1] > 0.9 * gains[0])
        # The more a gradient costs, the more a search is worth.
        tolerance = 0.1 * (walker.batch / max(walker.batch, walker.task.d)) ** 1.5
        slope = float(step @ face.gradient)
        gain = (yield from walker.search(face.press(step), slope, 1.0, tolerance)).gain
        if lowest.value < walker.value - 3 * walker.noise:
            walker.x, walker.value = lowest
            gain = start.value - lowest.value - 2 * walker.noise
        length = norm(walker.x - start.x)
        if length and not memory.steps:
            walker.bend = face.size / length
        return gain if length > 1e-14 * size_of(start.x) else 0.0

    def _diagonal(self, face: Face, central: bool, first: bool) -> list[Array]:
        """The best guess at the Hessian's diagonal, if there is one worth trying."""
        if central and self._walker.gauge.measured:
            return [self._walker.gauge.curvature]
        if self.memory.steps:
            return [self.memory.diagonal()] if self.scaling.due() else []
        return self._sweep.diagonal(self._walker.x, face.gradient) if first else []
