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
    """What `estimate_gradient` found."""

    projection: Array
    """The gradient's projection on the directions measured: the paper's g1, the best guess."""
    unbiased: Array
    """The paper's g2, whose mean is the gradient."""
    prior_quality: float
    """The estimated share of the squared gradient that lies along the priors; 0 without any."""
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
    """Estimate the gradient at `x` from the derivatives along the priors and `q` random directions.

    `form` picks the unbiased estimator: `"orthogonal"` draws the random directions at right angles
    to the priors, and varies least; `"plain"` and `"control-variate"` draw them freely (the paper's
    C.2.1). A `budget` that cannot pay for the estimate raises `BudgetExhausted`.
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
