"""Guided rounds: every source that the priors offer, in competition."""

from __future__ import annotations

import numpy as np

from pgzoo._types import Array
from pgzoo.methods.core.random_stream import RandomStream
from pgzoo.methods.core.requests import Asking
from pgzoo.methods.core.saved import Part, Parts
from pgzoo.methods.core.task import Task
from pgzoo.methods.guided import parameters as p
from pgzoo.methods.guided.allowance import Allowance
from pgzoo.methods.guided.blocks import Differences, Signs
from pgzoo.methods.guided.competition import Competition
from pgzoo.methods.guided.frame import Frame
from pgzoo.methods.guided.guide import Guide
from pgzoo.methods.guided.source import Incumbent, Source
from pgzoo.methods.guided.walks import QuasiNewtonWalk, Walk, WideWalk
from pgzoo.methods.numerics.path import Point
from pgzoo.methods.numerics.vectors import extent_of, norm


class Rounds(Part):
    """The last source is random signs, against which the others are measured."""

    def __init__(self, task: Task, random: RandomStream, allowance: Allowance, batch: int) -> None:
        self._task, self._random, self._allowance, self._batch = task, random, allowance, batch
        count = len(task.hints) + len(task.models)
        guides = self._guides = [Guide(task, random, allowance, i) for i in reversed(range(count))]
        self.guides, self.frame = Parts(guides), Frame(task.d)
        newton = self._newton = [QuasiNewtonWalk(guide, task.d) for guide in guides]
        plain, centred = ([Walk(guide, centred) for guide in guides] for centred in (False, True))
        wide = [WideWalk(guide) for guide in guides]
        differences = [Differences(guide, self.frame) for guide in guides]
        self._sources: list[Source] = [
            *wide,
            *newton,
            *plain,
            *centred,
            *differences,
            Signs(random, self.frame),
        ]
        self.sources, self.competition = Parts(self._sources), Competition(len(self._sources))
        self._blocks = np.array([isinstance(s, (Signs, Differences)) for s in self._sources])
        self._wide = np.array([isinstance(source, WideWalk) for source in self._sources])
        self.bounded = False
        """Whether the feasible set is small, so that the prior matters on the scale of that set."""
        self.widest = self.latest = 0.0
        """The lengths of a first step, and of the last that gained."""
        self.walked = self.random_rate = 0.0
        """The whole gain of the walks, and the best rate that a block has had."""

    @property
    def has_proved(self) -> bool:
        """Whether minimising a surrogate has been seen to pay."""
        return any(walk.has_proved for walk in self._newton)

    @property
    def priors_helped(self) -> bool:
        """Whether the walks have gained what random directions would take many queries for."""
        voted = any(guide.votes >= p.REVERSING_VOTES for guide in self._guides)
        return voted and self.walked > p.HELPFUL * self.random_rate

    @property
    def walks_are_spent(self) -> bool:
        """Whether every walk has been tried, and the last few have failed."""
        ready = np.array([source.is_ready() for source in self._sources])
        untried = ready & ~(self._blocks | self.competition.tried)
        return not untried.any() and self.competition.idle >= p.DEAR_TRIAL * self._batch

    @property
    def is_cornered(self) -> bool:
        """Whether the gain has dried up at the edge of a small set.

        Wide random steps gain nothing there, so the priors' lead over them says nothing either.
        """
        competition = self.competition
        dry = competition.recent < p.DRIED_UP * self.walked
        return self.bounded and dry and competition.queries > p.BOUNDED_TRIAL

    @property
    def priors_lead(self) -> bool:
        """Whether a prior's source does better than random signs, as far as is known."""
        competition = self.competition
        least = p.BOUNDED_TRIAL * self.bounded
        if not competition.tried[-1] or competition.queries < least:
            return True
        return self.priors_helped and competition.rates[:-1].max() > competition.rates[-1]

    def shorten(self, length: float) -> None:
        """Go on after other work, in which the iterate has moved by steps of this `length`."""
        self.competition.idle = 0
        for source in self._sources if length else ():
            source.length = min(source.length, length)

    def step(self, point: Point, rival: float | None) -> Asking[tuple[Point, int]]:
        """One turn of one source, and its cost. `rival` is the rate of work without priors."""
        competition, ready = self.competition, self._ready(point.x)
        proving = (self._sources.index(walk) for walk in self._newton if walk.is_proving)
        number = next(
            (i for i in proving if ready[i] and not competition.idle),
            competition.choose(ready, self._blocks),
        )
        source, slack = self._sources[number], p.SLACK * competition.recent
        first = self.widest if isinstance(source, WideWalk) else self.latest
        source.length = min(source.length or first, self._task.limit / 2)
        incumbent = Incumbent(self._task, point, self._batch, competition.queries, slack)
        length = source.length
        yield from source.step(incumbent)
        gain, cost = point.value - incumbent.point.value, incumbent.queries
        competition.record(number, gain, cost, ready * self._floors())
        if not (self.walked or gain or self.bounded) and source.length < length / p.OVERSHOT:
            self.latest = source.length  # that says nothing against the prior, or any source
            self.shorten(source.length)
        self.latest = norm(incumbent.x - point.x) or self.latest
        if self._blocks[number]:
            self.random_rate = max(self.random_rate, float(competition.rates[number]))
        else:
            self.walked += gain
        if not isinstance(source, Signs):
            rate = rival or self.random_rate
            self._allowance.credit(gain / rate - cost if rate else 0.0)
        return incumbent.point, cost

    def _floors(self) -> Array:
        """Each source's least weight. In a bounded set, a rare wide step may gain more than all."""
        lengths = np.array([source.length for source in self._sources]) / self.widest
        return p.FLOOR + p.WIDE_FLOOR * self.bounded * self._wide * np.minimum(lengths, 1.0)

    def _ready(self, x: Array) -> Array:
        """Which sources can take a turn. A prior is examined once that can be afforded."""
        if not self.widest:
            self.widest = self.latest = self._first_length(x)
            self.bounded = self.widest < p.SMALL_SET * p.FIRST_STEP * extent_of(x)
        for guide in self._guides:
            if not guide.length and guide.affordable >= 2:
                guide.examine(x, self.widest)
                self.latest = min(self.latest, guide.length)
        ready = np.array([source.is_ready() for source in self._sources])
        walks_first = (ready & ~(self._wide | self._blocks | self.competition.tried)).any()
        return ready & ~self._wide if walks_first and not self.bounded else ready

    def _first_length(self, x: Array) -> float:
        task, length = self._task, p.FIRST_STEP * extent_of(x)
        if task.box is None and task.project is None:
            return length
        far = length / p.REACH_SHARE * self._random.direction("signs")
        reach = max(norm(task.confine(x + side) - x) for side in (far, -far))
        return p.REACH_SHARE * reach or length
