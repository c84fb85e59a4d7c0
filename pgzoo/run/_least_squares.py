"""`least_squares`: a run on residuals."""

from __future__ import annotations

import os
from collections.abc import Callable
from typing import Any

from pgzoo import _checks
from pgzoo.methods.core.solver import Method
from pgzoo.oracles._budget import Budget
from pgzoo.oracles._outputs import vector_oracle
from pgzoo.oracles._residuals import Residuals
from pgzoo.oracles._stack import vector_stack
from pgzoo.run._minimize import run_to_end
from pgzoo.run._result import Iteration, Result


@_checks.spell_checked
def least_squares(
    residuals: Any,
    x0: Any,
    *,
    budget: int | Budget,
    sigma: Any = None,
    absolute_sigma: bool = False,
    loss: str | Callable[[Any], Any] = "linear",
    f_scale: float = 1.0,
    nan_policy: str = "raise",
    method: str | Method = "auto",
    prior: Any = None,
    bounds: Any = None,
    project: None = None,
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
    """Fit a model to data in few calls: minimise the sum of squares of `residuals(x) / sigma`.

    Parameters
    ----------
    residuals : callable
        `residuals(x, *args)` returns the model minus the data: real or complex, of any fixed
        shape, perhaps masked. One call is one query. `Function(f, batched=True)` gets several
        points a call.
    x0 : array_like or dict
        The start, which is queried first. Points have its shape and float type, or its names.
    budget : int or Budget
        The most calls of `residuals`. It is never exceeded.
    sigma : float or array_like, optional
        The standard deviation of each residual, or the covariance matrix of them all.
    absolute_sigma : bool, default False
        Take `sigma` at its word. Otherwise only its ratios count, and the errors are scaled by
        the loss for each degree of freedom, as in SciPy's `curve_fit`.
    loss : {"linear", "soft_l1", "huber", "cauchy", "arctan"} or callable, default "linear"
        As in SciPy's `least_squares`. All but the first limit the pull of outliers.
    f_scale : float, default 1.0
        The weighted residual at which such a loss sets in.
    nan_policy : {"raise", "omit"}, default "raise"
        Whether residuals that are NaN at `x0` are an error, or gaps in the data. Masked ones are
        always gaps. Any other NaN is a failed call.
    method : "auto" or Auto, default "auto"
        The paper's methods are refused.
    prior : Surrogate, optional
        A coarse model that returns the same residuals. Its `gradient` may give their Jacobian,
        and its `cost` limits how much it is called.
    bounds : sequence or scipy.optimize.Bounds, optional
        `(low, high)` pairs, or `(lower, upper)`. No call leaves the box.
    project : None
        Refused: give `bounds`.
    scale : float, array_like or "log", optional
        The typical size of each variable, or "log" for one that spans decades.
    target : float, optional
        Stop once the loss is this low.
    max_iterations : int, optional
        Stop after so many steps.
    tolerance : float, optional
        Stop once some 3 d calls have lowered the loss by no more than `tolerance * max(loss, 1)`.
    seed : int, optional
        The same seed gives the same run. `None` draws one, which the result records.
    callback : callable, optional
        Called with an `Iteration` after each one; `StopIteration` ends the run.
    workers : int, Executor or Dask Client, optional
        Makes the calls of each Jacobian in parallel. It never changes the path.
    checkpoint : path, optional
        A file that is written as the run goes, and resumed from if it exists.
    tag : str, optional
        A name for the model and data. A checkpoint that has another is refused.
    log : path, optional
        A CSV file that gets a row for every call, as the run goes.
    on_error : {"raise", "skip"}, default "raise"
        With "skip", a call that raises counts as failed, and the run goes on.
    progress : bool, default False
        Show a progress bar on standard error.
    args : tuple, optional
        Further arguments for `residuals`.

    Returns
    -------
    Result
        `fun` is the loss, which is twice SciPy's `cost`. It also has `residuals`, `jacobian`,
        `covariance`, `standard_errors` and `report()`. Where the run has no Jacobian that is fit
        for errors, those are `None` and `message` says why.

    Raises
    ------
    ValueError
        An argument is wrong, or `sigma` or `nan_policy` does not go with the first answer.
    OracleError
        A call failed, or the number of residuals changed. Like any exception that ends a run, it
        carries the run so far as `.result`.

    Examples
    --------
    >>> t, y = np.arange(5.0), np.array([1.1, 2.9, 5.2, 6.8, 9.3])
    >>> fit = pgzoo.least_squares(lambda x: x[0] + x[1] * t - y, [0.0, 0.0], budget=50)
    >>> fit.x.round(2), fit.standard_errors.round(2)
    (array([1.  , 2.03]), array([0.18, 0.07]))
    """
    options = dict(locals())
    own = ("sigma", "absolute_sigma", "loss", "f_scale", "nan_policy")
    outputs = Residuals(*map(options.pop, own))
    box = vector_oracle("residuals", options.pop("residuals"), options.pop("args"))
    return run_to_end(vector_stack(box, outputs), **options)
