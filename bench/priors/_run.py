"""Running pgzoo and the peers."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

import pgzoo

from ._job import Direction, Function, Job, Scored, Spent
from ._peers import ENDLESS, Solver

if TYPE_CHECKING:
    from ._classifiers import Attack

BUDGETS = 10, 30, 100, 300, 1000, 3000
KINDS = "direction", "surrogate", "none", "useless", "uphill"
MOST_QUERIES = 300
"""An attack that has not succeeded by then counts as that many."""


def _ours(f: Function, job: Job, prior: Direction, seed: int, kind: str) -> None:
    fixed = np.random.default_rng([seed, 1]).standard_normal(len(job.x0))
    priors: dict[str, Callable[[], Any]] = {
        "direction": lambda: prior,
        "surrogate": lambda: pgzoo.Surrogate(job.cheap, prior),
        "none": lambda: None,
        "useless": lambda: lambda x: x - job.x0 + fixed,
        "uphill": lambda: lambda x: -prior(x),
    }
    pgzoo.minimize(f, job.x0, budget=ENDLESS, prior=priors[kind](), seed=seed)


def ours(kind: str) -> Solver:
    return partial(_ours, kind=kind)


def digits(solver: Solver, job: Job, seed: int, most: int) -> list[float]:
    """After each of the `BUDGETS` up to `most`, and up to about d."""
    budgets = [budget for budget in BUDGETS if budget <= min(most, 1.2 * len(job.x0))]
    f = Scored(job.f, budgets[-1])
    with suppress(Spent), np.errstate(all="ignore"):
        solver(f, job, job.direction(seed), seed)
    return [f.digits(job, budget) for budget in budgets]


def our_attack(f: Function, attack: Attack, seed: int, kind: str) -> None:
    twin = pgzoo.Surrogate(attack.twin_value, attack.gradient)
    prior = twin if kind == "surrogate" else attack.gradient
    pgzoo.minimize(f, attack.image, budget=ENDLESS, project=attack.project, prior=prior, seed=seed)


def queries(solver: Callable[[Function, Attack, int], None], attack: Attack, seed: int) -> int:
    """Until the label flips at a point in the ball."""

    def value(x: np.ndarray) -> float:
        found = attack.value(x)
        inside = found < 0 and np.linalg.norm(attack.project(x) - x) < 1e-6
        return found if inside else abs(found)

    f = Scored(value, MOST_QUERIES, target=0.0)
    with suppress(Spent):
        solver(f, attack, seed)
    return len(f.lowest) if f.lowest[-1] < 0 else MOST_QUERIES
