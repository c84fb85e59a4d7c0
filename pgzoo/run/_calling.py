"""Answering a run's tickets by calling its oracle: here, or on a pool of workers."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from pgzoo._errors import BadAnswer, BudgetExhausted, OracleError, WorkerLost
from pgzoo.oracles._answers import several_numbers
from pgzoo.oracles._callables import is_batched
from pgzoo.run._driver import Run
from pgzoo.run._gate import Ticket
from pgzoo.run._result import Status

if TYPE_CHECKING:
    from concurrent.futures import Future

    from pgzoo.connectors._workers import Pool

RESUBMISSIONS = 2
"""How often a query whose worker died is charged and sent again."""


class Caller:
    """Drives `run` to its end. `tick` is called after every answer."""

    def __init__(self, run: Run, oracle: Any, skip: bool, tick: Callable[[], None] | None) -> None:
        self._run, self._oracle, self._skip, self._tick = run, oracle, skip, tick
        self.last_failure: OracleError | None = None

    def serially(self) -> None:
        """Call the oracle in this thread."""
        run, gate, oracle, tick = self._run, self._run.gate, self._oracle, self._tick
        most = 2**62 if is_batched(oracle) else 1
        while run.running:
            ticket = gate.admit(most)
            if ticket is None:
                run.advance()
                continue
            try:
                reply = getattr(oracle, ticket.kind)(*ticket.arguments)
                answers = several_numbers(reply, ticket.stop - ticket.start)
            except BudgetExhausted:  # of a budget inside the objective
                run.finish(Status.BUDGET)
            except Exception as error:
                if (failure := self._fail(ticket, error)) is not None:
                    raise failure from failure.__cause__
            else:
                gate.answer(ticket, answers)
            del ticket  # at large d every vector counts
            if tick is not None:
                tick()

    def in_parallel(self, pool: Pool) -> None:
        """Call the oracle on `pool`, a request at a time."""
        while self._run.running:
            self._answer_request(pool)
            self._run.advance()

    def _answer_request(self, pool: Pool) -> None:
        from concurrent.futures import FIRST_COMPLETED, wait

        gate = self._run.gate
        most = max(1, -(-gate.waiting // pool.size)) if is_batched(self._oracle) else 1
        flying: dict[Future[Any], Ticket] = {}
        losses: dict[int, int] = {}
        fatal: OracleError | None = None
        while True:
            while fatal is None and len(flying) < pool.size and (ticket := gate.admit(most)):
                flying[pool.submit(ticket.kind, *ticket.arguments)] = ticket
            if not flying:
                break
            done = wait(flying, return_when=FIRST_COMPLETED).done
            # Answers first: a Ctrl-C that a worker passes on must not drop its neighbours'.
            for future in sorted(done, key=lambda future: future.exception() is not None):
                ticket = flying.pop(future)
                try:
                    answers = several_numbers(future.result(), ticket.stop - ticket.start)
                except Exception as error:
                    losses[ticket.start] = losses.get(ticket.start, 0) + 1
                    if isinstance(error, WorkerLost) and losses[ticket.start] <= RESUBMISSIONS:
                        gate.fail(ticket, skip=False)
                    elif (failure := self._fail(ticket, error)) is not None:
                        fatal = fatal or failure
                else:
                    gate.answer(ticket, answers)
                if self._tick is not None:
                    self._tick()
        if fatal is not None:
            raise fatal

    def _fail(self, ticket: Ticket, error: Exception) -> OracleError | None:
        """Count a failed call. The error that ends the run, unless failures are skipped."""
        self._run.gate.fail(ticket, skip=self._skip)
        cause = error if isinstance(error, OracleError) else f"{type(error).__name__}: {error}"
        kind = type(error) if type(error) in (BadAnswer, WorkerLost) else OracleError
        failure = kind(f"the objective failed: {cause}")
        failure.__cause__ = error
        self.last_failure = failure
        return None if self._skip else failure
