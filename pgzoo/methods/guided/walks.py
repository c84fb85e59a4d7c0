"""Sources that follow a prior downhill: several strides on the prior alone, and then one query.

The query says whether the walk gained, and sets the length of the next. So no slope is measured,
and neither the noise nor the curvature need be known.
"""

from __future__ import annotations

import math

import numpy as np

from pgzoo._types import Array
from pgzoo.methods.core.requests import Asking
from pgzoo.methods.core.task import Task
from pgzoo.methods.guided import parameters as p
from pgzoo.methods.guided.guide import Guide
from pgzoo.methods.guided.source import Incumbent, Source, spare_multiples
from pgzoo.methods.numerics.quasi_newton import Memory
from pgzoo.methods.numerics.vectors import norm, towards
from pgzoo.oracles._ledger import PRIOR


class _Follower(Source):
    def __init__(self, guide: Guide) -> None:
        super().__init__()
        self._guide = guide

    def is_ready(self) -> bool:
        return self._guide.length > 0 and self._guide.affordable >= 1

    def _strides(self, wanted: int) -> int:
        return 1 if self._guide.is_fixed else max(1, int(min(wanted, self._guide.affordable)))

    def _try(self, incumbent: Incumbent, end: Array, mirror: bool) -> Asking[tuple[float, Array]]:
        """The multiple of the way to `end` that gained most, or zero; and the rises there.

        With `mirror`, or while the prior's sign is in doubt, a failure is tried the other way.
        """
        guide, x, batch = self._guide, incumbent.x, incumbent.batch
        mirror = mirror or guide.is_fixed or guide.votes < 1
        multiples = [1.0, -1.0][: 1 + (mirror and batch > 1)]
        multiples += spare_multiples(batch - len(multiples))
        rises = yield from incumbent.probe([towards(x, end, t) for t in multiples], PRIOR)
        if mirror and batch == 1 and not rises[0] < 0:
            multiples.append(-1.0)
            rises = np.append(rises, (yield from incumbent.probe([2 * x - end], PRIOR)))
        best = multiples[int(np.argmin(rises))] if rises.min() < 0 else 0.0
        if best:
            guide.vote(best > 0)
        return best, rises


class Walk(_Follower):
    """Normalised descent with Nesterov's momentum, which also averages a random prior.

    If `centred`, the prior's running mean is taken off first. That removes a fixed bias.
    """

    def __init__(self, guide: Guide, centred: bool) -> None:
        super().__init__(guide)
        self._centred = centred
        self.velocity: Array | None = None
        self.offset: Array | None = None
        """From the incumbent to where the last walk ended, if the next is to go on from there."""
        self.streak = 0

    def is_ready(self) -> bool:
        return super().is_ready() and not (self._centred and self._guide.is_fixed)

    def step(self, incumbent: Incumbent) -> Asking[None]:
        task, guide, start = incumbent.task, self._guide, incumbent.x
        z = start if self.offset is None else task.confine(start + self.offset)
        velocity = np.zeros(task.d) if self.velocity is None else self.velocity
        strides, self.velocity, self.offset = self._strides(p.STRIDES), None, None
        # From rest, the strides add up to about `length`.
        stride = self.length / sum(1 - p.MOMENTUM ** (k + 2) for k in range(strides))
        for _ in range(strides):
            pull = (1 - p.MOMENTUM) * guide.downhill(z, guide.along(z, self._centred))
            velocity = p.MOMENTUM * velocity + pull
            z = task.confine(z + stride * (p.MOMENTUM * velocity + pull))
        best, rises = yield from self._try(incumbent, z, mirror=False)
        self.streak = self.streak + 1 if best > 0 else 0
        if best > 0 or not rises[0]:
            growth = min(p.GROWTH * p.STREAK_GROWTH ** min(self.streak - 1, 10), p.MOST_GROWTH)
            self.length *= _growth(best, growth)
            self.velocity = velocity
        elif not best and guide.is_random and rises[0] < incumbent.slack:
            self.length *= p.SLACK_CUT
            self.velocity, self.offset = velocity, z - start
        elif not best:
            self.length *= _cut(rises, p.CUT)


class WideWalk(_Follower):
    """Follows the prior as it is on the scale of the step, by asking it at random points afar.

    On rough ground, such as a network's margin, a short step fails as often as a long one and
    gains far less. So this one shortens slowly, unless it clearly overshoots.
    """

    def __init__(self, guide: Guide) -> None:
        super().__init__(guide)
        self.even = self.odd = 0.0
        """The sizes of those parts of the rises, in recent mirrored steps that both failed."""

    def is_ready(self) -> bool:
        return super().is_ready() and not (self._guide.is_fixed or self._guide.is_random)

    def step(self, incumbent: Incumbent) -> Asking[None]:
        task, guide, z = incumbent.task, self._guide, incumbent.x
        strides, velocity = self._strides(p.WIDE_STRIDES), np.zeros(task.d)
        for _ in range(strides):
            slopes = guide.nearby(z, p.WIDE_DISTANCE * self.length)
            velocity = p.WIDE_MOMENTUM * velocity - guide.downhill(z, slopes)
            z = task.confine(z + self.length / strides * guide.downhill(z, velocity))
        best, rises = yield from self._try(incumbent, z, mirror=True)
        if best or not rises[0]:
            self.length *= p.WIDE_GROWTH
            return
        if np.isfinite(rises[:2]).all():
            self.even = p.OWN_MEMORY * self.even + abs(rises[0] + rises[1])
            self.odd = p.OWN_MEMORY * self.odd + abs(rises[0] - rises[1])
        self.length *= p.WIDE_CUT if self.even < p.WIDE_OVERSHOT * self.odd else p.CUT


