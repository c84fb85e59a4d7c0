"""Stage: steps that the user's priors propose. The sources themselves are in `methods/guided/`."""

from __future__ import annotations

from pgzoo._types import Array
from pgzoo.methods.core.requests import Asking
from pgzoo.methods.guided.rounds import Rounds
from pgzoo.methods.numerics.vectors import norm
from pgzoo.methods.smooth import parameters as p
from pgzoo.methods.smooth.state import Outcome, Stage, State, Turn, replace


class GuidedRounds(Stage):
    """Opens a run that has priors and values, with no calibration first.

    Later it has turns, each for as long as it gains more for each query than the stage before.
    """

    def __init__(self, state: State) -> None:
        self.rounds = Rounds(state.task, state.random, state.allowance, state.batch)
        self.opening = True
        self.left: Array | None = None
        """The iterate at the end of the last turn."""
        self.gain, self.cost = 0.0, 0
        """Of this turn."""

    def applies(self, state: State) -> bool:
        mine = self.opening or state.turn.rival is not None
        return state.has_guides and state.turn.queries > 0 and mine

    def step(self, state: State) -> Asking[Outcome]:
        rounds, (queries, rival, back_off) = self.rounds, state.turn
        if self.left is not None and not self.cost:
            rounds.shorten(norm(state.x - self.left))
        point, cost = yield from rounds.step(state.point, rival)
        self.gain, self.cost = self.gain + state.value - point.value, self.cost + max(cost, 1)
        state.allowance.proven |= rounds.has_proved
        state = replace(state, point=point)
        if (
            (rounds.random_rate or rounds.walks_are_spent)
            and rounds.priors_helped
            and len(state.task.models) == 1
        ):
            state = replace(state, surrogate=state.surrogate._replace(slope_helped=True))
        if rival is None:
            self.opening = self._opening_goes_on(state.task.d)
            if self.opening:
                return Outcome(state)
            if not rounds.priors_helped:  # long steps at random have spoilt the flat directions
                state = replace(state, point=state.start)
        else:
            pays = self.gain > p.GUIDED_ADVANTAGE * rival * self.cost
            if cost < queries and (pays or self.cost < p.GUIDED_TRIAL * state.batch):
                return Outcome(replace(state, turn=Turn(queries - max(cost, 1), rival, back_off)))
            state = replace(state, turn=Turn(0.0, rival, back_off.tried(pays)))
        self.opening, self.left, self.gain, self.cost = False, state.x, 0.0, 0
        return Outcome(state)

    def _opening_goes_on(self, d: int) -> bool:
        rounds, queries = self.rounds, self.rounds.competition.queries
        if rounds.competition.is_exhausted or queries > p.LONGEST_OPENING * d:
            return False
        if rounds.is_cornered:
            return False
        # Whether blocks may beat sweeps. If they are wrongly passed over, later turns show it.
        promising = rounds.bounded or (rounds.priors_helped and d >= p.DENSE_VARIABLES)
        if rounds.walks_are_spent and not promising:
            return False
        if rounds.priors_lead:
            return True
        return rounds.priors_helped and d >= p.DENSE_VARIABLES and queries < p.SHORTEST_OPENING * d
