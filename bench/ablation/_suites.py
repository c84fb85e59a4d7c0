"""Short runs on the tuning problems of every benchmark. Each gives its mean digits."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from functools import partial
from itertools import product
from statistics import fmean
from typing import Any

import numpy as np
from scipy.optimize import minimize

import pgzoo

from .. import _table
from ..noise import _jobs as noise_jobs
from ..noise import _priors as noise_priors
from ..noise import _rough, _scores, _solvers
from ..priors import _jobs as prior_jobs
from ..priors import _run as prior_runs
from ..queries import _problems, _task
from ..surrogates import _pairs, _rows
from ..verdicts import _nist
from ..verdicts._convex import draw
from ..verdicts._run import JOBS as DISGUISES

Run = Callable[[], float]
Function = Callable[[np.ndarray], float]
SHARES = 1 / 30, 1 / 10, 1 / 3, 1
"""Of a run's budget, after which it is scored."""
CURVES = {
    "brachistochrone": (lambda y, slope: np.hypot(1, slope) / np.sqrt(np.abs(y - 0.9)), 1.5),
    "catenoid": (lambda y, slope: np.abs(y) * np.hypot(1, slope), 1.2),
    "pendulum": (lambda y, slope: slope**2 / 2 + 4 * np.cos(y), 0.0),
}
"""Each one's integrand over [0, 1], and its last height. The first is 1."""


def _digits(f: Any, x0: np.ndarray, gap: Function, budget: int, **options: Any) -> float:
    points = dict.fromkeys(SHARES, x0)

    def note(at: pgzoo.Iteration) -> None:
        x = at.x if isinstance(f, pgzoo.Directional) else at.best_x
        points.update({share: x for share in SHARES if at.nfev <= share * budget})

    pgzoo.minimize(f, x0, budget=budget, seed=0, callback=note, **options)
    gaps = (min(max(gap(x), 10**-_task.MAX_DIGITS), 1.0) for x in points.values())
    return fmean(-math.log10(one) for one in gaps)


def _standard(name: str, condition: str, shift: bool = True, **options: Any) -> float:
    task = _task.load(name, condition) if shift else _task.Task(_problems.problem(name), "clean", 0)

    def gap(x: np.ndarray) -> float:
        return (task.problem.f(np.asarray(x, float)) - task.f_star) / task.gap

    budget = task.x0.size * (60 if task.x0.size <= 10 else 30)
    return _digits(task.f, task.x0, gap, budget, bounds=task.bounds, **options)


def _posed(job: Any, per_variable: int = 100) -> float:
    return _digits(job.f, job.x0, job.gap, per_variable * len(job.x0), **job.options)


def _disguised(name: str, number: int) -> float:
    problem = draw(number, kinked=name == "kinks")
    return _posed(DISGUISES[name](problem, np.random.default_rng([number, 1])))


def _guided(name: str, kind: str, most: int = 300) -> float:
    return fmean(prior_runs.digits(prior_runs.ours(kind), prior_jobs.load(name), 0, most))


def _attack(number: int) -> float:
    """In place of digits, minus the logarithm of the queries."""
    from ..priors._classifiers import attacks

    solver = partial(prior_runs.our_attack, kind="direction")
    return -math.log10(prior_runs.queries(solver, attacks("mnist")[number], 0))


def _paired(name: str, kind: str, per_variable: int = 8) -> float:
    pair = _pairs.load(name)
    prior = _rows.prior(pair, kind)
    return _digits(
        pair.f, pair.x0, lambda x: pair.gap(pair.f(x)), per_variable * len(pair.x0), prior=prior
    )


def _modelled(number: int) -> float:
    """A convex problem, with a slightly displaced twin as its surrogate."""
    problem = draw(number)
    twin = pgzoo.Surrogate(lambda x: problem.gap(1.1 * x + 0.05 * np.roll(x, 1)))
    return _digits(
        problem.gap, 0 * problem.centre, problem.gap, 30 * len(problem.centre), prior=twin
    )


def _random(name: str, shared: bool) -> float:
    job = noise_jobs.load(name)
    values = [job.true(_solvers.ours(job, shared, seed)) for seed in range(3)]
    return _scores.digits(_table.read(_scores.PEERS), _scores.key(name, shared), values)


def _curve(name: str, d: int) -> float:
    """A classical problem of the calculus of variations, from a straight line."""
    integrand, last = CURVES[name]

    def f(x: np.ndarray) -> float:
        y = np.concatenate([[1.0], x, [last]])
        return float(np.mean(integrand((y[1:] + y[:-1]) / 2, np.diff(y) * (d + 1))))

    x0 = np.linspace(1.0, last, d + 2)[1:-1]
    least = minimize(f, x0, method="BFGS", jac="3-point", tol=1e-12).fun
    return _digits(f, x0, lambda x: (f(x) - least) / (f(x0) - least), 30 * d)


