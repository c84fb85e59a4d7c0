"""pgzoo as the `method=` of `scipy.optimize.minimize`."""

from __future__ import annotations

import inspect
import sys
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult, OptimizeWarning

from pgzoo import _checks
from pgzoo._errors import OracleError
from pgzoo._scipy_constraints import Simulator, read_constraints
from pgzoo._types import Array
from pgzoo.connectors._exceptions import also_as_its_cause
from pgzoo.oracles._budget import Budget
from pgzoo.oracles._constrained import Constrained
from pgzoo.run._minimize import minimize

__all__ = ["scipy_method"]

_PASSED_ON = (
    "method", "prior", "project", "scale", "target", "seed", "workers", "checkpoint", "tag",
    "on_error", "progress",
)  # fmt: skip
_QUERIES_PER_VARIABLE = 1000
_STATUS = {
    "CONVERGED": 0, "TARGET": 0, "BUDGET": 1, "MAX_ITERATIONS": 2, "NO_FINITE_VALUE": 3, "FLAT": 4,
    "UNBOUNDED": 5, "STALLED": 6, "INFEASIBLE": 7, "CALLBACK": 99,
}  # fmt: skip
_OTHER_STATUS = -1
"""For an ending that has no number here. It must not read as 0, which is convergence."""
_SUCCESS = {"CALLBACK": False, "STALLED": True}
"""Where SciPy's `success` differs from ours. `basinhopping` discards a run that has none."""


def scipy_method(
    fun: Callable[..., Any],
    x0: Any,
    args: tuple[Any, ...] = (),
    *,
    jac: Any = None,
    hess: Any = None,
    hessp: Any = None,
    bounds: Any = None,
    constraints: Any = (),
    callback: Callable[..., Any] | None = None,
    tol: float | None = None,
    maxfev: Any = None,
    maxiter: Any = None,
    disp: bool = False,
    catol: float = 1e-6,
    **options: Any,
) -> Any:
    """pgzoo as a `method=` for `scipy.optimize.minimize`, and so for `basinhopping`.

    Parameters
    ----------
    fun, x0, args, bounds, callback
        As SciPy takes them. No query leaves the bounds.
    jac, hess, hessp
        Unused, with a warning.
    constraints : dict, LinearConstraint, NonlinearConstraint or list of these, optional
        In SciPy's signs. One query gives `fun` and all of them at a point. `keep_feasible` is
        refused.
    tol : float, optional
        `tolerance` of `pgzoo.minimize`.
    maxfev : int, optional
        The budget. With neither this nor `maxiter`, 1,000 queries for each variable.
    maxiter : int, optional
        The most iterations.
    disp : bool, default False
        Print why the run ended.
    catol : float, default 1e-6
        The most by which a feasible point may break a constraint.
    **options
        `method`, `prior`, `project`, `scale`, `target`, `seed`, `workers`, `checkpoint`, `tag`,
        `on_error` and `progress`, as for `pgzoo.minimize`. Any other draws an `OptimizeWarning`, as
        with SciPy's own methods.

    Returns
    -------
    scipy.optimize.OptimizeResult
        With pgzoo's own `Result` as `pgzoo_result`. Running out of queries or iterations, or
        stalling, counts as success, since `basinhopping` would discard the run otherwise. With
        constraints it has `maxcv`, and an infeasible point is never a success.

    Raises
    ------
    OracleError
        `fun` failed. The error is also an instance of the type that `fun` raised.

    Examples
    --------
    >>> from scipy.optimize import minimize, rosen
    >>> minimize(rosen, [-1.2, 1.0], method=pgzoo.scipy_method, options={"seed": 0}).x.round(3)
    array([1., 1.])
    """
    limits = read_constraints(constraints)
    if unknown := sorted(set(options) - set(_PASSED_ON)):
        known = ", ".join(("maxfev", "maxiter", "tol", "disp", "catol", *_PASSED_ON))
        message = f"Unknown solver options: {', '.join(unknown)}. pgzoo's options are {known}"
        warnings.warn(message, OptimizeWarning, stacklevel=3)
    for name, given in (("jac", jac), ("hess", hess), ("hessp", hessp)):
        if given is not None and given is not False:
            warnings.warn(f"pgzoo does not use {name}", OptimizeWarning, stacklevel=3)

    x0 = _checks.real_array("x0", x0)
    if isinstance(bounds, Iterator):
        bounds = list(bounds)
    maxiter = None if maxiter in (None, np.inf) else _checks.whole("maxiter", maxiter, 0)
    if maxfev is None and maxiter is None:
        maxfev = _QUERIES_PER_VARIABLE * x0.size
    if not isinstance(maxfev, Budget):
        maxfev = sys.maxsize if maxfev in (None, np.inf) else _checks.whole("maxfev", maxfev)
    x0, objective = x0 if bounds is None else _clipped(x0, bounds), fun
    if limits:
        simulator = Simulator(fun, limits, x0)
        objective = Constrained(simulator, simulator.equalities, catol)  # type: ignore[assignment]
    try:
        result = minimize(
            objective,
            x0,
            budget=maxfev,
            bounds=bounds,
            max_iterations=maxiter,
            tolerance=tol or None,
            callback=None if callback is None else _adapted(callback),
            args=args,
            **{name: value for name, value in options.items() if name in _PASSED_ON},
        )
    except OracleError as error:  # Callers such as lmfit end a fit by an exception of their own.
        raise also_as_its_cause(error) from error.__cause__
    if disp:
        print(result.message)
    feasible = not (result.violation or 0.0) > catol
    return OptimizeResult(
        x=result.x,
        fun=result.fun,
        nfev=result.nfev,
        nit=result.nit,
        success=feasible and _SUCCESS.get(result.status.name, result.success),
        status=_STATUS.get(result.status.name, _OTHER_STATUS),
        message=result.message,
        pgzoo_result=result,
        **({"maxcv": result.violation} if limits else {}),
    )


def _clipped(x0: Array, bounds: Any) -> Array:
    """`x0` moved into the box, as SciPy's own methods do."""
    try:
        sides = (bounds.lb, bounds.ub) if hasattr(bounds, "lb") else np.transpose(bounds)
        lower, upper = np.array(sides, dtype=float)  # None becomes NaN, which fmax passes over.
        inside = np.fmin(np.fmax(x0, lower), upper).astype(x0.dtype).reshape(x0.shape)
    except (TypeError, ValueError):
        return x0  # `minimize` says what is wrong with them.
    if not np.array_equal(inside, x0):
        warnings.warn("x0 was moved inside the bounds", OptimizeWarning, stacklevel=4)
    return inside


def _adapted(callback: Callable[..., Any]) -> Callable[[Any], None]:
    """SciPy tells its two kinds of callback apart by the name of the parameter."""
    _checks.function("callback", callback)
    try:
        wants_result = set(inspect.signature(callback).parameters) == {"intermediate_result"}
    except ValueError:  # Some built-ins have no signature.
        wants_result = False

    def adapted(state: Any) -> None:
        x = np.array(state.best_x)
        if wants_result:
            so_far = OptimizeResult(x=x, fun=state.best_fun, nit=state.nit, nfev=state.nfev)
            callback(intermediate_result=so_far)
        else:
            callback(x)

    return adapted
