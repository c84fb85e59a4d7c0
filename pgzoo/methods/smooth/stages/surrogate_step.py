"""Stage: go to a surrogate's minimum, or short of it, if that proves sound."""

from __future__ import annotations

import math

import numpy as np

from pgzoo._types import Array
from pgzoo.methods.core.requests import Asking, Points, value_at
from pgzoo.methods.numerics.path import Point
from pgzoo.methods.numerics.vectors import norm
from pgzoo.methods.smooth import parameters as p
from pgzoo.methods.smooth.searches import search
from pgzoo.methods.smooth.state import Outcome, Stage, State, replace
from pgzoo.methods.smooth.surrogate import Corrected, can_minimise, rescaled
from pgzoo.oracles._ledger import PRIOR


class SurrogateStep(Stage):
    """Tries each surrogate's minimum when that has been earned, and chooses the best."""

    def __init__(self) -> None:
        self.done = False

    def applies(self, state: State) -> bool:
        models = (
            ()
            if self.done or not (state.allowance.proven or state.has_promise)
            else state.task.models
        )
        return bool(models) and all(can_minimise(state, model) for model in models)

    def step(self, state: State) -> Asking[Outcome]:
        # From the start, where the promises are large beside the surrogate's error.
        origin = state.start if state.task.oracle.has_values else state.point
        tried = yield from _try_minima(replace(state, point=origin))
        # A sound minimum errs less than a walk in flat directions, which no value shows yet.
        sound = tried.surrogate.trusted and state.task.project is None
        point = tried.point if sound or tried.value < state.value else state.point
        self.done = state.allowance.proven or not tried.surrogate.trusted  # else again, at length
        state.allowance.proven |= tried.surrogate.trusted
        for _ in range(p.SOUND_SAVING * tried.surrogate.trusted):
            state.allowance.credit(state.task.d)
        return Outcome(replace(tried, point=point), ends_iteration=False)


def _try_minima(state: State) -> Asking[State]:
    task, x = state.task, state.x
    radius = max(math.sqrt(task.d), norm(x))
    far = p.UNBOUNDED_SURROGATE * radius
    ends = [Corrected(model, x).minimum(state, far, p.MINIMUM_TOLERANCE) for model in task.models]
    usable = [i for i, end in enumerate(ends) if 0 < norm(end - x) < far]
    if not usable:
        return replace(state, surrogate=state.surrogate._replace(radius=radius))
    values = np.zeros(1)
    if task.oracle.has_values:
        values = yield Points([ends[i] for i in usable], PRIOR)
        values = np.where(np.isfinite(values), values, math.inf)
    chosen = usable[int(np.argmin(values))]
    end, model = ends[chosen], task.models[chosen]
    radius, promised = norm(end - x), model.value(x) - model.value(end)
    damping = p.FIRST_DAMPING * promised / radius / radius if promised > 0 else 0.0
    state = replace(
        state, surrogate=state.surrogate._replace(chosen=chosen, damping=damping, radius=radius)
    )
    if not promised > 0:
        return state
    if task.oracle.has_values:
        return (yield from _test(state, end, float(values.min()), promised, far))
    state, found = yield from search(state, end - x, None, 1.0, p.SADDLE_TOLERANCE)
    return replace(state, surrogate=state.surrogate._replace(trusted=found.t > 1 / 2))


def _test(state: State, end: Array, value: float, promised: float, far: float) -> Asking[State]:
    """Try damped steps for as long as they beat the `value` at the surrogate's minimum `end`.

    Whatever its unit, a sound surrogate keeps about the same share of each promise.
    """
    start, model, fit = state.point, state.surrogate_model, state.surrogate
    shares, damping = [(start.value - value) / promised], fit.damping
    while len(shares) <= p.DAMPED_TRIES and shares[0] > 0:
        damped = Corrected(model, start.x, damping=damping)
        point = damped.minimum(state, far, p.DAMPED_TOLERANCE)
        trial = yield from value_at(point, PRIOR)
        promised = model.value(start.x) - model.value(point)
        shares.append(float(np.divide(start.value - trial, promised)))
        if not trial < value:
            break
        end, value, fit = point, trial, fit._replace(damping=damping)
        damping *= p.DAMPING_GROWTH
    least, most = p.SOUND_SHARES
    if len(shares) > 1 and least * shares[0] < shares[1] < most * shares[0]:
        state = replace(state, point=Point(end, value), surrogate=fit._replace(trusted=True))
        if shares[1] > p.OVERSHOT_SHARE * shares[0]:
            back = start.x - end
            state, _ = yield from search(state, back, None, p.STEP_BACK, p.SADDLE_TOLERANCE)
        return rescaled(state, shares[1], 1.0)
    return replace(state, surrogate=fit)
