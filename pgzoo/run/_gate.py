"""The one gate: every query of a run is charged here, and every answer comes back here."""

from __future__ import annotations

import math
import zlib
from collections import deque
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from pgzoo._types import Array
from pgzoo.methods._requests import Derivatives, Purposes, Request
from pgzoo.methods._task import Part
from pgzoo.oracles._budget import Meter
from pgzoo.oracles._ledger import VALUES
from pgzoo.oracles._stack import Stack
from pgzoo.run._space import Space, batch_rows

if TYPE_CHECKING:
    from pgzoo.run._checkpoint import Checkpoint

MAX_TRACE = 10_000
_DEFERRED = 2**15  # below so many numbers, it is cheaper to keep a request than to copy its best


class Ticket(NamedTuple):
    """Queries that are paid for: call `getattr(oracle, kind)(*arguments)`."""

    kind: str
    arguments: tuple[Array, ...]
    start: int
    stop: int
    checks: list[int]
    """For a checkpoint: a checksum of each query, taken before the oracle can touch it."""


class Gate(Part):
    """Hands out one request at a time in tickets, and keeps the best point and the trace.

    Answers may arrive in any order. They take effect in the request's order, when it is closed.
    """

    def __init__(
        self, space: Space, oracle: Stack, meter: Meter, sign: float, constrained: bool
    ) -> None:
        self._space, self._oracle, self._meter = space, oracle, meter
        self._sign, self._constrained = sign, constrained
        self._most = batch_rows(space.size)
        self._checkpoint: Checkpoint | None = None
        self._request: Request | None = None
        self._answers: Array = np.empty(0)
        self._todo: deque[tuple[int, int]] = deque()
        self._in_flight = self._missing = 0
        self._best_at: tuple[Request, int] | None = None
        self.position = 0
        """Queries in the requests closed so far."""
        self.repeats = 0
        """Queries paid for beyond those, because a call was lost and made again."""
        self.answered = False
        """Whether any answer was finite."""
        self.best_value = math.inf
        self.best_x: Array | None = None
        self.trace_queries: list[int] = []
        self.trace_values: list[float] = []

    def record_in(self, checkpoint: Checkpoint) -> None:
        """Write charges and answers to `checkpoint`, and reuse the answers that it holds."""
        self._checkpoint = checkpoint

    def open(self, request: Request) -> None:
        """Make `request` the current one."""
        self._request = request
        self._missing = request.size
        self._answers = np.empty(request.size)
        self._answers.fill(math.nan)
        if self._checkpoint is None or not self._checkpoint.has_answers:
            self._todo.append((0, request.size))
            return
        for i in range(request.size):
            (check,) = _checksums(self._arguments(i, i + 1))
            answer = self._checkpoint.recall(self.position + i, check)
            if answer is not None:
                self._answers[i] = answer
                self._missing -= 1
            elif self._todo and self._todo[-1][1] == i:
                self._todo[-1] = (self._todo[-1][0], i + 1)
            else:
                self._todo.append((i, i + 1))

    @property
    def waiting(self) -> int:
        """How many of the request's queries are neither answered nor in flight."""
        return self._missing - self._in_flight

    def can_admit(self) -> bool:
        """Whether there is a query to make, and the budget could pay for it."""
        return bool(self._todo) and self._meter.can_pay(self._counted_as())

    def admit(self, most: int = 2**62, *, at_risk: bool = True) -> Ticket | None:
        """Pay for up to `most` queries; `None` if none is waiting or the budget is spent.

        Queries `at_risk` stay charged if the process dies before they are answered.
        """
        request = self._request
        if not self._todo or request is None:
            return None
        start, end = self._todo[0]
        count = min(end - start, most, self._most)
        arguments = self._arguments(start, start + count)
        purposes = _skip(request.purposes, start) if start else request.purposes
        paid = self._meter.charge(self._counted_as(), purposes, count)
        if not paid:
            return None
        if paid < count:
            arguments = (*arguments[:-1], arguments[-1][:paid])
        self._in_flight += paid
        if start + paid < end:
            self._todo[0] = (start + paid, end)
        else:
            self._todo.popleft()
        checks: list[int] = []
        if self._checkpoint is not None:
            checks = _checksums(arguments)
            if at_risk:
                self._checkpoint.log(self._meter, self._in_flight)
        return Ticket(request.kind, arguments, start, start + paid, checks)

    def answer(self, ticket: Ticket, answers: Array) -> None:
        """Take in the answers to `ticket`."""
        _, _, start, stop, checks = ticket
        self._answers[start:stop] = answers
        self._in_flight -= stop - start
        self._missing -= stop - start
        if self._checkpoint is not None:
            self._checkpoint.log(
                self._meter, self._in_flight, self.position + start, answers, checks
            )

    def fail(self, ticket: Ticket, *, skip: bool) -> None:
        """Count `ticket` as failed. Its queries answer NaN if `skip`, and else wait again."""
        count = ticket.stop - ticket.start
        self._meter.fail(count)
        if skip:
            self.answer(ticket, np.full(count, math.nan))
        else:
            self._in_flight -= count
            self._todo.appendleft((ticket.start, ticket.stop))

    def abandon(self) -> None:
        """Count whatever is still in flight as failed."""
        self._meter.fail(self._in_flight)
        self._in_flight = 0

    def close(self) -> Array | None:
        """End the request. Its answers, as values to minimise, or `None` if some are missing."""
        request, answers = self._request, self._answers
        if request is None:
            return None
        if request.kind == VALUES:
            for error in self._oracle.value_errors:
                answers = error._distort(answers, self.position)
        if self._sign < 0:
            answers = -answers
        if request.kind == VALUES:
            self._keep_best(request, answers)
        if not self.answered:
            self.answered = bool(np.isfinite(answers).any())
        self._request = None
        self.position += request.size
        if self._missing:
            self._todo.clear()
            return None
        return answers

    def best_point(self) -> Array | None:
        """The best point queried, as the objective got it. The array is the gate's own."""
        if self._best_at is not None:
            request, index = self._best_at
            self.best_x = self._space.points(request, index, index + 1)[0, ...]
            self._best_at = None
        return self.best_x

    def _keep_best(self, request: Request, values: Array) -> None:
        eligible = values[: request.feasible] if self._constrained else values
        best, index, before = self.best_value, -1, self.position + self.repeats + 1
        for i, value in enumerate(eligible.tolist()):
            if -math.inf < value < best:
                best, index = value, i
                self.trace_queries.append(before + i)
                self.trace_values.append(value)
        if index < 0:
            return
        self.best_value, self.best_x, self._best_at = best, None, (request, index)
        if request.size * self._space.size > _DEFERRED:
            self.best_point()
        while len(self.trace_queries) > MAX_TRACE:
            self._thin_trace()

    def _thin_trace(self) -> None:
        """Keep the first entry, and the last in each of many equal spans of queries."""
        queries = np.array(self.trace_queries)
        spans = queries * (MAX_TRACE // 2) // queries[-1]
        keep = np.append(np.diff(spans) > 0, True)
        keep[0] = True
        self.trace_queries = queries[keep].tolist()
        self.trace_values = np.array(self.trace_values)[keep].tolist()

    def _counted_as(self) -> str:
        if isinstance(self._request, Derivatives):
            return self._oracle.derivatives_count_as
        return VALUES

    def _arguments(self, start: int, stop: int) -> tuple[Array, ...]:
        request, space = self._request, self._space
        assert request is not None
        if isinstance(request, Derivatives):
            return space.outer(request.x), space.directions(request, start, stop)
        return (space.points(request, start, stop),)


def _skip(purposes: Purposes, count: int) -> Purposes:
    """The purposes of the queries after the first `count`."""
    for i, (purpose, share) in enumerate(purposes):
        if count < share:
            return ((purpose, share - count), *purposes[i + 1 :])
        count -= share
    return ()


def _checksums(arguments: tuple[Array, ...]) -> list[int]:
    def crc(array: Array, start: int) -> int:
        if array.itemsize > 8:  # a long double has padding bytes of no fixed value
            array = array.astype(np.float64)
        return zlib.crc32(np.ascontiguousarray(array).data, start)

    shared = crc(arguments[0], 0) if len(arguments) > 1 else 0
    return [crc(row, shared) for row in arguments[-1]]
