"""Our own time for a query beside that of other optimisers."""

from __future__ import annotations

import contextlib
import warnings
from collections.abc import Callable
from functools import partial

import numpy as np

import pgzoo
from bench.runs._stopwatch import Stopwatch
from pgzoo._types import Array

Objective = Callable[[Array], float]
_ENDLESS = 10**9


class _Enough(BaseException):
    """Ends a run, past any optimiser's handling of errors."""


def ours(method: str, f: Objective, x0: Array, queries: int) -> None:
    pgzoo.minimize(f, x0, budget=queries, method=method, seed=0)


def lbfgsb(f: Objective, x0: Array, queries: int) -> None:
    from scipy.optimize import minimize

    minimize(f, x0, method="L-BFGS-B", options={"maxfun": _ENDLESS, "ftol": 0, "gtol": 0})


def pycma(diagonal: bool, f: Objective, x0: Array, queries: int) -> None:
    import cma

    options = {"CMA_diagonal": diagonal, "seed": 1, "verbose": -9}
    strategy = cma.CMAEvolutionStrategy(x0, 0.5, options)
    while True:  # without its stopping tests and its log
        points = strategy.ask()
        strategy.tell(points, [f(point) for point in points])


def nevergrad(name: str, f: Objective, x0: Array, queries: int) -> None:
    import nevergrad as ng

    space = ng.p.Array(init=x0)
    space.random_state.seed(0)
    optimizer = ng.optimizers.registry[name](space, budget=queries)
    for _ in range(queries):
        candidate = optimizer.ask()
        optimizer.tell(candidate, f(candidate.value))


OPTIMISERS = {
    "pgzoo Auto": partial(ours, "auto"),
    "SciPy L-BFGS-B": lbfgsb,
    "pgzoo History-PRGF": partial(ours, "history-prgf"),
    "pycma, diagonal": partial(pycma, True),
    "pycma, full": partial(pycma, False),
    "nevergrad OnePlusOne": partial(nevergrad, "OnePlusOne"),
    "nevergrad NGOpt": partial(nevergrad, "NGOpt"),
}
MOST_VARIABLES = {"pycma, full": 1000, "nevergrad NGOpt": 100}
"""Beyond these, a single step of theirs takes longer than the time allowed here."""


def per_query(name: str, d: int, seconds: float) -> float:
    """Over the first 30 d queries, from 400 to 60,000, or as many as take so many `seconds`."""
    queries, weights = min(max(30 * d, 400), 60_000), np.geomspace(1, 1e6, d)
    watch = Stopwatch()

    def f(x: Array) -> float:
        if watch.queries + 1 >= queries or watch.seconds > seconds:
            raise _Enough
        return float(weights @ np.square(x + 0.5 * np.roll(x, 1)))

    with contextlib.suppress(_Enough), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        OPTIMISERS[name](watch.around(f), np.random.default_rng(0).uniform(-1, 1, d), queries)
    return watch.per_query
