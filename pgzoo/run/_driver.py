"""The one driver: steps a method from request to request, and decides when the run is over."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from pgzoo._errors import BudgetExhausted
from pgzoo._types import Array
from pgzoo.methods.auto import Auto
from pgzoo.methods.core import saved
from pgzoo.methods.core.requests import Asking, Points, Refutation
from pgzoo.methods.core.saved import Part
from pgzoo.methods.core.solver import Estimate, Halt, Method, Solver
from pgzoo.methods.core.task import Task
from pgzoo.methods.names import start_solver
from pgzoo.oracles._budget import Meter
from pgzoo.oracles._ledger import BASE
from pgzoo.oracles._names import Names
from pgzoo.run._findings import completed, in_user_units
from pgzoo.run._gate import Gate
from pgzoo.run._labels import named, names_in
from pgzoo.run._recorder import Recorder
from pgzoo.run._result import MESSAGES, Iteration, Result, Status, Summary
from pgzoo.run._space import Space, Start

_BY_TOLERANCE = (
    "The tolerance ended the run, and no minimum was shown. If the value's size is far below 1, "
    "give a smaller tolerance, or none."
)

_ESTIMATED = (
    "The objective is random, so x is an average of iterates, and fun the mean of fresh samples "
    "there."
)
_BY_LUCK = (
    "But the objective is random, and noise of deviation {:.2g} could explain that reading. "
    "With Stochastic, a target is met only on evidence."
)
_PERHAPS_BY_LUCK = "If the objective is random, noise could explain that reading."
_LUCK = 10.0  # deviations: the lowest of many owes four to luck, and they are roughly known


def _quietly(step: Callable[[Run], None]) -> Callable[[Run], None]:
    """`step` without numpy's warnings: methods look after their own infinities."""
    if not np.__version__.startswith("1."):  # the quicker way, which is not thread-safe before 2.0
        return np.errstate(all="ignore")(step)

    def quiet(run: Run) -> None:
        with np.errstate(all="ignore"):
            step(run)

    return quiet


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
    labels: dict[str, Any]
    """What the user calls the variables and the outputs."""


