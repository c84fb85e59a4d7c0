"""True calls to four digits, with a sound coarse model, a bad one and none."""

from __future__ import annotations

from functools import partial

import numpy as np

import pgzoo
from bench.vectors._runs import calls_to, stored

from ._digits import RESULTS
from ._pairs import HELD_OUT, Function, Pair, pair
from ._solvers import SOLVERS, ours
from ._task import Task

DIGITS, BUDGET = 4, 30
COLUMNS = (
    "pair", "variables", "cost", "no prior", "free model", "coarse calls", "at its cost",
    "coarse calls", "total cost", "useless", "misleading", "DFO-LS cold, warm", "SciPy cold, warm",
)  # fmt: skip


def _task(found: Pair) -> Task:
    return Task(found.problem, "clean", 0, BUDGET * len(found.warm), DIGITS)


def calls(found: Pair, coarse: Function | None = None, cost: float = 0.0) -> tuple[float, int]:
    """Ours: the true calls, and the coarse ones until then."""
    task, counts = _task(found), [0]

    def counted(x: np.ndarray) -> np.ndarray:
        counts[0] += task.history[-1] < DIGITS
        return coarse(x)

    task.solved_by(partial(ours, prior=coarse and pgzoo.Surrogate(counted, cost=cost)))
    return calls_to(DIGITS, task.history), counts[0]


def peer(name: str, solver: str, start: str) -> float:
    """A peer's true calls. It is run only if they are not stored."""

    def run() -> list[float]:
        found = pair(name)
        task = _task(found).solved_by(SOLVERS[solver], found.warm if start == "warm" else None)
        return [calls_to(DIGITS, task.history)]

    return stored(RESULTS / "pairs.csv", name, f"{solver}-{start}", run)[0]


def row(name: str) -> list[object]:
    found, rng = pair(name), np.random.default_rng(0)
    x0, coarse = found.problem.x0, found.coarse
    start = coarse(x0)
    random = rng.standard_normal((len(start), len(x0))) * np.std(start)
    order, signs = rng.permutation(len(x0)), rng.choice([-1.0, 1.0], len(x0))
    useless = calls(found, lambda x: start + random @ (x - x0))[0]
    misleading = calls(found, lambda x: coarse(x0 + signs * (x - x0)[order]))[0]
    true, cheap = calls(found, coarse, found.cost)
    peers = [
        ", ".join(
            f"{min(peer(name, each, start) for each in solvers):g}" for start in ("cold", "warm")
        )
        for solvers in (["dfols"], ["scipy", "scipy-wide"])
    ]
    priced = true, cheap, f"{true + found.cost * cheap:.0f}"
    head = name + "*" * (name in HELD_OUT), len(x0), found.cost, calls(found)[0]
    return [*head, *calls(found, coarse), *priced, useless, misleading, *peers]
