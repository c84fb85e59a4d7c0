"""`Optimizer`: a run whose loop is the caller's."""

from __future__ import annotations

import os
import weakref
from collections.abc import Callable, Iterator
from typing import Any, NoReturn

import numpy as np

from pgzoo import _checks
from pgzoo.methods.core.solver import Method
from pgzoo.oracles._budget import Budget
from pgzoo.oracles._constrained import Constraints
from pgzoo.oracles._stack import Stack, vector_stack
from pgzoo.run._naming import Naming
from pgzoo.run._result import Iteration, Result
from pgzoo.run._setup import keeping_result, leave_result, start_run
from pgzoo.run._ticket import Ticket

_NO_FIT = False, "linear", 1.0, "raise"
_NO_CONSTRAINTS = 0, 1e-6


class Optimizer:
    """A run whose loop is yours: ask for points, and tell their values.

    It makes the same queries as `minimize`. Use it from one thread at a time.

    Parameters
    ----------
    x0, budget, method, prior, bounds, project, scale, target, max_iterations, tolerance
        As in `minimize`.
    seed, callback, checkpoint, tag, log
        As in `minimize`.
    maximize : bool, default False
        Look for the highest value.
    derivatives : bool, default False
        Ask for directional derivatives: `ask` returns `(x, directions)`.
    step : float, optional
        A fixed forward difference step, as `FiniteDifference` takes.
    gives : {"value", "samples", "residuals", "constraints"}, default "value"
        What `tell` takes for each point. With "samples" it is a value of a random objective, and
        `ask` returns `(points, seeds)`. With "constraints" it is a pair `(value, constraints)`.
    sigma, absolute_sigma, loss, f_scale, nan_policy
        With residuals, as in `least_squares`.
    equalities, feasibility_tolerance
        With constraints, `Constrained`'s `equalities` and `tolerance`.

    Raises
    ------
    TypeError, ValueError
        An argument is wrong. No query has been made.
    CheckpointError
        The checkpoint cannot be read or written, or belongs to another problem.

    Examples
    --------
    >>> optimizer = pgzoo.Optimizer([2.0], bounds=(1, 10), budget=100, seed=0)
    >>> while not optimizer.done:
    ...     radii = optimizer.ask()[:, 0]
    ...     optimizer.tell(2 * np.pi * radii**2 + 660 / radii)
    >>> optimizer.result.x.round(2)
    array([3.74])
    """

    @_checks.spell_checked
    def __init__(
        self,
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
        checkpoint: str | os.PathLike[str] | None = None,
        tag: str | None = None,
        log: str | os.PathLike[str] | None = None,
        maximize: bool = False,
        derivatives: bool = False,
        step: float | None = None,
        gives: str = "value",
        sigma: Any = None,
        absolute_sigma: bool = False,
        loss: Any = "linear",
        f_scale: float = 1.0,
        nan_policy: str = "raise",
        equalities: int = 0,
        feasibility_tolerance: float = 1e-6,
    ) -> None:
        self._oracle = self._describe_oracle(bool(derivatives), step)
        _checks.one_of("gives", gives, ("value", "samples", "residuals", "constraints"))
        if gives != "value" and (derivatives or step is not None):
            raise ValueError(f'derivatives and step cannot go with gives="{gives}"')
        if gives == "samples":
            self._oracle = Stack(takes_samples=True)
        if gives == "residuals":
            from pgzoo.oracles._residuals import Residuals

            if maximize:
                raise ValueError("a fit minimises its loss: leave maximize out")
            fit = Residuals(sigma, absolute_sigma, loss, f_scale, nan_policy)
            self._oracle = vector_stack(None, fit)
        elif sigma is not None or (absolute_sigma, loss, f_scale, nan_policy) != _NO_FIT:
            raise ValueError(
                'sigma, absolute_sigma, loss, f_scale and nan_policy need gives="residuals"'
            )
        if gives == "constraints":
            limits = Constraints(equalities, feasibility_tolerance, -1.0 if maximize else 1.0)
            self._oracle = vector_stack(None, limits)
        elif (equalities, feasibility_tolerance) != _NO_CONSTRAINTS:
            raise ValueError('equalities and feasibility_tolerance need gives="constraints"')
        self._naming = Naming(x0)
        self._run = start_run(
            self._oracle,
            x0,
            budget=budget,
            sign=-1.0 if maximize else 1.0,
            method=method,
            prior=prior,
            bounds=bounds,
            project=project,
            scale=scale,
            target=target,
            max_iterations=max_iterations,
            tolerance=tolerance,
            seed=seed,
            callback=callback,
            checkpoint=checkpoint,
            tag=tag,
            log=log,
        )
        self._ticket: Ticket | None = None
        self._release = weakref.finalize(self, self._run.release)
        with keeping_result(self._run):
            self._move_on()

    @property
    def done(self) -> bool:
        """Whether the run has ended."""
        return not self._run.running

    @property
    def result(self) -> Result:
        """The run so far. Points that have been asked for are counted."""
        return self._run.result()

    def ask(self) -> Any:
        """The next points, as an array of shape `(n, *x0.shape)`, charged to the budget.

        If `x0` is a dict, they are a list of dicts.

        Asking again before `tell` gives the same points and costs nothing. The array is empty only
        if the time ran out, or another run took the rest of the budget, since the last `tell`.
        """
        self._refuse_if_done("ask")
        with keeping_result(self._run):
            if self._ticket is None:
                self._ticket = self._run.gate.admit(at_risk=False) or self._empty_ticket()
            arguments = tuple(argument.copy() for argument in self._ticket.arguments)
        count = 1 if self._oracle.takes_samples else 2
        arguments = (*map(self._naming.points, arguments[:count]), *arguments[count:])
        return arguments if len(arguments) > 1 else arguments[0]

    def tell(self, values: Any) -> None:
        """Give one number for each point of the last `ask`, in order; NaN for one that failed.

        With `gives`, each point has its residuals or its pair instead, or a lone NaN.
        Wrong `values` are a `ValueError`, after which the same points can be told again.
        """
        self._refuse_if_done("tell")
        ticket = self._ticket
        try:
            if ticket is None:
                raise RuntimeError("tell() has no points to answer: call ask() before each tell()")
            if isinstance(values, Iterator) and self._oracle.merit is None:
                values = list(values)
            answers = self._run.gate.read(ticket, values)
        except BaseException as error:
            leave_result(self._run, error)
            raise
        with keeping_result(self._run):
            self._ticket = None
            self._run.gate.answer(ticket, answers)
            self._move_on()

    def close(self) -> None:
        """Stop, and let go of the checkpoint, so that another run can resume from it."""
        self._ticket = None
        self._release()

    def __enter__(self) -> Optimizer:
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        self.close()
        if error is not None:
            leave_result(self._run, error)

    def __reduce__(self) -> NoReturn:
        raise TypeError("an Optimizer cannot be copied or pickled: save its run with checkpoint=")

    @staticmethod
    def _describe_oracle(derivatives: bool, step: float | None) -> Stack:
        if step is None:
            return Stack(has_values=not derivatives, has_derivatives=derivatives)
        if derivatives:
            raise ValueError("step is for differences of values; leave it out with derivatives")
        return Stack(step=_checks.positive("step", step), scheme="forward")

    def _refuse_if_done(self, call: str) -> None:
        if self.done:
            error = RuntimeError(
                f"{call}() after the end of the run; see .result. {self.result.message}"
            )
            leave_result(self._run, error)
            raise error

    def _move_on(self) -> None:
        while self._run.running and not self._run.gate.can_admit():
            self._run.advance()

    def _empty_ticket(self) -> Ticket:
        x = self._run.summary().result.iterate
        none = np.empty((0, *x.shape), x.dtype)
        values = (none, np.empty(0, int)) if self._oracle.takes_samples else (none,)
        return Ticket("", (x, none) if self._oracle.has_derivatives else values, 0, 0)
