"""The line search: the least value of a noisy function of one variable, from its values alone.

It extrapolates until it has a bracket, and then steps to the vertex of a parabola through the three
lowest points (Nocedal and Wright, section 3.5). A gradient costs d queries and a trial one, so it
does not stop at the Wolfe conditions, but when a trial promises little beside the gain so far.

The search is a generator, which yields lists of step lengths and is sent their values.
"""

from __future__ import annotations

import math
from bisect import insort
from collections.abc import Callable, Generator
from typing import NamedTuple, TypeAlias, TypeVar

from pgzoo.methods.numerics.differences import vertex

MOST_TRIALS = 14
"""Enough to cross ten decades of step length, and then close in."""
BOLDEST = 10.0
"""A first trial is at most this many times the point's size away: models break far from home."""

_GROWTH = 10.0  # the most that a trial lengthens the step, as a parabola is trusted no further
_BLIND_GROWTH = 2.5  # with only two values and no slope: near the golden section's 2.6
_FIRST_CUT, _LATER_CUT = 0.1, 0.03  # the most that backtracking shortens the step
_WALL_GAP = 0.3  # of the step: nearer to a region without values, little is left to gain
_LOPSIDED = 4.0  # a bracket whose sides differ by this factor makes the parabola timid
_SAME_CHORD = 3.0  # chords within this factor, over steps that differ by more, lie on a line
_SHORTER = 0.3  # the ratio of steps that counts as "by more" there
_FIRST_SPREAD, _LATER_SPREAD = 3.0, 0.7  # a batch's trials span so many e-folds to either side
# In deviations of the noise:
_CLEAR_DECREASE = 20.0  # the least expected decrease that single values can locate
_HIDDEN_DECREASE = 4.0  # an expected decrease that they cannot even confirm
_LUCK = 2.0  # what the lowest of a few values owes to chance
_FIT_SIGNAL = 100.0  # the second difference that makes a parabola good to 1%
_SURE_DECREASE = 10.0  # a fall that is no accident
_SURE_CURVATURE = 3.0  # a second difference that is none
# For the span of that parabola:
_FIT_TRIES = 4  # each changes the span fivefold or tenfold
_FIT_RANGE = 10.0, 30.0  # the second difference may be so many times too small, and too large
_FIT_WIDEST = 1e3  # times the trial step: the expected decrease says nothing beyond
_FIT_GROWTH = 5.0  # where the second difference is lost in the noise
_FIT_TOLERANCE = 0.01  # for the ordinary search that follows a sure decrease

_T = TypeVar("_T")
Trials: TypeAlias = Generator[list[float], list[float], _T]
"""Asks for the values at some step lengths, and then returns a `_T`."""


class Step(NamedTuple):
    """The outcome of a search. `t` is zero if it stayed where it was."""

    t: float
    value: float
    gain: float
    """The decrease, so far as it can be told from noise."""


