"""`minimize` and `maximize`: a run whose loop is ours."""

from __future__ import annotations

import contextlib
import dataclasses
import os
from collections import deque
from collections.abc import Callable
from typing import Any

from pgzoo import _checks
from pgzoo.methods.core.solver import Method
from pgzoo.oracles._budget import Budget
from pgzoo.oracles._constrained import Constrained, Constraints
from pgzoo.oracles._outputs import vector_oracle
from pgzoo.oracles._stack import Stack, take_apart, vector_stack
from pgzoo.run._calling import Caller
from pgzoo.run._naming import Naming, with_its_constraints
from pgzoo.run._result import Iteration, Result
from pgzoo.run._setup import keeping_result, start_run


@_checks.spell_checked
def minimize(
    objective: Any,
    x0: Any,
    *,
    budget: int | Budget,
    method: str | Method = "auto",
    prior: Any = None,
    bounds: Any = None,
    project: Callable[[Any], Any] | None = None,
    scale: Any = None,
    target: float | None = None,
    max_iterations: int | None = None,
    tolerance: float | None = None,
    seed: int | None = None,
    callback: Callable[[Iteration], object] | None = None,
    workers: Any = None,
    checkpoint: str | os.PathLike[str] | None = None,
    tag: str | None = None,
    log: str | os.PathLike[str] | None = None,
    on_error: str = "raise",
    progress: bool = False,
    args: tuple[Any, ...] = (),
) -> Result:
    """Minimise `objective`, a callable, an oracle or a `Constrained` simulator, from `x0`.

    If `x0` is a dict, callables get dicts, the result's points are dicts, and `bounds` and `scale`
    may be dicts too.

    Args:
        budget: A number of queries, or a `Budget`. It is never exceeded.
        method: `"auto"`, another method's name, or a method object.
        prior: A guess at the gradient: a vector, a callable `x -> direction`, a `Surrogate`, or a
            list of these.
        bounds: `(low, high)` pairs, with `None` for no limit, or SciPy's `Bounds`. No query leaves
            the box.
        project: A callable such as a `Ball` that maps a point to a feasible one. Iterates and the
            result are feasible; probes need not be.
        scale: The typical size of each variable.
        target: Stop once a value this good is seen.
        max_iterations: Stop after so many iterations.
        tolerance: Stop once some 3 d queries have improved the best value by no more than
            `tolerance * max(abs(value), 1)`.
        seed: The same seed gives the same run. `None` draws one, which the result records.
        callback: Called with an `Iteration` after each one; `StopIteration` ends the run.
        workers: A number of processes, a `concurrent.futures.Executor`, or a Dask `Client`.
        checkpoint: A file that is written as the run goes, and resumed from if it exists.
        tag: A name for the objective. A checkpoint that has another is refused.
        log: A CSV file that gets a row for every query, as the run goes.
        on_error: `"raise"`, or `"skip"` to count a call that raises as failed and go on. A
            surrogate's call that raises then answers NaN.
        progress: Show a progress bar on standard error.
        args: Extra arguments for a callable objective.

    Raises:
        OracleError: The objective failed. Like `KeyboardInterrupt` and any other exception that
            ends a run, it carries the run so far as `.result`.
    """
    return _optimize(sign=1.0, **locals())


@_checks.spell_checked
def maximize(
    objective: Any,
    x0: Any,
    *,
    budget: int | Budget,
    method: str | Method = "auto",
    prior: Any = None,
    bounds: Any = None,
    project: Callable[[Any], Any] | None = None,
    scale: Any = None,
    target: float | None = None,
    max_iterations: int | None = None,
    tolerance: float | None = None,
    seed: int | None = None,
    callback: Callable[[Iteration], object] | None = None,
    workers: Any = None,
    checkpoint: str | os.PathLike[str] | None = None,
    tag: str | None = None,
    log: str | os.PathLike[str] | None = None,
    on_error: str = "raise",
    progress: bool = False,
    args: tuple[Any, ...] = (),
) -> Result:
    """Maximise `objective`, with `minimize`'s arguments. All values keep the objective's sign."""
    return _optimize(sign=-1.0, **locals())


def _optimize(objective: Any, args: Any, **options: Any) -> Result:
    objective = with_its_constraints(objective)
    if not isinstance(objective, Constrained):
        return run_to_end(take_apart(objective, args), **options)
    outputs = Constraints(objective.equalities, objective.tolerance, options["sign"])
    box = vector_oracle("simulate", objective.simulate, args)
    return run_to_end(vector_stack(box, outputs), **options)


def run_to_end(
    oracle: Stack, x0: Any, workers: Any, on_error: str, progress: bool, **options: Any
) -> Result:
    """Make a run on `oracle`, with the other arguments of `minimize`."""
    _checks.one_of("on_error", on_error, ("raise", "skip"))
    skip = on_error == "skip"
    surrogate_failure: deque[str] = deque(maxlen=1)
    oracle = Naming(x0).oracle(oracle)
    with contextlib.ExitStack() as cleanup:
        pool = None
        if workers is not None:
            from pgzoo.connectors._workers import open_pool

            pool = open_pool(workers, oracle.box)
            cleanup.push(lambda kind, error, traceback: pool.close(kill=error is not None))
        run = start_run(oracle, x0, skip=surrogate_failure.append if skip else None, **options)
        with keeping_result(run):
            tick = None
            if progress:
                from pgzoo.run._progress import ProgressBar

                tick = cleanup.enter_context(contextlib.closing(ProgressBar(run))).tick
            caller = Caller(run, oracle.box, skip, tick)
            if pool is None:
                caller.serially()
            else:
                caller.in_parallel(pool)
            cleanup.close()
    result = run.result()
    notes = [f"Surrogate calls were skipped. At the last, {last}" for last in surrogate_failure]
    if caller.last_failure is not None:
        notes.insert(
            0, f"{result.ledger.failed} queries failed. At the last, {caller.last_failure}"
        )
    if not notes:
        return result
    return dataclasses.replace(result, message=f"{result.message} " + "\n".join(notes))
