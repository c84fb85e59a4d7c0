"""A loss on minibatches, with a tenth of the data as the prior."""

from __future__ import annotations

import math

import numpy as np

import pgzoo

from ..surrogates import _rows
from ..surrogates._pairs import load
from ..surrogates._subset import SoftmaxLoss

KINDS = "none", "surrogate", "direction", "useless"
BUDGETS = 100, 300, 1000, 3000
MINIBATCH = 100


def digits(kind: str, shared: bool, seed: int) -> list[float]:
    """Of the point that a run would return at each of the `BUDGETS`."""
    pair, rng = load("subset"), np.random.default_rng(seed)
    points = dict.fromkeys(BUDGETS, pair.x0)
    data = pair.f.__self__

    def f(x: np.ndarray, sample: int) -> float:
        rows = np.random.default_rng(sample).integers(len(data.labels), size=MINIBATCH)
        return SoftmaxLoss(data.features[:, rows], data.labels[rows]).value(x)

    def note(at: pgzoo.Iteration) -> None:
        points.update({budget: at.best_x for budget in BUDGETS if at.nfev <= budget})

    objective = pgzoo.Stochastic(f) if shared else lambda x: f(x, rng.integers(2**31))
    prior = _rows.prior(pair, kind)
    pgzoo.minimize(objective, pair.x0, budget=BUDGETS[-1], prior=prior, callback=note, seed=seed)
    return [-math.log10(pair.gap(pair.f(x))) for x in points.values()]
