"""The best point that a run has seen, and when each improvement came."""

from __future__ import annotations

import math
from array import array
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pgzoo._types import Array
from pgzoo.methods.core.requests import Refutation, Request
from pgzoo.run._result import Summary, Trace
from pgzoo.run._space import MAX_BATCH, Space

MAX_TRACE = 10_000


class Best(NamedTuple):
    """A new best point, the entries that it adds to the trace, and its answer if a vector."""

    x: Array
    trace: Trace
    answer: Array | None = None


class Record:
    """Keeps the lowest finite value, its point and the trace. `sign` turns values into the user's.

    The objective may overwrite the points that it is given, so the best one is made again from its
    request. That waits until the point is wanted, since a better one usually comes first.
    """

    def __init__(self, space: Space, sign: float) -> None:
        self._space, self.sign = space, sign
        self.value = self._previewed = math.inf
        self._best: Array | tuple[Request, int] | None = None
        self._trace = array("d")
        """A count of queries and a value, by turns."""
        self.answer: Array | None = None
        """The best point's, if answers are vectors."""

    @property
    def fun(self) -> float:
        """The best value with the user's sign, or NaN."""
        return self.sign * self.value if self.value < math.inf else math.nan

    @property
    def violation(self) -> float | None:
        """That of the best point, if there are constraints."""
        return None

    def point(self) -> Array | None:
        """The best point, as the objective got it. The array is the record's own."""
        if isinstance(self._best, tuple):
            request, index = self._best
            self._best = self._space.points(request, index, index + 1)[0, ...]
        return self._best

    def trace(self) -> Trace:
        """The improvements so far."""
        queries, values = self._columns()
        # After a resume, a query that was lost may be answered after later ones.
        return Trace(np.maximum.accumulate(queries).astype(int), self.sign * values)

    def note(self, request: Request, values: Array, spent: int, answers: Array) -> None:
        """Take in the first `values` of the `answers` to `request`, after `spent` queries."""
        found = _improvements(values, self.value, spent)
        if not found:
            return
        self.value, self._best = found[-1], (request, int(found[-2]) - spent - 1)
        self._trace.fromlist(found)
        if request.size * self._space.size > MAX_BATCH:  # too large to keep alive
            self.point()
        if len(self._trace) > 2 * MAX_TRACE:
            self._thin()

    def preview(
        self,
        point_at: Callable[[int], Array],
        start: int,
        values: Array,
        spent: int,
        answers: Array,
    ) -> Best | None:
        """The best point, and the trace's next entries, if the `values` from `start` on give any.

        This is for a checkpoint, which cannot wait until `note` has the whole request.
        `point_at` gives the point in any place of that.
        """
        found = _improvements(values, min(self.value, self._previewed), spent + start)
        if not found:
            return None
        self._previewed, index = found[-1], int(found[-2]) - spent - 1
        trace = Trace(np.array(found[::2], int), self.sign * np.array(found[1::2]))
        return Best(point_at(index), trace)

    def refute(self, refutation: Refutation, spent: int) -> bool:
        """Drop every reading below the lowest left, after `spent` queries. Whether any was held."""
        if self.value not in refutation.readings:
            return False
        x, value = self._space.outer(refutation.lowest.x), refutation.lowest.value
        queries, values = self._columns()
        keep = values > value
        since = min(queries[values == value].tolist(), default=spent)
        self._store(np.append(queries[keep], since), np.append(values[keep], value))
        self.value, self._previewed, self._best = value, math.inf, x
        return True

    def restore(self, summary: Summary) -> None:
        """Go on from the lowest point and the trace of an earlier run."""
        result = summary.result
        x, fun = result.lowest
        if math.isfinite(fun):
            self.value, self._best = self.sign * fun, x
            self._store(result.trace.queries, self.sign * result.trace.values)

    def _thin(self) -> None:
        """Keep the first entry, and the last in each of many equal spans of queries."""
        queries, values = self._columns()
        # Each width is a multiple of the earlier ones, or thinning again and again would open gaps.
        spans = queries // 2 ** math.ceil(math.log2(queries.max() / (MAX_TRACE // 2)))
        keep = np.append(np.diff(spans) > 0, True)
        keep[0] = True
        self._store(queries[keep], values[keep])

    def _columns(self) -> Array:
        return np.array(self._trace).reshape(-1, 2).T

    def _store(self, queries: Array, values: Array) -> None:
        self._trace = array("d", np.column_stack([queries, values]).astype(float).tobytes())


def _improvements(values: Array, best: float, spent: int) -> list[float]:
    """By turns, the count of queries and the value at each finite improvement on `best`."""
    found: list[float] = []
    numbers, at = values.tolist(), 0
    for value in numbers:
        if value < best and value > -math.inf:
            best, at = value, numbers.index(value, at)
            found += spent + at + 1, value
    return found
