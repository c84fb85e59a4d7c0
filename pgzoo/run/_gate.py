"""The one gate: every query of a run is charged here, and every answer comes back here."""

from __future__ import annotations

import itertools
import math
from collections import deque
from collections.abc import Callable, Iterable
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from pgzoo._errors import CheckpointError
from pgzoo._types import Array
from pgzoo.methods.core.requests import Derivatives, Request
from pgzoo.methods.core.saved import Part
from pgzoo.methods.core.task import Task
from pgzoo.oracles._answers import one_number, several_numbers, several_vectors
from pgzoo.oracles._budget import Meter
from pgzoo.oracles._ledger import VALUES
from pgzoo.run._record import Record
from pgzoo.run._recorder import Recorder
from pgzoo.run._space import Space, batch_rows
from pgzoo.run._ticket import ProbeChecksums, Ticket, checksums, fresh_samples, has_checksum
from pgzoo.run._vector_record import VectorRecord

if TYPE_CHECKING:
    from pgzoo.run._log import Log

ALL = 2**62
_BLOCK = 2**16
"""Points that go out singly are made so many numbers at a time."""
_NONE_READY = -1, np.empty(0)


class Gate(Part):
    """Hands out one request at a time in tickets, and collects the answers.

    Answers may arrive in any order. They take effect in the request's order, when it is closed.
    """

    def __init__(self, space: Space, task: Task, meter: Meter, sign: float) -> None:
        self._space, self._oracle, self._meter = space, task.oracle, meter
        self._sign, self._seed, self._constrained = sign, task.seed, task.project is not None
        outputs = task.oracle.outputs
        self._record = (
            Record(space, sign) if outputs is None else VectorRecord(space, sign, outputs)
        )
        self._most = batch_rows(space.size)
        self._block = max(1, _BLOCK // space.size)
        self._ready: tuple[int, Array] = _NONE_READY
        self._checkpoint: Recorder | None = None
        self._probe_checksums = ProbeChecksums()
        self._table: Log | None = None
        self._request: Request | None = None
        self._counted_as = VALUES
        self._answers: Array = np.empty(0)
        self._todo: deque[tuple[int, int]] = deque()
        self._in_flight = self._missing = 0
        self._latest = slice(0, 0)
        self.position = 0
        """Queries in the requests closed so far."""
        self.repeats = 0
        """Queries paid for beyond those, because an answer was lost or could not be replayed."""
        self.answered = False
        """Whether any answer was finite."""
        self.width = 0
        """The length of a vector answer, once there has been one."""

    @property
    def record(self) -> Record:
        """The best of the closed requests."""
        return self._record

    @property
    def waiting(self) -> int:
        """How many of the request's queries are neither answered nor in flight."""
        return self._missing - self._in_flight

    def latest_values(self) -> Array:
        """Those of the last answers that may be the best. The record has them once they close."""
        if self._request is None:
            return np.empty(0)
        with np.errstate(all="ignore"):
            return self._as_seen(self._request, self._latest.start, self._answers[self._latest])[1]

    def record_in(self, checkpoint: Recorder) -> None:
        """Write charges and answers to `checkpoint`, and reuse the answers that it holds."""
        self._checkpoint = checkpoint

    def log_in(self, log: Log) -> None:
        """Give each query from now on a row in `log`."""
        log.begin(self._meter.ledger)
        self._table = log

    def open(self, request: Request) -> None:
        """Make `request` the current one."""
        scalar = self._oracle.merit is None
        answers = np.empty(request.size if scalar else (request.size, self.width or 1))
        answers.fill(math.nan)
        self._request, self._answers, self._missing = request, answers, request.size
        self._latest = slice(0, 0)
        self._counted_as = VALUES if request.kind == VALUES else self._oracle.derivatives_count_as
        if self._checkpoint is not None and self._checkpoint.held:
            self._replay(request, self._checkpoint)
        elif request.size:
            self._todo.append((0, request.size))

    def can_admit(self) -> bool:
        """Whether there is a query to make, and the budget could pay for it."""
        return bool(self._todo) and self._meter.can_pay(self._counted_as)

    def admit(self, most: int = ALL, *, at_risk: bool = True) -> Ticket | None:
        """Pay for up to `most` queries; `None` if none is waiting or the budget is spent.

        Queries `at_risk` stay charged if the process dies before they are answered.
        """
        request, todo = self._request, self._todo
        if not todo or request is None:
            return None
        start, end = todo[0]
        count = end - start
        if count > most or count > self._most:
            count = min(most, self._most)
        arguments = self._arguments(request, start, start + count)
        paid = self._meter.charge(self._counted_as, request.purposes, count, start)
        if not paid:
            return None
        self._in_flight += paid
        if start + paid < end:
            todo[0] = (start + paid, end)
        else:
            todo.popleft()
        ticket = Ticket(request.kind, arguments, start, start + count)
        if paid < count:
            ticket.shorten(paid)
        if self._table is not None:
            self._table.sent(ticket)
        if self._checkpoint is not None:
            if self._space.as_they_are:
                ticket.checks = self._probe_checksums.of(ticket, request)
            else:
                ticket.checks = checksums(ticket.kind, ticket.arguments)
            try:
                if at_risk:
                    self._checkpoint.log(self._meter, self._in_flight)
            except CheckpointError:
                self.withdraw(ticket)
                raise
        return ticket

    @property
    def takes_blocks(self) -> bool:
        """Whether `call_block` may be used: nobody watches the account from query to query."""
        watched = self._checkpoint is not None or self._table is not None
        return self._meter.private and not watched and self._oracle.merit is None

    def call_block(self, call: Callable[..., Any]) -> tuple[Ticket, Exception] | None:
        """Pay for a fresh request at once, as far as the budget goes, and `call` on each query.

        Whatever stops that, the ledger is left with the calls that were begun. If one fails, this
        returns its ticket, which is still in flight, and the error. The other queries then wait.
        """
        request, meter = self._request, self._meter
        assert request is not None
        answers: list[float] = []
        begun, mark = 0, meter.mark()
        try:
            paid = meter.charge(VALUES, request.purposes, request.size)
            while begun < paid:
                for query in self._queries(request, begun, min(begun + self._block, paid)):
                    begun += 1  # no signal is handled between this and the call
                    answer = call(*query)
                    answers.append(answer if isinstance(answer, float) else one_number(answer))
                del query  # at large d every vector counts
            self._settle(request, answers, begun)
        except BaseException as error:
            meter.rewind(mark)
            meter.charge(VALUES, request.purposes, begun)
            self._settle(request, answers, begun)
            if begun == len(answers) or not isinstance(error, Exception):
                raise
            return Ticket(
                VALUES, self._arguments(request, begun - 1, begun), begun - 1, begun
            ), error
        return None

    def read(self, ticket: Ticket, reply: Any) -> Array:
        """The answers in the oracle's `reply` to `ticket`. Anything else is a `BadAnswer`."""
        if self._oracle.merit is None:
            return several_numbers(reply, ticket.stop - ticket.start)
        if self._oracle.outputs is not None:
            return self._oracle.outputs.rows(reply, ticket.stop - ticket.start, self.width)
        return several_vectors(reply, ticket.stop - ticket.start, self.width)

    def first_point(self, ticket: Ticket) -> Array:
        """That of `ticket` as it was sent, whatever the oracle has done to it since."""
        assert self._request is not None
        return self._arguments(self._request, ticket.start, ticket.start + 1)[0]

    def answer(self, ticket: Ticket, answers: Array) -> None:
        """Take in the answers to `ticket`, or to its first queries."""
        start, count = ticket.start, len(answers)
        self._store(start, answers)
        self._in_flight -= count
        if self._table is not None:  # first, so that no answer in a checkpoint lacks its row
            self._tabulate(self._table, start, count)
        if self._checkpoint is not None and ticket.checks:
            self._log(self._checkpoint, ticket, answers, ticket.checks)

    def fail(self, ticket: Ticket, *, skip: bool, cause: object = "") -> None:
        """Count `ticket` as failed. Its queries answer NaN if `skip`, and else wait again."""
        self._meter.fail(ticket.stop - ticket.start)
        if self._table is not None:
            self._table.failed(range(ticket.start, ticket.stop), str(cause))
        if skip:
            self.answer(ticket, np.full(ticket.stop - ticket.start, math.nan))
        else:
            self._put_back(ticket)

    def withdraw(self, ticket: Ticket) -> None:
        """Refund `ticket`, whose queries never reached the black box."""
        assert self._request is not None
        count = ticket.stop - ticket.start
        self._meter.refund(self._counted_as, self._request.purposes, count, ticket.start)
        if self._table is not None:
            self._table.withdrawn(ticket)
        self._put_back(ticket)

    def abandon(self) -> None:
        """Count whatever is still in flight as failed."""
        lost, self._in_flight = self._in_flight, 0
        self._meter.fail(lost)
        if self._table is not None:
            self._table.close(self._meter.ledger)

    def close(self) -> Array | None:
        """End the request. Its answers, numbers to minimise, or `None` if some are missing."""
        request, answers = self._request, self._answers
        if request is None:
            return None
        if self._checkpoint is not None or self._meter.ledger.failed:
            spent = self._meter.ledger.queries - (self._checkpoint.held if self._checkpoint else 0)
            self.repeats = max(self.repeats, spent - self.position - request.size)
        answers, eligible = self._as_seen(request, 0, answers)
        self._record.note(request, eligible, self.position + self.repeats, answers)
        if not self.answered:
            self.answered = bool(np.isfinite(answers).any())
        self._request, self._ready = None, _NONE_READY
        self.position += request.size
        if self._missing:
            self._todo.clear()
            return None
        return answers

    def _queries(self, request: Request, start: int, stop: int) -> Iterable[tuple[Any, ...]]:
        points = self._space.points(request, start, stop)
        if not self._oracle.takes_samples:
            return zip(points)
        return zip(points, self._samples(request, start, stop).tolist(), strict=True)

    def _settle(self, request: Request, answers: list[float], begun: int) -> None:
        """Take in a block's `answers`. This may be done again, after a signal has cut it short."""
        count = len(answers)
        if count == 1:  # in a fraction of the time that a list takes
            self._answers[0] = answers[0]
        else:
            self._answers[:count] = answers
        self._missing, self._in_flight = request.size - count, begun - count
        self._todo.clear()
        if begun < request.size:
            self._todo.append((begun, request.size))

    def _store(self, start: int, answers: Array) -> None:
        if answers.ndim == 2 and not self.width and len(answers):
            self.width = answers.shape[1]
            self._answers = np.full((len(self._answers), self.width), math.nan)
        places = self._latest = slice(start, start + len(answers))
        flat = answers.ndim < self._answers.ndim  # then a lone NaN fills its row
        self._answers[places] = answers[:, None] if flat else answers
        self._missing -= len(answers)

    def _as_seen(self, request: Request, start: int, answers: Array) -> tuple[Array, Array]:
        """The `answers` from `start` on as the method sees them, and values that may be the best.

        The method sees a vector as it came, since only it knows which entry `maximize` negates.
        """
        merit = self._oracle.merit
        values = answers
        if merit is not None:
            values = merit(answers) if self.width else np.full(len(answers), math.nan)
        if request.kind == VALUES:
            for error in self._oracle.value_errors:
                values = error._distort(values, self.position + start)
        if self._sign < 0:
            values = -values
        seen = values if merit is None else answers
        if request.kind == VALUES and not self._constrained:
            return seen, values
        return seen, values[: max(0, request.feasible - start)]

    def _tabulate(self, log: Log, start: int, count: int) -> None:
        assert self._request is not None
        stored = self._answers[start : start + count]
        with np.errstate(all="ignore"):
            seen, values = self._as_seen(self._request, start, stored)
        log.answered(start, self._sign * (seen if seen.ndim == 1 else values), stored)

    def _log(self, checkpoint: Recorder, ticket: Ticket, answers: Array, checks: list[int]) -> None:
        request, start = self._request, ticket.start
        assert request is not None

        def point_at(index: int) -> Array:
            """The one that was sent, unless the oracle has written into it."""
            query = tuple(part[index - start : index - start + 1] for part in ticket.arguments)
            if has_checksum(query, checks[index - start]):
                return query[0].reshape(self._space.shape)
            return self._space.points(request, index, index + 1)[0, ...]

        with np.errstate(all="ignore"):
            stored = self._answers[start : start + len(answers)]
            eligible = self._as_seen(request, start, stored)[1]
            spent = self.position + self.repeats
            best = self._record.preview(point_at, start, eligible, spent, stored)
        rows = list(zip(itertools.count(self.position + start), answers.tolist(), checks))
        checkpoint.log(self._meter, self._in_flight, rows, best)

    def _arguments(self, request: Request, start: int, stop: int) -> tuple[Array, ...]:
        if isinstance(request, Derivatives):
            return self._space.outer(request.x), self._space.directions(request, start, stop)
        points = self._points(request, start, stop)
        if not self._oracle.takes_samples:
            return (points,)
        return points, self._samples(request, start, stop)

    def _samples(self, request: Request, start: int, stop: int) -> Array:
        if request.samples is None:
            return fresh_samples(self._seed, self.position + start, stop - start)
        return request.samples[start:stop].copy()

    def _points(self, request: Request, start: int, stop: int) -> Array:
        if stop - start > 1 or request.size == 1 or self._block < 2:
            return self._space.points(request, start, stop)
        first, ready = self._ready
        if first != start or not len(ready):  # each row is given out once, as it may be overwritten
            ready = self._space.points(request, start, min(start + self._block, request.size))
        self._ready = stop, ready[1:]
        return ready[:1]

    def _put_back(self, ticket: Ticket) -> None:
        self._in_flight -= ticket.stop - ticket.start
        self._todo.appendleft((ticket.start, ticket.stop))

    def _replay(self, request: Request, checkpoint: Recorder) -> None:
        """Take the answers that `checkpoint` has, and queue the other queries."""
        todo = self._todo
        for i in range(request.size):
            answer = None
            if checkpoint.held:
                fits = partial(has_checksum, self._arguments(request, i, i + 1))
                answer = checkpoint.recall(self.position + i, fits)
            if answer is not None:
                self._store(i, np.array([answer]))
            elif todo and todo[-1][1] == i:
                todo[-1] = (todo[-1][0], i + 1)
            else:
                todo.append((i, i + 1))
