"""Checking a run's arguments, all before the first query, and putting the run together."""

from __future__ import annotations

import contextlib
import math
import os
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from pgzoo import _checks, kernels
from pgzoo._errors import CheckpointError
from pgzoo._types import Array
from pgzoo.methods.auto import Auto
from pgzoo.methods.core.solver import Method
from pgzoo.methods.core.task import Task
from pgzoo.methods.names import resolve
from pgzoo.methods.numerics.domain import unchanged
from pgzoo.methods.numerics.vectors import norm
from pgzoo.oracles._budget import Budget, Meter
from pgzoo.oracles._ledger import VALUES
from pgzoo.oracles._metered import charged_to
from pgzoo.oracles._names import declared
from pgzoo.oracles._stack import Stack
from pgzoo.run._driver import Run, Setup
from pgzoo.run._guidance import Skip, read_priors, read_projection
from pgzoo.run._naming import Naming
from pgzoo.run._result import Iteration, Status
from pgzoo.run._space import Space, Start


def start_run(
    oracle: Stack,
    x0: Any,
    *,
    budget: int | Budget,
    sign: float = 1.0,
    method: object = "auto",
    prior: Any = None,
    bounds: Any = None,
    project: Any = None,
    scale: Any = None,
    target: float | None = None,
    max_iterations: int | None = None,
    tolerance: float | None = None,
    seed: int | None = None,
    callback: Callable[[Iteration], object] | None = None,
    checkpoint: Any = None,
    tag: str | None = None,
    log: Any = None,
    skip: Skip | None = None,
) -> Run:
    """A run that stands at its first request, or has already ended.

    If `x0` has names, `Naming.oracle` must have made the `oracle` take arrays.
    """
    naming = Naming(x0)
    x0, callback = naming.start, naming.callback(callback)
    kernels.active()  # a wrong PGZOO_BACKEND must not cost a query
    method = resolve(method)
    meter = Meter(_read_budget(budget, oracle), private=not isinstance(budget, Budget))
    if callback is not None:
        _checks.function("callback", callback)
        callback = np.errstate(**np.geterr())(callback)  # the run around it silences numpy
    if (target is not None or tolerance is not None) and not oracle.has_values:
        raise ValueError("target and tolerance need values, and this oracle gives only derivatives")
    if tag is not None and not isinstance(tag, str):
        raise TypeError(f"tag must be a string, not {_checks.describe(tag)}")
    if max_iterations is not None:
        max_iterations = _checks.whole("max_iterations", max_iterations, 0)
    if tolerance is not None:
        tolerance = _checks.positive("tolerance", tolerance, or_zero=True)
    goal = -math.inf if target is None else sign * _checks.real("target", target)
    if goal == math.inf:
        raise ValueError(f"target={target} would be met by any point; leave it out instead")
    with contextlib.ExitStack() as cleanup, np.errstate(all="ignore"):
        with naming.in_messages():
            space = _read_space(oracle, x0, naming.bounds(bounds), naming.scale(scale), project)
        prior, labels = naming.prior(prior), naming.labels(oracle, space)
        table = None if log is None else _read_log(log, checkpoint, oracle, space, labels)
        projection = read_projection(naming.project(project), space)
        point = _read_start(x0, space, projection)
        if oracle.outputs is None:
            hints, models = read_priors(prior, space, meter, sign, skip)
        else:
            from pgzoo.run._coarse_model import read_coarse_model

            _refuse_for_vectors(oracle.outputs.name, method, project)
            hints, models = [], read_coarse_model(prior, oracle.outputs, space, meter, skip, point)
        file = None
        if checkpoint is not None:
            from pgzoo.run.checkpoint._checkpoint import Checkpoint
            from pgzoo.run.checkpoint._state import describe_problem

            file = Checkpoint(checkpoint, tag)
            cleanup.callback(file.close)
            seed = file.seed if seed is None else seed
        task = Task(
            d=space.d,
            seed=_checks.seed(seed),
            oracle=oracle,
            epsilon=space.epsilon,
            rounding=space.rounding,
            snap=space.snap if space.rounds else unchanged,
            limit=space.limit,
            box=space.box,
            project=projection,
            hints=[_tried(hint, space.inner(point)) for hint in hints],
            models=models,
            logarithmic=space.logarithmic,
            has_target=target is not None,
        )
        setup = Setup(
            task=task,
            space=space,
            meter=meter,
            method=method,
            sign=sign,
            target=goal,
            max_iterations=math.inf if max_iterations is None else max_iterations,
            tolerance=tolerance,
            callback=callback,
            labels=labels,
        )
        run = Run(setup, Start(point))
        if file is not None:
            # x0 names the problem, since a projection's last bits vary by machine.
            file.begin(run, describe_problem(setup, space.start(x0)), point)
        if table is not None:
            run.gate.log_in(table)
        cleanup.pop_all()
    with keeping_result(run):
        run.start()
    return run


