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
from pgzoo._types import Array
from pgzoo.oracles._budget import Budget
from pgzoo.run._minimize import minimize
from pgzoo.run._result import Status

__all__ = ["scipy_method"]

_PASSED_ON = (
    "method", "prior", "project", "scale", "target", "seed", "workers", "checkpoint", "tag",
    "on_error", "progress",
)  # fmt: skip
_QUERIES_PER_VARIABLE = 1000
_STATUS = {
    "BUDGET": 1, "MAX_ITERATIONS": 2, "NO_FINITE_VALUE": 3, "FLAT": 4, "UNBOUNDED": 5,
    "CALLBACK": 99,
}  # fmt: skip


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
    **options: Any,
) -> Any:
    """Minimise `fun` for SciPy: `minimize(f, x0, method=pgzoo.scipy_method)`.

    Args:
        maxfev: The budget. With neither this nor `maxiter`, 1,000 queries for each variable.
        maxiter: The most iterations.
        tol: Stop when the best value has lately improved by less than `tol * max(|f|, 1)`.
        disp: Print why the run ended.
        options: `method`, `prior`, `project`, `scale`, `target`, `seed`, `workers`, `checkpoint`,
            `tag`, `on_error` and `progress`, as for `pgzoo.minimize`.

    Returns:
        An `OptimizeResult`, with pgzoo's own `Result` as `pgzoo_result`. Running out of queries or
        iterations counts as success, since `basinhopping` would discard the run otherwise.
    """
    if constraints is not None and (not isinstance(constraints, list | tuple) or constraints):
        raise ValueError(
            "pgzoo cannot handle constraints. Use bounds, a projection (options={'project': ...}) "
            "or a penalty in the objective"
        )
    if unknown := sorted(set(options) - set(_PASSED_ON)):
        known = ", ".join(("maxfev", "maxiter", "tol", "disp", *_PASSED_ON))
        raise TypeError(f"unknown option {unknown[0]!r}. The options are {known}")
    for name, given in (("jac", jac), ("hess", hess), ("hessp", hessp)):
        if given is not None and given is not False:
            warnings.warn(f"pgzoo does not use {name}", OptimizeWarning, stacklevel=3)

    x0 = _checks.real_array("x0", x0)
    if isinstance(bounds, Iterator):
        bounds = list(bounds)
    maxiter = None if maxiter in (None, np.inf) else _checks.whole("maxiter", maxiter)
    if maxfev is None and maxiter is None:
        maxfev = _QUERIES_PER_VARIABLE * x0.size
    if not isinstance(maxfev, Budget):
        maxfev = sys.maxsize if maxfev in (None, np.inf) else _checks.whole("maxfev", maxfev)
    result = minimize(
        fun,
        x0 if bounds is None else _clipped(x0, bounds),
        budget=maxfev,
        bounds=bounds,
        max_iterations=maxiter,
        tolerance=tol or None,
        callback=None if callback is None else _adapted(callback),
        args=args,
        **options,
    )
    if disp:
        print(result.message)
    return OptimizeResult(
        x=result.x,
        fun=result.fun,
        nfev=result.nfev,
        nit=result.nit,
        success=result.success and result.status is not Status.CALLBACK,
        status=_STATUS.get(result.status.name, 0),
        message=result.message,
        pgzoo_result=result,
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
