"""Stage: quasi-Newton iterations on whole gradients."""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from pgzoo._types import Array
from pgzoo.methods.core.requests import Asking
from pgzoo.methods.numerics.active_set import ActiveSet
from pgzoo.methods.numerics.back_off import BackOff
from pgzoo.methods.numerics.banded import banded_solvers
from pgzoo.methods.numerics.quasi_newton import Start
from pgzoo.methods.numerics.vectors import norm, size_of
from pgzoo.methods.smooth import parameters as p
from pgzoo.methods.smooth import surrogate
from pgzoo.methods.smooth.kink_test import check_kink
from pgzoo.methods.smooth.noise import calibrate, is_stale
from pgzoo.methods.smooth.partials import partials
from pgzoo.methods.smooth.searches import first_step, search
from pgzoo.methods.smooth.state import Gradient, Outcome, Stage, State, replace
from pgzoo.methods.smooth.steps import forward_errors, with_curvature
from pgzoo.methods.smooth.subspace_step import subspace_step


class QuasiNewton(Stage):
    """L-BFGS from several starting matrices at once, and then the best step in their span.

    The starts are the usual multiple of the identity, a diagonal, a band and a corrected surrogate.
    An iteration that gains nothing leaves the state `recovering`.
    """

    def __init__(self, state: State) -> None:
        self.rests = np.zeros(state.task.d, np.int8)
        """For each variable that a bound holds, the iterations since it was measured."""
        self.diagonal_tries = BackOff(p.DIAGONAL_GRACE)
        self.surrogate_tries = BackOff()
        self.measured_at: Array | None = None
        """Where the last gradient was, if it had every entry."""
        self.count = self.central = 0
        """How many more iterations use central differences."""
        self.gain = math.inf
        self.mark = math.inf
        self.idle = 0
        """Iterations since the value last fell clearly, to `mark`."""

    def applies(self, state: State) -> bool:
        return True

    def step(self, state: State) -> Asking[Outcome]:
        before = state.x
        task, unpaired = state.task, state.gradient.x is None
        matters = self.gain < p.NOISE_MATTERS * task.d * state.noise_estimate.deviation
        if matters and not task.oracle.has_derivatives and is_stale(state):
            state = yield from calibrate(state)
        central = bool(self.central or state.differencing.width) or 2 * task.d <= state.batch
        stretch = state.random.generator().uniform(*p.STRETCH) if state.stalls else 1.0
        state = replace(state, differencing=state.differencing._replace(stretch=stretch))
        indices = np.flatnonzero(self.rests == 0)
        if state.stalls or len(indices) < min(task.d, state.batch):
            indices = np.arange(task.d)
        fixed = task.oracle.has_derivatives or task.oracle.step is not None
        if (
            fixed
            and state.is_repeatable
            and self.measured_at is not None
            and np.array_equal(self.measured_at, state.x)
        ):
            active = ActiveSet(task, state.x, state.gradient.slopes)
        else:
            self.measured_at = state.x if len(indices) == task.d else None
            state, active = yield from self._measure(state, indices, central)
        self.gain = 0.0
        if 0 < active.size < math.inf:
            diagonals = self._diagonals(state, unpaired)
            state, self.gain = yield from self._move(state, active, diagonals)
        errors = forward_errors(state, np.flatnonzero(~active.held))
        faint = not norm(errors) < p.FAINT_GRADIENT * active.size
        self.central = max(self.central - 1, int(faint))
        self.count += 1
        period = p.KINK_CHECKS * min(state.batch, p.KINK_BATCHES)
        if not self.count % period and state.memory.changes:
            across = state.memory.changes[-1]
            state = yield from check_kink(state, across * (norm(state.x - before) / norm(across)))
        cost = len(indices) * (1 + central) + p.SEARCH_COST * state.batch
        if self._progressed(state):
            return Outcome(replace(state, stalls=0), cost)
        self.central = p.CENTRAL_ITERATIONS
        stalled = replace(state, stalls=state.stalls + 1, recovering=True)
        return Outcome(stalled, cost, ends_iteration=False)

    def _progressed(self, state: State) -> bool:
        self.idle += 1
        if state.value < self.mark - p.MEASURABLE_GAIN * state.noise:
            self.mark, self.idle = state.value, 0
        least = 0 if state.noisy else p.SURE_GAIN * state.noise
        return self.gain > least and self.idle < p.MOST_IDLE

    def _measure(
        self, state: State, indices: Array, central: bool
    ) -> Asking[tuple[State, ActiveSet]]:
        """Renew the gradient's entries at `indices`, and remember its change if that is clear."""
        task, last = state.task, state.gradient
        state, found = yield from partials(state, indices, central)
        slopes, errors, dips = last.slopes.copy(), np.zeros(task.d), np.zeros(task.d)
        slopes[indices], errors[indices], varied, dips[indices] = found
        active = ActiveSet(task, state.x, slopes)
        self.rests = (self.rests + 1) % p.RESTING * active.held
        if last.x is not None:
            step, change = state.x - last.x, active.gradient - last.projected
            clear = norm(active.mask(change)) > norm(active.mask(errors + last.errors))
            memory = state.memory.with_pair(step, change) if clear else state.memory
            if memory is not state.memory:
                state = with_curvature(replace(state, memory=memory), norm(change) / norm(step))
                if task.models and self.surrogate_tries.due and state.affordable >= 2:
                    state = surrogate.with_change(state, last.x, change)
        gradient = Gradient(slopes, errors, active.gradient, dips, state.x, central, varied)
        return replace(state, gradient=gradient, sloped=state.sloped or varied > 0), active

    def _diagonals(self, state: State, unpaired: bool) -> list[Array]:
        """The best guess at the Hessian's diagonal, if there is one worth trying."""
        if state.gradient.central and state.differencing.measured:
            return [state.differencing.curvature]
        if state.memory.steps:
            due, self.diagonal_tries = self.diagonal_tries.due, self.diagonal_tries.waited()
            return [state.memory.diagonal()] if due else []
        if not (unpaired and state.swept):
            return []
        slopes, places = state.swept
        ratios = (state.gradient.projected - slopes) / (state.x - places)
        known = np.isfinite(ratios) & (ratios > 0)
        return [np.where(known, ratios, np.median(ratios[known]))] if known.any() else []

    def _dampings(self, state: State) -> list[float]:
        """Two for the corrected surrogate, which compete; none while it is being rested."""
        due, self.surrogate_tries = self.surrogate_tries.due, self.surrogate_tries.waited()
        damping = state.surrogate.damping
        both = [damping / p.DAMPING_SPREAD, damping * p.DAMPING_SPREAD]
        usable = state.task.models and surrogate.can_minimise(state, state.surrogate_model)
        return both if due and usable else []

    def _move(
        self, state: State, active: ActiveSet, diagonals: list[Array]
    ) -> Asking[tuple[State, float]]:
        """Step from the gradient just measured. The gain."""
        memory, dampings = state.memory, self._dampings(state)
        start = lowest = state.point
        starts: list[Start] = [None, *diagonals]
        starts += banded_solvers(memory, active.free)
        starts += [partial(surrogate.solve, state, active.free, damping) for damping in dampings]
        steps = memory.steps_from(starts, active.gradient, active.free)
        if not memory.steps:
            steps[0] = steps[0] / active.size * first_step(state, active.size)
        steps = [active.feasible_part(step) for step in steps]
        sound = [i for i, step in enumerate(steps) if -math.inf < step @ active.gradient < 0]
        if not sound:
            return state, 0.0
        step, gains, rises = steps[sound[0]], np.zeros(len(steps)), np.full(len(steps), math.inf)
        if len(sound) > 1:
            # A surrogate's steps end in curved valleys, which a part of the step would miss.
            share = 1.0 if dampings else p.PROBE_SHARE
            best = yield from subspace_step(state, active, [steps[i] for i in sound], share)
            step, gains[sound], rises[sound], lowest = best
        if dampings:
            state = self._credit_surrogate(state, dampings, gains, rises)
        elif diagonals:
            self.diagonal_tries = self.diagonal_tries.tried(gains[1] > p.DIAGONAL_MERIT * gains[0])
        batches = state.batch / max(state.batch, state.task.d)
        tolerance = p.NEWTON_TOLERANCE * batches**p.TOLERANCE_POWER
        slope = float(step @ active.gradient)
        state, found = yield from search(state, active.pushed_outward(step), slope, 1.0, tolerance)
        gain = found.gain
        if found.failed is not None:
            state = replace(state, failed_trial=found.failed)
        if lowest.value < state.value - p.MEASURABLE_GAIN * state.noise:
            state = replace(state, point=lowest)
            gain = start.value - lowest.value - 2 * state.noise
        length = norm(state.x - start.x)
        if length and not memory.steps:
            state = replace(state, step_curvature=active.size / length)
        return state, gain if length > p.LEAST_MOVE * size_of(start.x) else 0.0

    def _credit_surrogate(
        self, state: State, dampings: list[float], gains: Array, rises: Array
    ) -> State:
        """Learn from how the last two steps, the surrogate's, fared beside the others."""
        gradients = min(1.0, p.CORRECTION_ITERATIONS * state.surrogate_model.price / state.task.d)
        needed = (p.CORRECTION_ADVANTAGE + len(dampings) * gradients) * gains[:-2].max()
        self.surrogate_tries = self.surrogate_tries.tried(bool(gains[-2:].max() > needed))
        state.allowance.credit(state.task.d * (np.divide(gains[-2:].max(), gains[:-2].max()) - 1))
        damping = dampings[0 if rises[-2] < min(rises[-1], 0.0) else 1]
        return replace(state, surrogate=state.surrogate._replace(damping=damping))
