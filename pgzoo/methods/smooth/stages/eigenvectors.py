"""Stage: sweep along the eigenvectors of a surrogate's Hessian, steepest first."""

from __future__ import annotations

import math

import numpy as np

from pgzoo._types import Array
from pgzoo.methods.core.requests import Asking
from pgzoo.methods.numerics.lanczos import ritz_pairs
from pgzoo.methods.numerics.vectors import norm, size_of
from pgzoo.methods.smooth import parameters as p
from pgzoo.methods.smooth.noise import calibrate
from pgzoo.methods.smooth.searches import begin_sweep, descend, end_sweep
from pgzoo.methods.smooth.slopes import slopes_along_rows
from pgzoo.methods.smooth.state import Outcome, Stage, State, replace
from pgzoo.methods.smooth.steps import dense_step
from pgzoo.methods.smooth.surrogate import rescaled


class EigenvectorSweeps(Stage):
    """Block descent in a basis where a good surrogate makes the objective nearly separable.

    One sweep is then a Newton step, whose early blocks gain the most. Each block has a search of
    its own, which makes up for a surrogate that is too stiff or too soft in that part of its
    spectrum.
    """

    def __init__(self) -> None:
        self.rows = np.zeros((0, 0))
        self.eigenvalues = np.zeros(0)
        """The eigenvectors still to visit in this sweep, and the surrogate's curvatures."""
        self.visited = self.blocks = 0
        self.idle = 0
        """Sweeps in a row without a clear gain."""
        self.steep: list[float] = []
        """The curvature that the very first block met, and the surrogate's."""
        self.start = 0.0
        self.gain = math.inf
        """The value at the start of this sweep, and the gain of the last."""
        self.informative = False
        """Whether the eigenvalues proved to tell steep directions from flat ones."""
        self.done = False

    def applies(self, state: State) -> bool:
        task, fit = state.task, state.surrogate
        suited = task.d >= p.MANY_VARIABLES and task.project is None
        return suited and (fit.trusted or state.has_promise) and not self.done

    def step(self, state: State) -> Asking[Outcome]:
        if not (state.noise_estimate.samples or state.task.oracle.has_derivatives):
            state = yield from calibrate(state)
        state, goes_on = yield from self._block(state)
        self.done = not goes_on
        if self.informative and self.visited + len(self.eigenvalues) >= state.task.d / 2:
            state = replace(state, opened=True, turn=state.turn._replace(queries=0.0))
        return Outcome(state)

    def _block(self, state: State) -> Asking[tuple[State, bool]]:
        """Measure the next block, and step along it. Whether to go on."""
        box, x = state.task.box, state.x
        free = np.ones(len(x), bool) if box is None else (box[0] < x) & (x < box[1])
        if np.mean(free) < p.LEAST_FREE_SHARE:
            return state, False
        if not len(self.eigenvalues):
            if not self._find_eigenvectors(state, free):
                return state, False
            state = begin_sweep(state)
        testing = self.blocks == 1  # the second block is a flat one, to test the surrogate
        rows, eigenvalues = self._take_block(state, flat=testing)
        state, met, own = yield from self._newton_step(state, rows * free, eigenvalues)
        if not self.steep:
            self.steep = [met, own]
            state = rescaled(state, met, own)
        if testing and not self._passes(state, met, own):
            return state, False
        if len(self.eigenvalues):
            return state, True
        state = yield from end_sweep(state)
        return state, self._sweeps_again(state)

    def _find_eigenvectors(self, state: State, free: Array) -> bool:
        """Find them at the iterate, if enough can be afforded."""
        task, x, model = state.task, state.x, state.surrogate_model
        count = min(int(np.count_nonzero(free)), p.EIGENVECTOR_NUMBERS // task.d)
        count = int(min(count, state.affordable - 1))
        if count < p.FEWEST_EIGENVECTORS:
            return False
        step, gradient = task.epsilon**0.25 * size_of(x), model.gradient(x)
        if state.noisy:  # the curvature on the scale of the steps, kinks and all
            step = max(step, p.PRODUCT_STEPS * dense_step(state))

        def product(vector: Array) -> Array:
            length = task.fitting(x, vector[None], np.array([step]))[0]
            return (model.gradient(x + length * vector) - gradient) * free / length

        sizes, rows = ritz_pairs(product, lambda: state.random.direction() * free, task.d, count)
        if not 0 < sizes[0] < math.inf:
            return False
        damping = p.EIGENVALUE_DAMPING * np.median(sizes[sizes > p.NULL_EIGENVALUE * sizes[0]])
        self.rows, self.eigenvalues = rows, sizes + damping
        self.visited, self.start = 0, state.value
        return True

    def _take_block(self, state: State, *, flat: bool) -> tuple[Array, Array]:
        left, (part, whole) = len(self.eigenvalues), p.FLAT_BLOCK_PLACE
        size = min(self.visited, int(p.EIGENVECTOR_BLOCK * math.sqrt(state.task.d)))
        size = max(p.FIRST_BLOCK, size)
        size += -size % state.batch
        size = size if left >= p.LAST_BLOCK * size else left
        block = np.arange(size) + ((left - size) * part // whole if flat else 0)
        taken = self.rows[block], self.eigenvalues[block]
        self.rows = np.delete(self.rows, block, 0)
        self.eigenvalues = np.delete(self.eigenvalues, block)
        self.visited += size
        self.blocks += 1
        return taken

    def _newton_step(
        self, state: State, rows: Array, eigenvalues: Array
    ) -> Asking[tuple[State, float, float]]:
        """A Newton step along `rows`. The curvature that it met, and the surrogate's."""
        fit = state.surrogate
        central = self._faint(state)
        slopes = yield from slopes_along_rows(state, rows, fit.factor * eigenvalues, central)
        moves = -slopes / fit.factor / eigenvalues
        length = norm(moves)
        if not 0 < length < math.inf:
            return state, 0.0, 0.0
        moves = moves / length
        slope, t = -float(slopes @ moves), min(length, max(size_of(state.x), fit.radius))
        state, found = yield from descend(state, moves @ rows, slope, t, p.BLOCK_TOLERANCE)
        return state, slope / found.t if found.t > 0 else 0.0, float(eigenvalues @ moves**2)

    def _passes(self, state: State, flat: float, own_flat: float) -> bool:
        steep, own_steep = self.steep
        self.informative = state.surrogate.trusted
        if self.informative and state.noisy:  # which adds a curvature of its own to flat blocks
            return True
        if min(steep, flat, own_flat) > 0 and own_steep > p.LEAST_CONTRAST * own_flat:
            self.informative = steep / flat > math.sqrt(own_steep / own_flat)
        return self.informative

    def _sweeps_again(self, state: State) -> bool:
        """Another sweep follows while their gains shrink as fast convergence would."""
        before, self.gain = self.gain, self.start - state.value
        self.idle = 0 if self.gain > p.MEASURABLE_GAIN * state.noise else self.idle + 1
        if self.visited < state.task.d:
            return False
        if self._faint(state):
            return self.idle < p.IDLE_SWEEPS
        return not self.idle and self.gain < p.FAST_CONVERGENCE * before

    def _faint(self, state: State) -> bool:
        """Whether the last sweep gained so little that noise would spoil forward differences."""
        return state.noisy and self.gain < p.FAINT_SWEEP * state.task.d * state.noise