class LineSearch:
    """One search from `value` at zero.

    Args:
        noise: The deviation of the noise in the values.
        batch: How many trials to ask for at a time.
        boldest: The longest first trial.
        farthest: The longest of all.
        is_bent: Whether the line, up to a length either way, is bent by a bound.
    """

    def __init__(
        self,
        value: float,
        noise: float = 0.0,
        *,
        batch: int = 1,
        boldest: float = math.inf,
        farthest: float = math.inf,
        is_bent: Callable[[float], bool] = lambda span: False,
    ) -> None:
        self._start, self._noise, self._batch = value, noise, batch
        self._boldest, self._farthest, self._is_bent = boldest, farthest, is_bent
        self._seen, self._lengths = [(0.0, value)], {0.0}

    @property
    def exhausted(self) -> bool:
        """Whether the search used up its trials without settling."""
        return len(self._seen) > MOST_TRIALS * self._batch

    @property
    def blocked(self) -> float:
        """The longest trial without a value, if the one next beyond the lowest had none. Else 0."""
        if self._seen[-1][1] < math.inf:
            return 0.0
        beyond = self._seen[self._lowest() + 1 :]
        return beyond[-1][0] if beyond and beyond[0][1] == math.inf else 0.0

    def run(self, slope: float | None, t: float, tolerance: float) -> Trials[Step]:
        """Look for the minimum, from a first trial at `t`, knowing the `slope` at zero or not.

        It stops when another trial promises less than `tolerance` times the gain so far.
        """
        if not (self._farthest > 0 and 0 < t < math.inf and (slope is None or slope < 0)):
            return self._stay()
        if slope is not None and -slope * t < _CLEAR_DECREASE * self._noise:
            return (yield from self._fit_wide(slope, min(t, self._boldest)))
        yield from self._try(min(t, self._boldest))
        return (yield from self._refine(slope, tolerance))

    def _refine(self, slope: float | None, tolerance: float) -> Trials[Step]:
        for _ in range(MOST_TRIALS - 1):
            t = self._propose(slope, tolerance)
            if t is None or math.isnan(t) or self._has_seen(self._reachable(t)):
                break
            yield from self._try(t)
        return self._best()

    def _has_seen(self, t: float) -> bool:
        return t in self._lengths

    def _reachable(self, t: float) -> float:
        return max(-self._farthest, min(t, self._farthest))

    def _stay(self) -> Step:
        return Step(0.0, self._start, 0.0)

    def _lowest(self) -> int:
        return min([(value, abs(t), i) for i, (t, value) in enumerate(self._seen)])[2]

    def _best(self) -> Step:
        t, value = self._seen[self._lowest()]
        gain = max(0.0, self._start - value - _LUCK * self._noise)
        return Step(t, value, gain) if t else self._stay()

    def _try(self, *ts: float) -> Trials[list[float]]:
        """The values at `ts`. A batch is filled up with other multiples of the first."""
        spread = _FIRST_SPREAD if len(self._seen) == 1 else _LATER_SPREAD
        extra = self._batch - len(ts)
        fill = [
            ts[0] * math.exp(spread * (-1) ** i * (i // 2 + 1) / (extra / 2 + 1))
            for i in range(extra)
        ]
        trials = [self._reachable(t) for t in (*ts, *fill)]
        values = [value if math.isfinite(value) else math.inf for value in (yield trials)]
        for t, value in zip(trials, values, strict=True):
            if not self._has_seen(t):
                insort(self._seen, (t, value))
                self._lengths.add(t)
        return values[: len(ts)]

    def _propose(self, slope: float | None, tolerance: float) -> float | None:
        """The next trial, or `None` if none is worth a query."""
        seen, start, i = self._seen, self._start, self._lowest()
        t, value = seen[i]
        if t == 0 and slope is not None:
            return self._backtrack(slope)
        if len(seen) > 2:
            j = min(max(i, 1), len(seen) - 2)
            least, leading = vertex(*seen[j - 1 : j + 2])
        elif slope is None:
            return -seen[1 - i][0] if t == 0 else _BLIND_GROWTH * t
        else:
            leading = (value - start - slope * t) / t / t
            least = -slope / (2 * leading) if leading > 0 else math.inf
        promise = leading * (least - t) * (least - t) if leading > 0 else math.inf
        settled = promise <= max(tolerance * (start - value), self._noise)
        if i in (0, len(seen) - 1):  # nothing higher is known beyond
            return None if settled else least if abs(least) < abs(_GROWTH * t) else _GROWTH * t
        (left, low), (right, high) = seen[i - 1], seen[i + 1]
        if value in (low, high) and len(seen) > 3:
            return None
        if not math.isfinite(low + high):
            wall = left if low == math.inf else right
            return (t + wall) / 2 if t == 0 or abs(wall - t) > _WALL_GAP * abs(t) else None
        far = right if t > 0 else left
        lopsided = len(seen) > 3 and 0 in (left, right) and abs(far - t) > _LOPSIDED * abs(t)
        if lopsided and abs(least - t) < abs(t) / 2:  # close in on the far, steep side instead
            return t + math.copysign(math.sqrt(abs((far - t) * t)), t)
        return least if left < least < right and not settled else None

    def _backtrack(self, slope: float) -> float | None:
        """A shorter trial, after all so far were too long (Nocedal and Wright, equation 3.58)."""
        chords = [(t, (value - self._start) / t) for t, value in self._seen if t > 0]
        t, chord = chords[0]
        if -slope * t < _HIDDEN_DECREASE * self._noise or chord == 0 or chord == slope:
            return None
        if len(chords) > 2:
            longer, other = chords[1]
            if t < _SHORTER * longer and other / _SAME_CHORD < chord < _SAME_CHORD * other:
                return None  # the values rise in proportion: the slope was wrong
        return t * max(_FIRST_CUT if len(chords) == 1 else _LATER_CUT, slope / (slope - chord) / 2)

    def _fit_wide(self, slope: float, t: float) -> Trials[Step]:
        """For a decrease that noise would hide: fit a parabola over a span where it does not."""
        noise, start = self._noise, self._start
        wanted = _FIT_SIGNAL * noise
        span = t * min(math.sqrt(wanted / max(-slope * t / 2, 1e-300)), _FIT_WIDEST)
        for tries in range(1, _FIT_TRIES + 1):
            span = min(span, self._boldest)
            ahead, behind = yield from self._try(span, -span)
            second = (ahead + behind) / 2 - start
            if tries == _FIT_TRIES or wanted / _FIT_RANGE[0] < second < _FIT_RANGE[1] * wanted:
                break
            if second < wanted and min(ahead, behind) < start - _SURE_DECREASE * noise:
                return (yield from self._refine(None, _FIT_TOLERANCE))
            span *= max(_FIRST_CUT, math.sqrt(wanted / second)) if second > wanted else _FIT_GROWTH
        if not _SURE_CURVATURE * noise < second < math.inf:
            return self._best()
        fall, gain = (behind - ahead) / 2, 0.0
        if not self._is_bent(span):  # else the parabola is spoilt, and `t` must serve
            t = span * max(-1.0, min(1.0, fall / (2 * second)))
            by_random = _SURE_CURVATURE * noise * (noise / second)
            gain = max(0.0, fall * (fall / second) - by_random) / 4
        if t == 0:
            return self._stay()
        (value,) = yield from self._try(t)
        return self._stay() if value > start + _HIDDEN_DECREASE * noise else Step(t, value, gain)
