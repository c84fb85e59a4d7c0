"""The one driver: steps a method from request to request, and decides when the run is over."""

from __future__ import annotations

import math
from collections.abc import Callable, Generator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from pgzoo._errors import BudgetExhausted
from pgzoo._types import Array
from pgzoo.methods._requests import Request
from pgzoo.methods._task import Halt, Method, Part, Task
from pgzoo.oracles._budget import Meter
from pgzoo.run._gate import Gate
from pgzoo.run._result import MESSAGES, Iteration, Result, Status, Trace
from pgzoo.run._space import Space, Start

if TYPE_CHECKING:
    from pgzoo.run._checkpoint import Checkpoint


@dataclass(frozen=True)
class Setup:
    """A run's checked arguments."""

    task: Task
    space: Space
    meter: Meter
    method: Method
    sign: float
    """-1 to maximise. The target, like every value past the gate, is multiplied by it."""
    target: float
    max_iterations: float
    tolerance: float | None
    callback: Callable[[Iteration], object] | None


class Run(Part):
    """A run. Whoever has the oracle answers the tickets of its `gate`, and calls `advance`."""

    def __init__(self, setup: Setup, first: Start) -> None:
        self._setup = setup
        self._status = Status.RUNNING
        self._checkpoint: Checkpoint | None = None
        self._script: Generator[Request | None, Any, Status] | None = None
        self.gate = Gate(
            setup.space, setup.task.oracle, setup.meter, setup.sign, setup.task.project is not None
        )
        self._first: Start | None = first
        self.solver = setup.method._solver(setup.task, setup.space.inner(first.point))
        self.begun = False
        self.nit = 0
        self.mark_position = 0
        self.mark_value = math.inf
        """The best value at the start of the window that `tolerance` looks at."""

    @property
    def meter(self) -> Meter:
        """The run's account."""
        return self._setup.meter

    @property
    def running(self) -> bool:
        """Whether the run goes on."""
        return self._status is Status.RUNNING

    def start(self, checkpoint: Checkpoint | None) -> None:
        """Resume from `checkpoint` if it holds a run, and come to the first request."""
        if checkpoint is not None and self._first is not None:
            checkpoint.begin(self, self._setup, self._first.point)
            self.gate.record_in(checkpoint)
            self._checkpoint = checkpoint
        if self.begun:
            self._first = None
        self._script = self._play()
        self.advance(first=True)

    def advance(self, *, first: bool = False) -> None:
        """Close the current request, and go on to the next one or to the end."""
        script, setup = self._script, self._setup
        assert script is not None
        try:
            with np.errstate(all="ignore"):  # methods look after their own infinities
                answers = self.gate.close()
                if self.gate.best_value <= setup.target:
                    raise StopIteration(Status.TARGET)
                if answers is None and not first:
                    raise StopIteration(Status.BUDGET)
                request = script.send(answers)
            while request is None:  # an iteration has ended
                if setup.callback is not None and self._callback_stops(setup.callback):
                    raise StopIteration(Status.CALLBACK)
                with np.errstate(all="ignore"):
                    request = next(script)
        except StopIteration as end:
            self.finish(end.value)
        except BudgetExhausted:
            self.finish(Status.BUDGET)
        else:
            self.gate.open(request)

    def finish(self, status: Status) -> None:
        """End the run, keeping the answers that have come in."""
        if not self.running:
            return
        self.gate.abandon()
        with np.errstate(all="ignore"):
            self.gate.close()
        if status not in (Status.ERROR, Status.INTERRUPTED):
            if self.gate.best_value <= self._setup.target:
                status = Status.TARGET
            elif self._setup.meter.ledger.queries and not self.gate.answered:
                status = Status.NO_FINITE_VALUE
        self._status, self._script = status, None
        self._setup.meter.clock()
        if self._checkpoint is not None:
            self._checkpoint.close(self.result())

    def release(self) -> None:
        """Stop, and leave the checkpoint as it stood at the last answer."""
        if self._checkpoint is not None:
            self._checkpoint.close()
            self._checkpoint = None
        self.finish(Status.INTERRUPTED)

    def result(self) -> Result:
        """The run so far."""
        setup, gate = self._setup, self.gate
        if self.running:
            setup.meter.clock()
        iterate = self._iterate()
        best = gate.best_point()
        return Result(
            x=(iterate if best is None else best).copy(),
            fun=self.best_fun,
            iterate=iterate,
            nfev=setup.meter.ledger.queries,
            nit=self.nit,
            status=self._status,
            message=MESSAGES[self._status],
            seed=setup.task.seed,
            trace=Trace(
                np.array(gate.trace_queries, int), setup.sign * np.array(gate.trace_values)
            ),
            ledger=setup.meter.ledger._copy(),
        )

    @property
    def best_fun(self) -> float:
        """The best value so far, with the user's sign."""
        value = self.gate.best_value
        return self._setup.sign * value if value < math.inf else math.nan

    def _play(self) -> Generator[Request | None, Any, Status]:
        """The whole run: its requests, and `None` at the end of each iteration."""
        setup, halt = self._setup, None
        if not self.begun:
            value = float((yield self._first)[0]) if setup.task.oracle.has_values else None
            self._first = None
            if setup.task.d == 0:
                return Status.CONVERGED
            if setup.max_iterations == 0:
                return Status.MAX_ITERATIONS
            halt = yield from self.solver.begin(value)
            self.begun = True
        while halt is None:
            if self.nit >= setup.max_iterations:
                return Status.MAX_ITERATIONS
            halt = yield from self.solver.iterate()
            self.nit += 1
            if setup.tolerance is not None and self._settled(setup.tolerance):
                halt = halt or Halt.CONVERGED
            if halt is None and self._checkpoint is not None:
                self.gate.repeats = max(0, setup.meter.ledger.queries - self.gate.position)
                self._checkpoint.save(self)
            if setup.callback is not None:
                yield None
        return Status[halt.name]

    def _settled(self, tolerance: float) -> bool:
        gate = self.gate
        if gate.position < self.mark_position + 3 * self._setup.task.d + 20:
            return False
        gain = self.mark_value - gate.best_value
        self.mark_position, self.mark_value = gate.position, gate.best_value
        return gain <= tolerance * max(abs(gate.best_value), 1.0)

    def _iterate(self) -> Array:
        return self._setup.space.outer(self.solver.x)

    def _callback_stops(self, callback: Callable[[Iteration], object]) -> bool:
        x, best = self._iterate(), self.gate.best_point()
        nfev = self._setup.meter.ledger.queries
        try:
            callback(
                Iteration(x, (x if best is None else best).copy(), self.best_fun, self.nit, nfev)
            )
        except StopIteration:
            return True
        return False
