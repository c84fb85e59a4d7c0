"""Our solver and its peers, each as `solve(task, budget, seed)`.

The task ends a run by raising, so the peers' own limits and tolerances are switched off, and
a peer that stops with queries left starts again from the best point. First steps and gains are
the best of a few tried on the tuning problems.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ._task import Task

NO_LIMIT = 10**9
HUGE = 1e100


@dataclass(frozen=True)
class Solver:
    """`caps` pairs a largest d with the most queries per variable, for peers that are slow."""

    label: str
    solve: Callable[[Task, int, int], str | None]
    caps: tuple[tuple[float, int], ...] = ((320, 100), (math.inf, 30))
    per_budget: bool = False

    def cap(self, d: int) -> int:
        return next((cap for largest, cap in self.caps if d <= largest), 0)


def _pgzoo(task: Task, budget: int, seed: int) -> str:
    import pgzoo

    result = pgzoo.minimize(task.f, task.x0, budget=budget, bounds=task.bounds, seed=seed)
    if result.status is pgzoo.Status.BUDGET:
        return ""
    return task.verdict(result.x, result.status is pgzoo.Status.CONVERGED)


def _finite(task: Task) -> Callable[..., float]:
    """The objective with a huge value for overflow and NaN, which not every peer survives."""

    def f(x: np.ndarray, _gradient: Any = None) -> float:
        value = task.f(x)
        return value if abs(value) < HUGE else HUGE

    return f


def _box(task: Task) -> tuple[np.ndarray, np.ndarray]:
    return task.problem.box or (np.full(task.x0.size, -np.inf), np.full(task.x0.size, np.inf))


def _radii(task: Task, factor: float = 1.0) -> np.ndarray:
    lower, upper = _box(task)
    return np.minimum(factor * task.problem.radius, (upper - lower) / 4)


def _restarting(task: Task, attempt: Callable[[np.ndarray], Any]) -> None:
    """Go again from the best point. Without noise, a fruitless attempt would only repeat."""
    x = task.x0
    while True:
        queries, best = task.queries, task.best_observed
        attempt(x)
        if task.queries == queries or (task.best_observed == best and task.condition != "noise"):
            return
        x = task.best_x.astype(task.x0.dtype)


def _lbfgsb(task: Task, budget: int, seed: int, step: float = 1e-8) -> None:
    from scipy.optimize import minimize

    # Given a float32 start, SciPy widens a step that rounding would swallow.
    options = {"maxcor": 30, "eps": step, "ftol": 0, "gtol": 0}
    options |= {"maxfun": NO_LIMIT, "maxiter": NO_LIMIT}
    run = partial(minimize, _finite(task), method="L-BFGS-B", bounds=task.bounds, options=options)
    _restarting(task, run)


def _powell(task: Task, budget: int, seed: int) -> None:
    from scipy.optimize import minimize

    # xtol is the accuracy of each line search, not a reason to stop.
    options = {"xtol": 1e-2, "ftol": 0, "maxfev": NO_LIMIT, "maxiter": NO_LIMIT}
    options["direc"] = np.diag(_radii(task))
    run = partial(minimize, _finite(task), method="Powell", bounds=task.bounds, options=options)
    _restarting(task, lambda x: run(np.clip(x.astype(np.float64), *_box(task))))


def _slsqp(task: Task, budget: int, seed: int) -> None:
    from scipy.optimize import minimize

    step = 1e-8 if task.condition == "clean" else 1e-3
    options = {"eps": step, "ftol": 1e-300, "maxiter": NO_LIMIT}
    run = partial(minimize, _finite(task), method="SLSQP", bounds=task.bounds, options=options)
    _restarting(task, lambda x: run(x.astype(np.float64)))


def _cobyqa(task: Task, budget: int, seed: int) -> None:
    from scipy.optimize import minimize

    radius = float(_radii(task, 3.0).min())
    options = {"initial_tr_radius": radius, "final_tr_radius": 1e-12 * radius}
    options |= {"maxfev": NO_LIMIT, "maxiter": NO_LIMIT}
    run = partial(minimize, _finite(task), method="COBYQA", bounds=task.bounds, options=options)
    _restarting(task, lambda x: run(x.astype(np.float64)))


def _nelder_mead(task: Task, budget: int, seed: int) -> None:
    from scipy.optimize import minimize

    def attempt(x: np.ndarray) -> None:
        x, radii = np.clip(x.astype(np.float64), *_box(task)), _radii(task, 3.0)
        edges = np.diag(np.where(x + radii <= _box(task)[1], radii, -radii))
        options = {"initial_simplex": np.vstack([x, x + edges]), "adaptive": x.size > 2}
        options |= {"xatol": 1e-12, "fatol": np.inf, "maxfev": NO_LIMIT, "maxiter": NO_LIMIT}
        minimize(_finite(task), x, method="Nelder-Mead", bounds=task.bounds, options=options)

    _restarting(task, attempt)


def _cma(task: Task, budget: int, seed: int, diagonal: bool) -> None:
    import cma

    f, rng, radii = _finite(task), np.random.default_rng(seed), _radii(task, 0.3)
    options = {"CMA_diagonal": diagonal, "verbose": -9, "seed": np.nan, "maxiter": NO_LIMIT}
    options |= {"randn": lambda *shape: rng.standard_normal(shape)}
    options |= {"tolfun": 0, "tolfunhist": 0, "tolx": 0, "tolstagnation": NO_LIMIT}
    options |= {"tolfacupx": np.inf, "tolupsigma": 0, "CMA_mirrors": 1}
    if task.problem.box is not None:
        options |= {"bounds": list(task.problem.box), "CMA_stds": radii / radii.max()}
    f(task.x0)
    while True:
        strategy = cma.CMAEvolutionStrategy(task.best_x, radii.max(), options)
        while strategy.countiter % 10 or not strategy.stop():
            points = strategy.ask()
            strategy.tell(points, [f(x) for x in points])
        options["popsize"] = 2 * strategy.popsize


def _bobyqa(task: Task, budget: int, seed: int) -> None:
    import nlopt

    lower, upper = _box(task)

    def attempt(x: np.ndarray) -> None:
        solver = nlopt.opt(nlopt.LN_BOBYQA, x.size)
        solver.set_min_objective(_finite(task))
        solver.set_lower_bounds(lower)
        solver.set_upper_bounds(upper)
        solver.set_initial_step(_radii(task, 3.0))
        solver.set_maxeval(budget - task.queries)
        solver.set_xtol_rel(1e-12)
        with suppress(nlopt.RoundoffLimited):
            solver.optimize(np.clip(x.astype(np.float64), lower, upper))

    _restarting(task, lambda x: task.queries < budget and attempt(x))


def _spsa(task: Task, budget: int, seed: int) -> None:
    """Spall's gains (0.602, 0.101, A a tenth of the steps), with `a` calibrated at the start.

    A step that raises the value by more than the probes differ is undone and shrinks `a`.
    The iterate is queried for that, which also lets it be the point handed back.
    """
    f, rng, radii, box = _finite(task), np.random.default_rng(seed), _radii(task), _box(task)
    x, d = task.x0.astype(np.float64), task.x0.size
    inside = (lambda v: v) if task.problem.box is None else (lambda v: v.clip(*box))

    def slope(width: float) -> tuple[float, np.ndarray]:
        direction = np.copysign(radii, rng.random(d) - 0.5)
        ahead, behind = inside(x + width * direction), inside(x - width * direction)
        return (f(ahead) - f(behind)) / (2 * width), direction

    value, c, offset = f(x), 0.1 / d**0.5, budget / 30
    typical = np.mean([abs(slope(c)[0]) for _ in range(4)]) or 1.0
    a = 6 / d**0.5 * (offset + 1) ** 0.602 / typical
    for k in range(1, budget):
        width = c / k**0.101
        derivative, direction = slope(width)
        trial = inside(x - a / (offset + k) ** 0.602 * derivative * direction)
        trial_value = f(trial)
        if trial_value <= value + 2 * width * abs(derivative):
            x, value = trial, trial_value
        else:
            a, value = 0.8 * a, f(x)


def _ngopt(task: Task, budget: int, seed: int) -> None:
    import nevergrad as ng

    # Its meta-model calls float() on an array of one element, which numpy 2.4 refuses.
    ng.optimization.metamodel.float = lambda value: float(np.asarray(value).item())
    f, state = _finite(task), np.random.RandomState(seed)

    def attempt(x: np.ndarray) -> None:
        space = ng.p.Array(init=np.clip(x.astype(np.float64), *_box(task)))
        space.set_mutation(sigma=_radii(task))
        if task.problem.box is not None:
            space.set_bounds(*(s if np.isfinite(s).any() else None for s in task.problem.box))
        space.random_state = state
        optimizer = ng.optimizers.NGOpt(space, budget=budget - task.queries)
        with suppress(ValueError):  # its meta-model fails once its points coincide
            while task.queries < budget:
                candidate = optimizer.ask()
                optimizer.tell(candidate, f(candidate.value))

    _restarting(task, lambda x: task.queries < budget and attempt(x))


OURS = "pgzoo"
SOLVERS = {
    OURS: Solver("pgzoo", _pgzoo),
    "lbfgsb": Solver("L-BFGS-B", _lbfgsb),
    "lbfgsb-wide": Solver("L-BFGS-B 1e-3", partial(_lbfgsb, step=1e-3)),
    "powell": Solver("Powell", _powell),
    "spsa": Solver("SPSA", _spsa),
    "cma-diagonal": Solver("diagonal CMA-ES", partial(_cma, diagonal=True)),
    "cma": Solver("CMA-ES", partial(_cma, diagonal=False), caps=((120, 100), (320, 10))),
    "bobyqa": Solver("BOBYQA", _bobyqa, caps=((10, 100), (100, 30))),
    "ngopt": Solver("NGOpt", _ngopt, caps=((120, 10),), per_budget=True),
    "cobyqa": Solver("COBYQA", _cobyqa, caps=((10, 100),)),
    "slsqp": Solver("SLSQP", _slsqp, caps=((10, 100),)),
    "nelder-mead": Solver("Nelder-Mead", _nelder_mead, caps=((10, 100),)),
}
