"""Stage: the paper's estimator, with each prior tested against random directions."""

from __future__ import annotations

import math

import numpy as np

from pgzoo._types import Array
from pgzoo.methods.core.requests import Asking
from pgzoo.methods.numerics.vectors import norm
from pgzoo.methods.smooth import parameters as p
from pgzoo.methods.smooth.searches import descend, extrapolate, first_step
from pgzoo.methods.smooth.slopes import slopes_along
from pgzoo.methods.smooth.state import Outcome, Stage, State, Turn, replace


class EstimatorRounds(Stage):
    """Follows priors by their measured slopes, for as long as that pays.

    They are left to the guided rounds if there are values, unless several may combine.
    With very many variables and no helpful prior, it steps on the random directions.
    """

    def __init__(self) -> None:
        self.before: Array | None = None
        """The start of the last round, if the next follows on from it."""
        self.length = 0.0
        self.helped = False
        """Whether a prior beat the random directions in the last round."""

    def applies(self, state: State) -> bool:
        return state.turn.queries > 0

    def step(self, state: State) -> Asking[Outcome]:
        (queries, rival, back_off), follows_on = state.turn, self.before is not None
        state, paid, cost = yield from self._round(state, rival)
        queries = queries - cost if paid else 0.0
        if queries <= 0:
            self.before = None
        turn = Turn(queries, rival, back_off if follows_on else back_off.tried(paid))
        return Outcome(replace(state, turn=turn))

    def _round(self, state: State, rival: float | None) -> Asking[tuple[State, bool, int]]:
        """One round: whether it gained more for each query than `rival`, and its cost.

        Without a `rival`, what a sweep would gain is estimated from the random directions.
        """
        task, start = state.task, state.x
        priors = []
        if len(task.hints) > 1 or not state.has_guides:
            priors = [hint(start) for hint in task.hints]
        if not state.has_guides:
            priors += [m.gradient(start) for m in task.models if state.allowance.affordable(m) >= 1]
        priors = [prior * ~task.blocked(start, -prior) for prior in priors]
        dense = rival is not None and task.d >= p.HUGE_VARIABLES
        q = p.RANDOM_TO_STEP if dense and not self.helped else p.RANDOM_TO_TEST
        if state.batch > q:
            q = max(q, state.batch - sum(bool(prior.any()) for prior in priors))
        basis = state.random.basis("signs", q, priors)
        del priors
        cost = basis.size + p.SEARCH_COST * state.batch
        slopes = yield from slopes_along(state, basis)
        typical = norm(slopes[basis.k :]) / math.sqrt(basis.q or 1)
        good = np.abs(slopes[: basis.k]) > p.GOOD_PRIOR * typical
        self.helped = bool(good.any())
        if self.helped:
            slopes = np.append(slopes[: basis.k] * good, np.zeros(basis.q))
        slope = norm(slopes)
        if not (0 < slope < math.inf and (self.helped or dense)):
            return state, False, cost
        t = self.length * (p.GUIDED_STEP if self.helped else 1.0)
        t = first_step(state, slope) if self.before is None else t
        state, found = yield from descend(
            state, basis.combine(-slopes / slope), slope, t, p.GUIDED_TOLERANCE
        )
        if not found.t:
            return state, False, cost
        gain = found.gain
        if self.helped and self.before is not None:
            # Parallel tangents: on a quadratic, this makes the steps conjugate.
            state, further = yield from extrapolate(state, self.before, p.TANGENT_TOLERANCE)
            gain += further.gain
        self.before, self.length = start, abs(found.t)
        if rival is None:
            rival = p.SWEEP_ADVANTAGE * typical * (typical / slope) * self.length
        return state, gain > rival * cost, cost
