"""Searching along a line, bent by the constraints, for a lower value."""

from __future__ import annotations

import math
from bisect import insort
from typing import NamedTuple

from pgzoo._types import Array
from pgzoo.methods._requests import Asking, Points
from pgzoo.methods._task import Task, norm, size_of
from pgzoo.oracles._ledger import SEARCH

MOST_TRIALS = 14
BOLDEST = 10.0
"""A query is at most this many times the point's size away, until falling values lead it on."""


class Spot(NamedTuple):
    """A point and its value. Without values from the oracle, the integral of the slopes so far."""

    x: Array
    value: float


class Found(NamedTuple):
    """The outcome of a search. `t` is zero if it stayed where it was."""

    spot: Spot
    t: float
    gain: float
    """The decrease, so far as it can be told from noise."""


class Line:
    """The points `x + t * direction`, made feasible."""

    def __init__(
        self,
        task: Task,
        start: Spot,
        direction: Array,
        noise: float,
        batch: int = 1,
        reach: float = math.inf,
    ) -> None:
        self._task, self._start, self._direction = task, start, direction
        self._noise, self._batch = noise, batch
        length = norm(direction)
        reach = min(reach, task.limit - norm(start.x))
        self._farthest = reach / length if 0 < length < math.inf else 0.0
        self._bold = BOLDEST * size_of(start.x) / (length or 1.0)
        self._seen = [(0.0, start.value)]

    @property
    def exhausted(self) -> bool:
        """Whether the search used up its trials without settling."""
        return len(self._seen) > MOST_TRIALS * self._batch

    def point(self, t: float) -> Array:
        """The point at `t`, exactly as the objective will see it."""
        return self._task.snap(self._task.confine(self._start.x + t * self._direction))

    def search(self, slope: float | None, t: float, tolerance: float) -> Asking[Found]:
        """Look for the minimum, from a first trial at `t`, knowing the `slope` at zero or not.

        It stops when another query promises less than `tolerance` times the gain so far.
        """
        if not (self._farthest > 0 and 0 < t < math.inf and (slope is None or slope < 0)):
            return self._stay()
        if slope is not None and -slope * t < 20 * self._noise:
            return (yield from self._straddle(slope, min(t, self._bold)))
        yield from self._try(min(t, self._bold))
        return (yield from self._refine(slope, tolerance))

    def _refine(self, slope: float | None, tolerance: float) -> Asking[Found]:
        for _ in range(MOST_TRIALS - 1):
            t = self._propose(slope, tolerance)
            if (
                t is None
                or math.isnan(t)
                or any(self._reachable(t) == seen for seen, _ in self._seen)
            ):
                break
            yield from self._try(t)
        return self._best()

    def _reachable(self, t: float) -> float:
        return max(-self._farthest, min(t, self._farthest))

    def _stay(self) -> Found:
        return Found(self._start, 0.0, 0.0)

    def _lowest(self) -> int:
        seen = self._seen
        return min(range(len(seen)), key=lambda i: (seen[i][1], abs(seen[i][0])))

    def _best(self) -> Found:
        t, value = self._seen[self._lowest()]
        gain = max(0.0, self._start.value - value - 2 * self._noise)
        return Found(Spot(self.point(t), value), t, gain) if t else self._stay()

    def _try(self, *ts: float) -> Asking[list[float]]:
        """The values at `ts`. A batch is filled up with other multiples of the first."""
        spread = 3.0 if len(self._seen) == 1 else 0.7
        extra = self._batch - len(ts)
        fill = [
            ts[0] * math.exp(spread * (-1) ** i * (i // 2 + 1) / (extra / 2 + 1))
            for i in range(extra)
        ]
        trials = [self._reachable(t) for t in (*ts, *fill)]
        answers = (yield Points([self.point(t) for t in trials], SEARCH)).tolist()
        values = [value if math.isfinite(value) else math.inf for value in answers]
        for t, value in zip(trials, values, strict=True):
            if all(t != seen for seen, _ in self._seen):
                insort(self._seen, (t, value))
        return values[: len(ts)]

    def _propose(self, slope: float | None, tolerance: float) -> float | None:
        """The next trial, or `None` if none is worth a query."""
        seen, start, i = self._seen, self._start.value, self._lowest()
        t, value = seen[i]
        if t == 0 and slope is not None:
            return self._retreat(slope)
        if len(seen) > 2:
            j = min(max(i, 1), len(seen) - 2)
            vertex, bend = _vertex(*seen[j - 1 : j + 2])
        elif slope is None:
            return -seen[1 - i][0] if t == 0 else 2.5 * t
        else:
            bend = (value - start - slope * t) / t / t
            vertex = -slope / (2 * bend) if bend > 0 else math.inf
        promise = bend * (vertex - t) * (vertex - t) if bend > 0 else math.inf
        settled = promise <= max(tolerance * (start - value), self._noise)
        if i in (0, len(seen) - 1):  # nothing higher is known beyond
            return None if settled else vertex if abs(vertex) < abs(10 * t) else 10 * t
        (left, low), (right, high) = seen[i - 1], seen[i + 1]
        if value in (low, high) and len(seen) > 3:
            return None
        if not math.isfinite(low + high):
            wall = left if low == math.inf else right
            return (t + wall) / 2 if t == 0 or abs(wall - t) > 0.3 * abs(t) else None
        # A far, steep side makes the parabola timid. Close in on that side instead.
        far = right if t > 0 else left
        lopsided = len(seen) > 3 and 0 in (left, right) and abs(far - t) > 4 * abs(t)
        if lopsided and abs(vertex - t) < abs(t) / 2:
            return t + math.copysign(math.sqrt(abs((far - t) * t)), t)
        return vertex if left < vertex < right and not settled else None

    def _retreat(self, slope: float) -> float | None:
        """A shorter trial, after all so far were too long."""
        chords = [(t, (value - self._start.value) / t) for t, value in self._seen if t > 0]
        t, chord = chords[0]
        if -slope * t < 4 * self._noise or chord == 0 or chord == slope:
            return None
        if (
            len(chords) > 2
            and t < 0.3 * chords[1][0]
            and chords[1][1] / 3 < chord < 3 * chords[1][1]
        ):
            return None  # the values rise in proportion: the slope was wrong
        return t * max(0.1 if len(chords) == 1 else 0.03, slope / (slope - chord) / 2)

    def _straddle(self, slope: float, t: float) -> Asking[Found]:
        """For a decrease that noise would hide: fit a parabola over a span where it does not."""
        noise, start = self._noise, self._start.value
        wanted = 100 * noise
        span = t * min(math.sqrt(wanted / max(-slope * t / 2, 1e-300)), 1e3)
        for attempt in range(4):
            span = min(span, self._bold)
            ahead, behind = yield from self._try(span, -span)
            bend = (ahead + behind) / 2 - start
            if attempt == 3 or wanted / 10 < bend < 30 * wanted:
                break
            if bend < wanted and min(ahead, behind) < start - 10 * noise:
                return (yield from self._refine(None, 0.01))
            span *= max(0.1, math.sqrt(wanted / bend)) if bend > wanted else 5
        if not 3 * noise < bend < math.inf:
            return self._best()
        fall, gain = (behind - ahead) / 2, 0.0
        if not self._bent(span):  # else a bound has spoilt the parabola, and `t` must serve
            t = span * max(-1.0, min(1.0, fall / (2 * bend)))
            gain = max(0.0, fall * (fall / bend) - 3 * noise * (noise / bend)) / 4
        if t == 0:
            return self._stay()
        (value,) = yield from self._try(t)
        if value > start + 4 * noise:
            return self._stay()
        return Found(Spot(self.point(t), value), t, gain)

    def _bent(self, span: float) -> bool:
        task, x = self._task, self._start.x
        if task.box is None:
            return False
        ends = (x + span * self._direction, x - span * self._direction)
        return any((task.clip(end) != end).any() for end in ends)


def _vertex(*samples: tuple[float, float]) -> tuple[float, float]:
    """The turning point of the parabola through three samples, and its leading coefficient."""
    (a, fa), (b, fb), (c, fc) = samples
    first, second = (fb - fa) / (b - a), (fc - fb) / (c - b)
    bend = (second - first) / (c - a)
    return ((a + b) / 2 - first / (2 * bend), bend) if 0 < bend < math.inf else (math.inf, 0.0)
