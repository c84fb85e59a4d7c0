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
    """Minimise a black box in few queries.

    The default method measures the noise, the curvature and the variables' units by itself, so the
    start and a budget are all that it needs.

    Parameters
    ----------
    objective : callable, oracle, Stochastic or Constrained
        `objective(x, *args)` returns one number, and each call is a query. NaN or an infinity says
        that there is no value at `x`, and the run backs away.
    x0 : array_like or dict
        The start, which is queried first and never changed. Points have its shape and float type.
        If it is a dict, so are they, and `bounds` and `scale` may be too.
    budget : int or Budget
        The most queries. It is never exceeded, and only cuts the run short: with one seed, a
        smaller budget gives the first queries of a larger one.
    method : str or method object, default "auto"
        `Auto(batch=n)` keeps `n` workers busy. The paper's methods go by objects such as
        `HistoryPARS()`, or by names such as `"history-pars"`.
    prior : Surrogate, callable, array_like or list of these, optional
        A cheap model of the objective, a callable `x -> direction` that guesses its gradient, or
        one such direction. The default method tests each prior, and leaves a poor one aside.
    bounds : sequence or scipy.optimize.Bounds, optional
        A `(low, high)` pair for each variable or one for all, with `None` for no limit; or two
        sequences `(lower, upper)`. A 2 by 2 input is always read as pairs. No query leaves the box,
        and equal sides pin a variable.
    project : callable, optional
        Maps a point to the nearest one of a convex set, as a `Ball` does. Iterates and the result
        lie in the set, but probes may leave it by a difference step.
    scale : float, array_like or "log", optional
        The typical size of a change in each variable, or `"log"` for a positive one that spans
        decades. The default method needs it only where neither the start nor the bounds show such
        sizes, and then it saves queries. With `project`, the geometric mean of the sizes serves for
        all.
    target : float, optional
        Stop once a value this good is seen. With `Stochastic`, once the samples show that the mean
        is this good.
    max_iterations : int, optional
        Stop after so many iterations. One of the default method's takes from one query to a few for
        each variable.
    tolerance : float, optional
        Stop once about 3 d + 20 queries have improved the best value by no more than `tolerance *
        max(abs(value), 1)`. The status is then `CONVERGED`, but no minimum has been shown, as the
        message says.
    seed : int, optional
        The same seed gives the same run. `None` draws one, which the result records.
    callback : callable, optional
        Called with an `Iteration` after each one. Raising `StopIteration` ends the run.
    workers : int, concurrent.futures.Executor or Dask Client, optional
        Makes queries in parallel. It never changes the run's path.
    checkpoint : path, optional
        A file that is written as the run goes, and resumed from if it exists.
    tag : str, optional
        A name for the objective. A checkpoint that has another is refused.
    log : path, optional
        A CSV file that gets a row for every query, as the run goes.
    on_error : {"raise", "skip"}, default "raise"
        With "skip", a call that raises counts as failed and the run goes on. A surrogate's call
        that raises then answers NaN.
    progress : bool, default False
        Show a progress bar on standard error.
    args : tuple, optional
        Further arguments for a callable objective.

    Returns
    -------
    Result
        The point `x`, its value `fun`, and a `status` and `message` that say why the run ended.

    Raises
    ------
    TypeError, ValueError
        An argument is wrong. No query has been made.
    OracleError
        The objective or a surrogate failed. Like `KeyboardInterrupt`, and any other exception that
        ends a run, it carries the run so far as `.result`.
    CheckpointError
        The checkpoint cannot be read or written, or belongs to another problem.

    Examples
    --------
    The can that holds 330 ml with the least metal has a radius of 3.74 cm:

    >>> def area(x):
    ...     return 2 * np.pi * x["radius"] ** 2 + 2 * 330 / x["radius"]
    >>> result = pgzoo.minimize(area, {"radius": 2.0}, bounds=(1, 10), budget=100, seed=0)
    >>> round(result.x["radius"], 2), result.status.name
    (3.74, 'CONVERGED')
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
    """Maximise a black box in few queries.

    Every value that it takes or gives keeps the objective's sign, and a prior stands for the
    objective's own gradient. Constraints are never negated.

    Parameters
    ----------
    objective, x0, budget, method, prior, bounds, project, scale, max_iterations, tolerance
        As in `minimize`.
    seed, callback, workers, checkpoint, tag, log, on_error, progress, args
        As in `minimize`.
    target : float, optional
        Stop once a value this high is seen.

    Returns
    -------
    Result
        `fun` is the highest value.

    Raises
    ------
    TypeError, ValueError, OracleError, CheckpointError
        As in `minimize`.

    Examples
    --------
    The angle that throws a shot farthest, at 13 m/s from a height of 2 m:

    >>> def distance(x):
    ...     forward, up = 13 * np.cos(x[0]), 13 * np.sin(x[0])
    ...     return forward * (up + np.sqrt(up**2 + 2 * 9.81 * 2)) / 9.81
    >>> result = pgzoo.maximize(distance, [0.3], bounds=(0, 1.5), budget=100, seed=0)
    >>> print(np.degrees(result.x).round(), round(result.fun, 1))
    [42.] 19.1
    """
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
