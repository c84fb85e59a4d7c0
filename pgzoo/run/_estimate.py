"""`estimate_gradient`: one of the paper's measurements, as a run of one iteration."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from pgzoo import _checks
from pgzoo._errors import BudgetExhausted, OracleError
from pgzoo._types import Array
from pgzoo.methods.paper.survey import FORMS, Survey, Surveyor
from pgzoo.oracles._budget import Budget
from pgzoo.oracles._ledger import Ledger
from pgzoo.oracles._stack import take_apart
from pgzoo.run._calling import Caller
from pgzoo.run._gate import ALL
from pgzoo.run._naming import Naming
from pgzoo.run._result import Status
from pgzoo.run._setup import keeping_result, start_run


@dataclass(frozen=True, eq=False)
class GradientEstimate:
    """What `estimate_gradient` found.

    Attributes
    ----------
    projection : ndarray
        The gradient's projection on the directions measured: the paper's g1, and the best guess.
    unbiased : ndarray
        The paper's g2, whose mean is the gradient.
    prior_quality : float
        The estimated share of the squared gradient that lies along the priors; 0 without any.
    nfev, seed, ledger
        As in a `Result`.

    Examples
    --------
    >>> valley = pgzoo.problems.f3(2)
    >>> found = pgzoo.estimate_gradient(valley, [0.0, 0.0], q=2, seed=0)
    >>> np.allclose(found.projection, valley.gradient([0.0, 0.0]), atol=1e-3)
    True
    """

    projection: Array
    unbiased: Array
    prior_quality: float
    nfev: int
    seed: int
    ledger: Ledger = field(repr=False)


@_checks.spell_checked
def estimate_gradient(
    objective: Any,
    x: Any,
    *,
    q: int | None = None,
    prior: Any = None,
    seed: int | None = None,
    directions: str = "sphere",
    form: str = "orthogonal",
    budget: int | Budget | None = None,
) -> GradientEstimate:
    """Estimate a gradient from the slopes along the priors and some random directions.

    This is one of the paper's measurements. It is also a cheap way to see how good a prior is.

    Parameters
    ----------
    objective : callable or oracle
        As in `minimize`.
    x : array_like or dict
        The point.
    q : int, optional
        The number of random directions: by default 10, or as many as fit.
    prior, seed
        As in `minimize`.
    directions : {"sphere", "signs"}, default "sphere"
        The paper's random directions, or ones that are much cheaper to compute.
    form : {"orthogonal", "plain", "control-variate"}, default "orthogonal"
        The unbiased estimator. The first draws the random directions at right angles to the priors,
        and varies least. The others draw them freely (the paper's C.2.1).
    budget : int or Budget, optional
        Where the queries are charged.

    Returns
    -------
    GradientEstimate
        The estimates, and the priors' quality.

    Raises
    ------
    TypeError, ValueError
        An argument is wrong. No query has been made.
    BudgetExhausted
        The budget cannot pay for the estimate.
    OracleError
        The objective failed.

    Examples
    --------
    >>> chain = pgzoo.problems.f1(1000)
    >>> found = pgzoo.estimate_gradient(chain, chain.x0, prior=chain.gradient, seed=0)
    >>> round(found.prior_quality, 2), found.nfev < 30
    (1.0, True)
    """
    _checks.one_of("form", form, FORMS)
    _checks.one_of("directions", directions, ("sphere", "signs"))
    method = Survey(None if q is None else _checks.whole("q", q), directions, form)
    naming = Naming(x)
    oracle = naming.oracle(take_apart(objective))
    if oracle.has_derivatives:  # then the value at x is of no use
        oracle = replace(oracle, has_values=False)
    limit = ALL if budget is None else budget
    run = start_run(oracle, x, budget=limit, method=method, prior=prior, seed=seed)
    with keeping_result(run):
        Caller(run, oracle.box, skip=False, tick=None).serially()
        result, found = run.summary().result, run.solver
        assert isinstance(found, Surveyor)
        if result.status is Status.BUDGET:
            raise BudgetExhausted(f"the budget ran out after {result.nfev} queries")
        if found.estimates is None:
            raise OracleError("the objective is not finite at x or right beside it")
    projection, unbiased = (naming.points(np.reshape(g, result.x.shape)) for g in found.estimates)
    return GradientEstimate(
        projection, unbiased, found.quality, result.nfev, result.seed, result.ledger
    )