def _projected(number: int) -> float:
    problem = draw(number)
    ball = pgzoo.Ball(0 * problem.centre, 1.02 * np.linalg.norm(problem.centre))
    return _digits(
        problem.gap, 0 * problem.centre, problem.gap, 30 * len(problem.centre), project=ball
    )


def _walled(number: int) -> float:
    """The objective fails beyond limits that cut off its minimum, and that it does not declare."""
    problem = draw(number)
    x0 = 0 * problem.centre
    least = minimize(problem.gap, x0, bounds=[(None, 1)] * len(x0), tol=1e-14).fun

    def f(x: np.ndarray) -> float:
        return problem.gap(x) if x.max() <= 1 else math.nan

    return _digits(f, x0, lambda x: problem.gap(x) - least, 100 * len(x0))


def _derivatives(number: int) -> float:
    problem, step = draw(number), 1e-5
    f = pgzoo.Directional(
        lambda x, v: (problem.gap(x + step * v) - problem.gap(x - step * v)) / (2 * step)
    )
    return _digits(f, 0 * problem.centre, problem.gap, 20 * len(problem.centre))


def runs() -> Iterator[tuple[str, str, Run]]:
    """Each with its suite and its name."""

    def suite(title: str, run: Callable[..., float], *choices: Any) -> Iterator[Any]:
        for case in product(*choices):
            yield title, " ".join(map(str, case)), partial(run, *case)

    entries = [entry for entry in _problems.catalogue().values() if entry.split == "tuning"]
    small = [entry.name for entry in entries if entry.d <= 10]
    medium = [entry.name for entry in entries if 10 < entry.d <= 120]
    cutest = [name for name in medium if not name.startswith("bbob")]
    guided = [n for n in prior_jobs.JOBS if n not in prior_jobs.HELD_OUT and "10000" not in n]
    real = [name for name in guided if name[0] != "f"]
    random = [n for n in noise_jobs.JOBS if n not in noise_jobs.HELD_OUT and n[0] == "f"]
    yield from suite("small", _standard, small, ("clean", "noise"))
    yield from suite("medium", _standard, medium, ("clean", "noise"))
    yield from suite("unshifted", _standard, cutest, ["clean"], [False])
    yield from suite("disguises", _disguised, [n for n in DISGUISES if "nan" not in n], (3, 5))
    yield from suite("disguises", _disguised, ["stairs"], (6, 12, 13))
    yield from suite("failed calls", _walled, (5, 6))
    yield from suite("failed calls", _disguised, [n for n in DISGUISES if "nan" in n], range(2, 7))
    yield from suite(
        "NIST", lambda name: _posed(_nist.job(name, 0), 200), list(_nist.regressions())[::2]
    )
    yield from suite("no prior", _guided, real, ["none"])
    yield from suite("no prior", _paired, ("pde", "subset"), ["none"])
    yield from suite("curves", _curve, CURVES, (30, 80))
    yield from suite("directions", _guided, guided, ["direction"])
    yield from suite("long directions", partial(_guided, most=3000), real[::2], ["direction"])
    yield from suite("attacks", _attack, (0, 1, 3, 4, 6, 7))
    yield from suite("surrogates", _paired, ("pde", "subset"), ["surrogate"])
    yield from suite("long surrogates", _paired, ("pde", "subset"), ["surrogate"], [40])
    yield from suite("poor surrogates", _paired, ("pde", "subset"), ("negated", "displaced"))
    yield from suite("surrogates", _modelled, (3, 4, 5, 6, 12, 13))
    yield from suite("random", _random, random, [False])
    yield from suite("shared samples", _random, ("MM1-1", "CNTNEWS-1", "circuit-4"), [True])
    yield from suite(
        "random with priors",
        lambda kind, shared: fmean(noise_priors.digits(kind, shared, 1)),
        ("surrogate", "direction"),
        (False, True),
    )
    yield from suite(
        "rough", lambda *case: fmean(_rough.digits("pgzoo", *case)), _rough.KINDS, (3, 5)
    )
    yield from suite(
        "batch", partial(_standard, method=pgzoo.Auto(batch=8)), small[::3] + medium[::3], ["clean"]
    )
    yield from suite("project", _projected, range(2, 7))
    yield from suite("derivatives", _derivatives, range(2, 7))