@contextlib.contextmanager
def keeping_result(run: Run) -> Iterator[None]:
    """End `run` on any exception, and put the run so far on the exception as `.result`."""
    try:
        yield
    except BaseException as error:
        with contextlib.suppress(CheckpointError):  # the first error is the one to report
            run.finish(Status.ERROR if isinstance(error, Exception) else Status.INTERRUPTED)
        leave_result(run, error)
        raise


def leave_result(run: Run, error: BaseException) -> None:
    """Put the run so far on `error`, unless it refuses new attributes."""
    result = run.result()
    with contextlib.suppress(AttributeError):
        error.result = result  # type: ignore[attr-defined]


def _refuse_for_vectors(name: str, method: Method, project: Any) -> None:
    if not isinstance(method, Auto):
        raise ValueError(
            f"{type(method).__name__} minimises one number, and cannot use {name}: leave method out"
        )
    if project is not None:
        raise ValueError(
            f"project cannot go with {name}: give the limit as bounds, or as a constraint of "
            "pgzoo.Constrained"
        )


def _read_budget(budget: int | Budget, oracle: Stack) -> Budget:
    if not isinstance(budget, Budget):
        return Budget(_checks.whole("budget", budget))
    if charged_to(oracle.box) is budget:
        raise ValueError(
            "the objective comes from this budget's wrap(), so each query would be charged twice: "
            "pass the plain objective"
        )
    if not budget._limits(oracle.derivatives_count_as if oracle.has_derivatives else VALUES):
        raise ValueError(
            f"{budget} would never run out, because this oracle's queries are free: "
            "give them a price, or also limit queries or seconds"
        )
    return budget


def _read_space(oracle: Stack, x0: Any, bounds: Any, scale: Any, project: Any) -> Space:
    uniform = project is not None
    if formats := declared(oracle.box, "_roundings"):
        from pgzoo.run._grid import GridSpace

        return GridSpace(formats, x0, bounds, scale, uniform=uniform, vectors=bool(oracle.outputs))
    return Space(x0, bounds, scale, uniform=uniform)


def _read_log(path: Any, checkpoint: Any, *run: Any) -> Any:
    from pgzoo.run._log import Log

    log = Log(path, *run)
    named = isinstance(checkpoint, str | os.PathLike)
    if named and os.path.realpath(path) == os.path.realpath(checkpoint):
        raise ValueError(f"log and checkpoint must be two files, but both are {path}")
    return log


def _read_start(x0: Any, space: Space, projection: Callable[[Array], Array] | None) -> Array:
    """The first point to query, flat."""
    point = space.start(x0)
    if projection is not None:
        inside = projection(space.inner(point))
        if not (inside == space.inner(point)).all():
            point = space.outer(inside).reshape(-1)
    if not norm(space.inner(point)) < space.limit:
        raise ValueError(
            f"x0 is too large to take steps from in {space.dtype}: give its typical size as scale, "
            "or use a longer float type"
        )
    return point


def _tried(hint: Callable[[Array], Array], start: Array) -> Callable[[Array], Array]:
    """`hint`, called at `start` now so that a wrong one costs no query. That call is not wasted."""
    early = [(start, hint(start))]

    def direction(x: Array) -> Array:
        if early:
            at, answer = early.pop()
            if np.array_equal(at, x):
                return answer
        return hint(x)

    return direction