class QuasiNewtonWalk(_Follower):
    """L-BFGS on the prior, for ever more strides while the objective goes along with it."""

    def __init__(self, guide: Guide, d: int) -> None:
        super().__init__(guide)
        self._pairs = min(p.QUASI_NEWTON_PAIRS, p.QUASI_NEWTON_NUMBERS // d)
        self.memory = Memory(self._pairs)
        self.last: list[Array] = []
        """The last point at which the prior was asked, and its answer."""
        self.strides, self.share = 1, 1.0
        self.shares: list[float] = []
        """Of a model's first promises, each from the start and larger than the one before."""
        self.origin: list[float] = []
        self.promised = 0.0
        """The objective's and the model's value at the start, and the last promise."""

    @property
    def has_proved(self) -> bool:
        """Whether ever longer walks on a model have all kept a like share of their promise."""
        return len(self.shares) >= p.PROOF_STEPS and self._keeps_promises()

    @property
    def is_proving(self) -> bool:
        """Whether they have done so thus far, and the next may settle it."""
        return 0 < len(self.shares) < p.PROOF_STEPS and self.share == 1 and self._keeps_promises()

    def _keeps_promises(self) -> bool:
        (least, most), first = p.SOUND_SHARES, self.shares[0]
        return all(least * first < share < most * first for share in self.shares)

    def is_ready(self) -> bool:
        suited = self._pairs > 1 and not (self._guide.is_fixed or self._guide.is_random)
        return suited and super().is_ready()

    def step(self, incumbent: Incumbent) -> Asking[None]:
        guide, (start, value) = self._guide, incumbent.point
        z, sign = self.go(incumbent.task, start, self.strides), guide.sign
        best, rises = yield from self._try(incumbent, z, mirror=False)
        if guide.is_model and guide.sign == sign > 0 and len(self.shares) < p.PROOF_STEPS:
            self.origin = self.origin or [value, guide.value(start)]
            self._note_promise(value + rises[0], guide.value(z))
        if guide.sign != sign:
            self.memory, self.last = Memory(self._pairs), []
        elif best > 0 and self.share == 1:
            self.strides = min(p.STRIDE_GROWTH * self.strides, p.STRIDES)
        elif best > 0 or not rises[0]:
            self.share = min(2 * self.share, 1.0)
        elif self.strides > 1:
            self.strides = max(1, self.strides // 4)
        else:
            cut, learnt = _cut(rises, p.CUT**2), bool(self.memory.steps)
            self.share, self.length = self.share * cut**learnt, self.length * cut ** (not learnt)

    def go(self, task: Task, z: Array, strides: int) -> Array:
        """Where so many `strides` lead from `z`, or as many as can be afforded."""
        for _ in range(self._strides(strides)):
            end = self._stride(task, z)
            end *= self.share
            end += z
            if not norm(end) < task.limit:
                break
            z = task.confine(end)
        return z

    def _note_promise(self, value: float, own: float) -> None:
        if self.origin[1] - own > self.promised:
            self.promised = self.origin[1] - own
            self.shares = [*self.shares, float(self.origin[0] - value) / self.promised]

    def _stride(self, task: Task, z: Array) -> Array:
        if self.last and np.array_equal(z, self.last[0]):
            slopes = self.last[1]
        else:
            slopes = self._guide.at(z)
        if self.last:
            self.memory = self.memory.with_pair(z - self.last[0], slopes - self.last[1])
        self.last = [z, slopes]
        if not self.memory.steps:
            return self.length * self._guide.downhill(z, slopes)
        step = self.memory.step(slopes, None if task.box is None else ~task.blocked(z, -slopes))
        size = norm(step)
        if not 0 < size < math.inf:
            return np.zeros(task.d)
        length = min(size, p.LONGEST_STRIDE * self.length)
        self.length = max(length, self.length / 2)
        return step if length == size else step * (length / size)


def _growth(best: float, usual: float) -> float:
    """The factor for a step that gained, given the `best` multiple of it."""
    return usual if abs(best) in (0, 1) else best


def _cut(rises: Array, usual: float) -> float:
    """The factor for a step that failed. Mirrored `rises` may show that it was far too long."""
    if len(rises) != 2 or not np.isfinite(rises).all():
        return usual if len(rises) <= 2 else 1 / p.BATCH_SPAN**2
    even, odd = abs(rises[0] + rises[1]) / 2, abs(rises[0] - rises[1]) / 2
    return max(odd / even, p.LENGTH_CHANGE[0] * p.OVERSHOT) if even > p.OVERSHOT * odd else usual