class Run(Part):
    """A run. Whoever has the oracle answers the tickets of its `gate`, and calls `advance`."""

    def __init__(self, setup: Setup, first: Start) -> None:
        self._setup = setup
        self._status = Status.RUNNING
        self._checkpoint: Recorder | None = None
        self._remarks: list[str] = []
        self._halt: Halt | None = None
        self._by_tolerance = False
        self._resumed: tuple[int, int] | None = None
        """The iterations and queries of an earlier run, if this one goes on from it."""
        self._reported: tuple[object, ...] | None = None
        """The numbers of the estimate that the checkpoint has."""
        self._on_evidence = setup.task.oracle.takes_samples and isinstance(setup.method, Auto)
        self._script: Asking[Status] | None = self._play(first)
        self.gate = Gate(setup.space, setup.task, setup.meter, setup.sign)
        self._record = self.gate.record
        self.solver = self._solver_at(first.point)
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
    def names(self) -> Names | None:
        """Those of the variables, if they have any."""
        return names_in(self._setup.labels)

    @property
    def running(self) -> bool:
        """Whether the run goes on."""
        return self._script is not None

    def record_in(self, checkpoint: Recorder) -> None:
        """Keep `checkpoint` up to date from now on."""
        self._checkpoint, self._remarks = checkpoint, checkpoint.remarks
        self.gate.record_in(checkpoint)

    def resume(self, state: Any, earlier: Result, x0: Array) -> bool:
        """Before `start`: go on from the `state` of an `earlier` run. Whether that was possible.

        If not, the method starts afresh from that run's best point, or from `x0` if it found
        nothing finite: the objective may have been repaired since.
        """
        fruitless = earlier.status is Status.NO_FINITE_VALUE
        if not fruitless:
            with contextlib.suppress(saved.LayoutError):
                saved.restore(self, state, self._setup.task.d)
                self._resumed = earlier.nit, earlier.nfev
                return True
        self.solver = self._solver_at(x0 if fruitless else earlier.x.copy())
        self.begun, self.nit, self.mark_value = False, earlier.nit, math.inf
        self.gate.position = self.mark_position = earlier.nfev
        self.gate.repeats = self.gate.width = 0
        self.gate.answered = earlier.nit > 0 and not fruitless
        return False

    @_quietly
    def start(self) -> None:
        """Come to the first request, or to the end."""
        self._send(None)

    @_quietly
    def advance(self) -> None:
        """Close the current request, and go on to the next one or to the end."""
        answers = self.gate.close()
        if answers is None:
            self.finish(Status.BUDGET)
        else:
            self._send(answers)

    def finish(self, status: Status) -> None:
        """End the run, keeping the answers that have come in."""
        if self.running:
            self.gate.abandon()
            with np.errstate(all="ignore"):
                self.gate.close()
            self.meter.clock()
            self._status, self._script = self._verdict(status), None
        if self._checkpoint is not None:
            self._checkpoint.close(self.summary())
            self._checkpoint = None

    def release(self) -> None:
        """Stop, and leave the checkpoint as it stood at the last answer."""
        if self._checkpoint is not None:
            self._checkpoint.close()
            self._checkpoint = None
        self.finish(Status.INTERRUPTED)

    def result(self) -> Result:
        """The run so far."""
        return named(self.summary().result, self._setup.labels)

    def summary(self) -> Summary:
        """The run so far, with all that a checkpoint needs to go on from it."""
        if self.running:
            self.meter.clock()
        (iterate, best, fun), answer = self._points(), self._record.answer
        findings, estimate, lowest = self._findings(best), self._estimate(), None
        if estimate is not None:
            point = self._record.point()
            lowest = (iterate if point is None else point).copy(), self._record.fun
        remarks = self._own_remarks() + findings.pop("remarks", [])
        result = Result(
            x=best,
            fun=fun,
            iterate=iterate,
            nfev=self.meter.ledger.queries,
            nit=self.nit,
            status=self._status,
            message=" ".join([MESSAGES[self._status], *remarks, *self._remarks]),
            seed=self._setup.task.seed,
            trace=self._record.trace(),
            ledger=self.meter.ledger._copy(),
            fun_error=None if estimate is None else estimate.error,
            _lowest=lowest,
        )
        outage, result = self._halt is Halt.OUTAGE, completed(result, answer, findings)
        return Summary(result, " ".join(remarks), outage, answer, findings)

    def _findings(self, x: Array) -> dict[str, Any]:
        if self._setup.task.oracle.outputs is None:
            return {}
        space = self._setup.space
        with np.errstate(all="ignore"):
            return in_user_units(
                self.solver.findings(space.inner(x), self._record.answer), space, x
            )

    def _own_remarks(self) -> list[str]:
        by_tolerance = self._by_tolerance and self._status is Status.CONVERGED
        remarks = self.solver.remarks()
        if self._estimate() is not None:
            remarks = [_ESTIMATED, *remarks]
        elif self._status is Status.TARGET and not self._is_clear_hit():
            noise = self.solver.noise
            remarks = [_BY_LUCK.format(noise) if noise > 0 else _PERHAPS_BY_LUCK, *remarks]
        return [_BY_TOLERANCE] * by_tolerance + remarks

    def _estimate(self) -> Estimate | None:
        """The engine's, unless one reading has met the target and ended the run."""
        return (
            None
            if self._status is Status.TARGET and not self._on_evidence
            else self.solver.estimate()
        )

    def _meets_target(self) -> bool:
        estimate = self.solver.estimate() if self._on_evidence else None
        if estimate is not None:
            return estimate.at_worst <= self._setup.target
        return (
            self._is_clear_hit() if self._on_evidence else self._record.value <= self._setup.target
        )

    def _is_clear_hit(self) -> bool:
        return self._record.value + _LUCK * self.solver.noise <= self._setup.target

    def _solver_at(self, point: Array) -> Solver:
        task, x = self._setup.task, self._setup.space.inner(point)
        # With every variable pinned, the value at x0 is all that there is to find.
        idle = not task.d and task.oracle.outputs is None
        return Solver(task, x) if idle else start_solver(self._setup.method, task, x)

    def _send(self, answers: Any) -> None:
        if self._meets_target():
            self.finish(Status.TARGET)
        if self._script is None:
            return
        try:
            request = self._script.send(answers)
            while isinstance(request, Refutation):
                self._refute(request)
                request = self._script.send(np.empty(0))
            self.gate.open(request)
        except StopIteration as end:
            self.finish(end.value)
        except BudgetExhausted:  # by a surrogate
            self.finish(Status.BUDGET)

    def _refute(self, refutation: Refutation) -> None:
        changed = self._record.refute(refutation, self.meter.ledger.queries)
        if changed and self._checkpoint is not None:
            self._checkpoint.revise(self.summary())

    def _play(self, first: Start) -> Asking[Status]:
        """The whole run, as its requests."""
        setup, halt, value = self._setup, None, None
        if not self.begun and setup.task.oracle.has_values:
            restarted = self.gate.position > 0
            value = (yield Points((self.solver.x,), BASE) if restarted else first)[0]
            value = value if value.ndim else float(value)
        del first  # at large d every vector counts
        if setup.task.d == 0 and setup.task.oracle.outputs is None:
            return Status.CONVERGED
        if not self.begun and setup.max_iterations:
            halt = yield from self.solver.begin(value)
            self.begun = True
        while halt is None:
            if self.nit >= setup.max_iterations:
                return Status.MAX_ITERATIONS
            halt = yield from self.solver.iterate()
            self.nit += 1
            checkpoint = self._checkpoint
            if halt is None and checkpoint is not None and checkpoint.replaying:
                continue  # an earlier run has been through the rest of this
            if halt is None and setup.tolerance is not None and self._settled(setup.tolerance):
                halt, self._by_tolerance = Halt.CONVERGED, True
            if halt is None and checkpoint is not None and not self.solver.in_doubt:
                self._record_iteration(checkpoint)
            if setup.callback is None or (halt is None and self._is_resumed_here):
                continue
            if self._callback_stops(setup.callback):
                return Status.CALLBACK
        self._halt = halt
        return Status.STALLED if halt is Halt.OUTAGE else Status[halt.name]

    @property
    def _is_resumed_here(self) -> bool:
        return (self.nit, self.meter.ledger.queries) == self._resumed

    def _record_iteration(self, checkpoint: Recorder) -> None:
        """Take a snapshot, unless that is dear and the answers alone would lead back to here."""
        task, estimate = self._setup.task, self.solver.estimate()
        reported, self._reported = self._reported, None if estimate is None else estimate[1:]
        # A prior may be dear or random, and the tolerance needs the best value as it was then.
        if checkpoint.due or task.hints or task.models or self.mark_position == self.gate.position:
            checkpoint.save(self.summary(), saved.save(self))
        elif reported != self._reported:
            checkpoint.revise(self.summary())
        else:
            checkpoint.count(self.meter, self.nit)

    def _verdict(self, status: Status) -> Status:
        """`status`, unless what the run found says more."""
        if status in (Status.ERROR, Status.INTERRUPTED) or not self.meter.ledger.queries:
            return status
        if self._meets_target():
            return Status.TARGET
        has_values = self._setup.task.oracle.has_values
        found = not math.isnan(self._record.fun) if has_values else self.gate.answered
        return status if found else Status.NO_FINITE_VALUE

    def _settled(self, tolerance: float) -> bool:
        position, best = self.gate.position, self._record.value
        if self.solver.estimate() is not None:  # the lowest of random values says nothing
            return False
        if self.solver.in_doubt or position < self.mark_position + 3 * self._setup.task.d + 20:
            return False
        gain = self.mark_value - best
        self.mark_position, self.mark_value = position, best
        return gain <= tolerance * max(abs(best), 1.0)

    def _points(self) -> tuple[Array, Array, float]:
        """Fresh copies of the iterate and of the point to report, and the value there."""
        space, estimate = self._setup.space, self._estimate()
        iterate = space.outer(self.solver.x)
        if estimate is not None:
            return iterate, space.outer(estimate.x), self._setup.sign * estimate.value
        best = self._record.point()
        return iterate, (iterate if best is None else best).copy(), self._record.fun

    def _callback_stops(self, callback: Callable[[Iteration], object]) -> bool:
        nfev = self.meter.ledger.queries
        try:
            callback(Iteration(*self._points(), self.nit, nfev))
        except StopIteration:
            return True
        return False
