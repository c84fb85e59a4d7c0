"""The best point of a run whose answers are vectors, with its answer."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from pgzoo._types import Array
from pgzoo.methods.core.requests import Refutation, Request
from pgzoo.oracles._outputs import Outputs
from pgzoo.run._record import MAX_TRACE, Best, Record
from pgzoo.run._result import Summary, Trace
from pgzoo.run._space import Space

_UNRANKED = math.inf, math.inf


class VectorRecord(Record):
    """Ranks by any violation beyond the tolerance, and then by the value.

    `value` stays infinite until a point is feasible, so that no target is met before.
    """

    def __init__(self, space: Space, sign: float, outputs: Outputs) -> None:
        super().__init__(space, sign)
        self._outputs = outputs
        self._rank = self._rank_previewed = _UNRANKED
        self._entries: list[tuple[float, float, float]] = []
        """The count of queries, the value and the violation at each improvement."""

    @property
    def fun(self) -> float:
        return self.sign * self._entries[-1][1] if self._entries else math.nan

    @property
    def violation(self) -> float | None:
        return (
            self._entries[-1][2] if self._entries and self._outputs.name == "constraints" else None
        )

    def trace(self) -> Trace:
        return self._as_trace(self._entries)

    def note(self, request: Request, values: Array, spent: int, answers: Array) -> None:
        index, rank, entries = self._improvements(values, answers, self._rank, spent)
        if entries:
            self._entries += entries
            self._adopt(self._point_of(request, index), answers[index].copy(), rank)
        if len(self._entries) > MAX_TRACE:
            self._entries = self._entries[:-1:2] + self._entries[-1:]

    def preview(
        self,
        point_at: Callable[[int], Array],
        start: int,
        values: Array,
        spent: int,
        answers: Array,
    ) -> Best | None:
        rival = min(self._rank, self._rank_previewed)
        index, rank, entries = self._improvements(values, answers, rival, spent + start)
        if not entries:
            return None
        self._rank_previewed = rank
        return Best(point_at(start + index), self._as_trace(entries), answers[index])

    def refute(self, refutation: Refutation, spent: int) -> bool:
        answer, (x, value) = refutation.answer, refutation.lowest
        assert answer is not None
        _, rank, (entry,) = self._improvements(
            np.array([value]), answer[None], _UNRANKED, spent - 1
        )
        feasible = self._outputs.settings().get("feasibility tolerance", math.inf)
        ranks = [(0.0 if each[2] <= feasible else each[2], each[1]) for each in self._entries]
        kept = [each for each, own in zip(self._entries, ranks, strict=True) if own >= rank]
        self._entries = kept if rank in ranks else [*kept, entry]
        self._rank_previewed = _UNRANKED
        self._adopt(self._space.outer(x), answer, rank)
        return True

    def restore(self, summary: Summary) -> None:
        result, trace = summary.result, summary.result.trace
        if summary.answer is not None:
            violations = np.zeros(len(trace)) if trace.violations is None else trace.violations
            columns = trace.queries, self.sign * trace.values, violations
            self._entries = list(zip(*(column.tolist() for column in columns), strict=True))
            excess = float(self._outputs.excesses(summary.answer[None])[0])
            self._adopt(result.x, summary.answer, (excess, self.sign * result.fun))

    def _adopt(self, x: Array, answer: Array, rank: tuple[float, float]) -> None:
        self._best, self.answer, self._rank = x, answer, rank
        self.value = math.inf if rank[0] else rank[1]

    def _point_of(self, request: Request, index: int) -> Array:
        return self._space.points(request, index, index + 1)[0, ...]

    def _improvements(
        self, values: Array, rows: Array, rank: tuple[float, float], spent: int
    ) -> tuple[int, tuple[float, float], list[tuple[float, float, float]]]:
        """The place and rank of the best of `rows`, and an entry for each that beats `rank`."""
        index, entries = 0, []
        excesses, violations = self._outputs.excesses(rows), self._outputs.violations(rows)
        for i, own in enumerate(zip(excesses.tolist(), values.tolist(), strict=False)):
            if own < rank and math.isfinite(own[1]):
                index, rank = i, own
                violation = 0.0 if violations is None else float(violations[i])
                entries.append((spent + i + 1.0, own[1], violation))
        return index, rank, entries

    def _as_trace(self, entries: list[tuple[float, float, float]]) -> Trace:
        queries, values, violations = np.array(entries).reshape(-1, 3).T.copy()
        constrained = self._outputs.name == "constraints"
        queries = np.maximum.accumulate(queries).astype(int)
        return Trace(queries, self.sign * values, violations if constrained else None)
