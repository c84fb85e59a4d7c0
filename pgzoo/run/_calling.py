"""Answering a run's tickets by calling its oracle: here, or on a pool of workers."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from pgzoo._errors import BadAnswer, BudgetExhausted, NeverStarted, OracleError, WorkerLost
from pgzoo._types import Array
from pgzoo.connectors._grace import Grace
from pgzoo.connectors._notes import Notes
from pgzoo.connectors._points import SHOWN, locate
from pgzoo.oracles._callables import is_batched, plain_call
from pgzoo.oracles._metered import charged_to
from pgzoo.run._driver import Run
from pgzoo.run._gate import ALL
from pgzoo.run._result import Status
from pgzoo.run._ticket import Ticket

if TYPE_CHECKING:
    from concurrent.futures import Future

    from pgzoo.connectors._workers import Pool

RESUBMISSIONS = 2
"""How often a query whose worker died is charged and sent again."""


class Caller:
    """Drives `run` to its end. `tick` is called after every answer."""

    def __init__(self, run: Run, oracle: Any, skip: bool, tick: Callable[[], None] | None) -> None:
        self._run, self._oracle, self._skip, self._tick = run, oracle, skip, tick
        self._fatal: Exception | None = None
        """What ends the run, once the calls in flight are back."""
        self._grace, self._notes = Grace(), Notes()
        self.last_failure: str | None = None

    def serially(self) -> None:
        """Call the oracle in this thread."""
        run, gate, oracle, tick = self._run, self._run.gate, self._oracle, self._tick
        most = ALL if is_batched(oracle) else 1
        call = plain_call(oracle) if tick is None and gate.takes_blocks else None
        while run.running:
            if call is not None and (failure := gate.call_block(call)):
                self._fail(failure[0], failure[0].arguments[0].flat[:SHOWN], failure[1])
                del failure
                if self._fatal is not None:
                    return self._stop(self._fatal)
            while ticket := gate.admit(most):
                try:
                    reply = getattr(oracle, ticket.kind)(*ticket.arguments)
                    answers = gate.read(ticket, reply)
                except Exception as error:
                    self._fail(ticket, gate.first_point(ticket).flat[:SHOWN], error)
                    if self._fatal is not None:
                        return self._stop(self._fatal)
                else:
                    gate.answer(ticket, answers)
                del ticket  # at large d every vector counts
                if tick is not None:
                    tick()
            run.advance()
        return None

    def in_parallel(self, pool: Pool) -> None:
        """Call the oracle on `pool`, a request at a time."""
        while self._run.running:
            self._answer_request(pool)
            if self._fatal is None:
                self._run.advance()
            else:
                self._stop(self._fatal)

    def _answer_request(self, pool: Pool) -> None:
        gate = self._run.gate
        most = max(1, -(-gate.waiting // pool.size)) if is_batched(self._oracle) else 1
        flying: dict[Future[Any], tuple[Ticket, Array]] = {}
        losses: Counter[int] = Counter()
        while True:
            while self._fatal is None and len(flying) < pool.size and (ticket := gate.admit(most)):
                head = ticket.arguments[0].flat[:SHOWN]
                try:
                    flying[pool.submit(ticket.kind, *ticket.arguments)] = ticket, head
                except OracleError as error:  # no worker is left
                    gate.withdraw(ticket)
                    self._fatal = error
            if not flying:
                return
            unserved = gate.waiting if gate.can_admit() else 0
            if most > 1:  # more workers would share a batch
                unserved += sum(sent.stop - sent.start - 1 for sent, _ in flying.values())
            done = pool.wait(flying, unserved, recall=self._fatal is not None or self._overdue())
            # Answers first: a Ctrl-C that a worker passes on must not drop its neighbours'.
            for future in sorted(done, key=lambda future: future.exception() is not None):
                self._collect(future, *flying.pop(future), losses)

    def _overdue(self) -> bool:
        budget = self._run.meter.budget
        return budget.seconds is not None and budget.ledger.seconds >= budget.seconds

    def _collect(
        self, future: Future[Any], ticket: Ticket, head: Array, losses: Counter[int]
    ) -> None:
        try:
            answers = self._run.gate.read(ticket, self._notes.receive(future.result()))
        except NeverStarted:
            self._run.gate.withdraw(ticket)
        except Exception as error:
            losses[ticket.start] += 1
            if isinstance(error, WorkerLost) and losses[ticket.start] <= RESUBMISSIONS:
                self._run.gate.fail(ticket, skip=False, cause=error)
            else:
                self._fail(ticket, head, error)
        else:
            self._run.gate.answer(ticket, answers)
        if self._tick is not None:
            self._tick()

    def _fail(self, ticket: Ticket, head: Array, error: Exception) -> None:
        """Count a failed call, and see whether it ends the run."""
        gate = self._run.gate
        if isinstance(error, BudgetExhausted):  # of a budget inside the objective
            if charged_to(self._oracle) is not None and error.answers is not None:
                gate.answer(ticket, error.answers)
                ticket.start += len(error.answers)
                gate.withdraw(ticket)
            self._fatal = self._fatal or error
            return
        if self._skip and ticket.checks:  # a checkpoint is about to keep the failure for good
            self._grace.wait(error)
        cause = error if isinstance(error, OracleError) else f"{type(error).__name__}: {error}"
        gate.fail(ticket, skip=self._skip, cause=cause)
        where = locate(ticket.arguments, head, self._run.names)
        self.last_failure = f"the objective failed: {cause}\n{where}"
        if not self._skip and self._fatal is None:
            kind = type(error) if type(error) in (BadAnswer, WorkerLost) else OracleError
            self._fatal = kind(self.last_failure)
            self._fatal.__cause__ = error

    def _stop(self, error: Exception) -> None:
        if not isinstance(error, BudgetExhausted):
            raise error
        self._run.finish(Status.BUDGET)
