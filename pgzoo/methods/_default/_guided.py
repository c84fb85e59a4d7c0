"""Prior-guided rounds: the paper's estimator, with each prior tested against random directions."""

from __future__ import annotations

import math

import numpy as np

from pgzoo._types import Array
from pgzoo.methods._default._differences import slopes_along
from pgzoo.methods._default._face import blocked
from pgzoo.methods._default._walker import Walker
from pgzoo.methods._requests import Asking
from pgzoo.methods._task import Part, norm

_CONSTANT, _ITERATE = 0, 1
_MOST_SHAPES = 12
DENSE = 256
"""From this many variables on, a round steps along its random directions if no prior helps."""
_RANDOM_TO_TEST, _RANDOM_TO_STEP = 2, 10
_SEARCH_COST = 5


class Guided(Part):
    """Follows the user's priors, and at the start some that are free, for as long as that pays.

    The free ones are the shapes in which a start is often wrong: a common offset, a common factor,
    and slow waves over the variables' order.
    """

    def __init__(self, walker: Walker, *, shapes: bool) -> None:
        self._walker = walker
        self.shapes = [_CONSTANT, _ITERATE, 2] if shapes else []
        self.before: Array | None = None
        """The start of the last round, if the next follows on from it."""
        self.length = 0.0
        self.helped = self.surrogate_helped = False
        """Whether a prior beat the random directions in the last round, and a surrogate ever."""
        self.cost = 0
        """About how many queries the last round took."""

    def round(self, rival: float | None) -> Asking[bool]:
        """One round. Whether it gained more per query than `rival`.

        Without a `rival`, what a sweep would gain is estimated from the random directions.
        """
        walker, task = self._walker, self._walker.task
        priors = [prior * ~blocked(task, walker.x, -prior) for prior in task.priors(walker.x)]
        given = len(priors)
        priors += map(self._shape, self.shapes)
        dense = rival is not None and task.d >= DENSE
        q = _RANDOM_TO_STEP if dense and not self.helped else _RANDOM_TO_TEST
        q = max(q, walker.batch - sum(bool(prior.any()) for prior in priors))
        basis = walker.chance.basis("signs", q, priors)
        del priors
        self.cost = basis.size + _SEARCH_COST * walker.batch
        slopes = yield from slopes_along(walker, basis)
        typical = norm(slopes[basis.k :]) / math.sqrt(basis.q or 1)
        good = np.abs(slopes[: basis.k]) > 2 * typical
        self.helped = bool(good.any())
        kept = [i for i, helps in zip(basis.kept, good, strict=True) if helps]
        self.surrogate_helped |= any(len(task.hints) <= i < given for i in kept)
        if self.helped:
            slopes = np.append(slopes[: basis.k] * good, np.zeros(basis.q))
        slope, start = norm(slopes), walker.x
        if not (0 < slope < math.inf and (self.helped or dense)):
            return False
        t = self.length * (0.3 if self.helped else 1.0)
        t = walker.stride(slope) if self.before is None else t
        tolerance = 1e-4 if self.shapes else 0.03
        found = yield from walker.descend(basis.combine(-slopes / slope), slope, t, tolerance)
        if not found.t:
            return False
        gain = found.gain
        if self.helped and self.before is not None:
            # Parallel tangents: on a quadratic, this makes the steps conjugate.
            gain += (yield from walker.extrapolate(self.before, 0.01)).gain
        self.before, self.length = start, abs(found.t)
        self._renew([self.shapes[i - given] for i in kept if i >= given])
        if rival is None:
            rival = 1.5 * typical * (typical / slope) * self.length
        return gain > rival * self.cost

    def end(self) -> None:
        """Break off a run of rounds."""
        self.shapes, self.before = [], None

    def _shape(self, number: int) -> Array:
        d = self._walker.task.d
        if number == _ITERATE:
            return self._walker.x
        angles = max(number - 1, 0) * (math.pi / d) * (np.arange(d) + 0.5)
        return np.cos(angles, dtype=np.float32).astype(float)  # several times faster

    def _renew(self, helpful: list[int]) -> None:
        """Keep the waves that helped, and add faster ones."""
        if helpful:
            top = max(self.shapes)
            faster = [top + 1, top + 2] if max(helpful) > _ITERATE else [top + 1]
            self.shapes = sorted({_CONSTANT, _ITERATE, *helpful, *faster})[:_MOST_SHAPES]
        else:
            self.shapes = []
