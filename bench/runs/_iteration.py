"""A History-PRGF iteration through `minimize`, beside a bare numpy loop of the same method."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

import numpy as np

import pgzoo
from pgzoo._types import Array
from pgzoo.kernels._timing import BUSY_CLOCK, PLAIN

Q, LIPSCHITZ, STEP = 10, 4.0, 1e-6
WARM_UP = 2


def nearly_free(points: Array) -> Array:
    """A batched objective that reads two variables. It is linear, so no run ever settles."""
    return points[:, 0] - math.pi * points[:, 1]


def timed(calls: list[float]) -> Callable[[Array], Array]:
    """The objective, which notes the time of each of its calls in `calls`."""

    def objective(points: Array) -> Array:
        calls.append(BUSY_CLOCK())
        return nearly_free(points)

    return objective


def bare_loop(
    orthonormalise: Callable[[Array, Array], Array], f: Callable[[Array], Array], d: int, count: int
) -> None:
    """The method with no checks, ledger or best point, on numpy's fastest generator."""
    random = np.random.Generator(np.random.SFC64(0))
    x, step = np.zeros(d), random.standard_normal(d)
    rows, spare, points = np.empty((Q + 1, d)), np.empty((Q + 1, d)), np.empty((Q + 2, d))
    for _ in range(count):
        rows[0] = step
        random.standard_normal(out=rows[1:])
        basis = orthonormalise(rows, spare)
        points[0] = x
        np.multiply(basis, STEP, out=points[1:])
        points[1:] += x
        values = f(points)
        step = ((values[1:] - values[0]) / (-STEP * LIPSCHITZ)) @ basis
        x += step


def ours(kind: str, f: Callable[[Array], Array], d: int, count: int) -> None:
    """The same through `minimize`."""
    method = pgzoo.HistoryPRGF(q=Q, lipschitz=LIPSCHITZ, directions=kind)
    oracle = pgzoo.Function(f, batched=True)
    pgzoo.minimize(oracle, np.zeros(d), budget=10**9, max_iterations=count, method=method, seed=0)


def compare(d: int, rounds: int) -> dict[str, float]:
    """The seconds an iteration takes each way: the least of `rounds` means over a run."""
    ways = {name: partial(bare_loop, way) for name, way in PLAIN.items()}
    ways |= {kind: partial(ours, kind) for kind in ("sphere", "signs")}
    count = max(3, min(60, 10**6 // (3 * d)))
    best = dict.fromkeys(ways, math.inf)
    for _ in range(rounds):
        for name, run in list(ways.items()):
            calls: list[float] = []
            run(timed(calls), d, count + WARM_UP)
            if len(calls) > count + WARM_UP + 1:
                raise RuntimeError(f"{name} took more than one call an iteration")
            best[name] = min(best[name], (calls[-1] - calls[-1 - count]) / count)
        fastest = min(best[name] for name in PLAIN)
        ways = {n: run for n, run in ways.items() if n not in PLAIN or best[n] < 1.5 * fastest}
    return best


def unbatched(d: int) -> float:
    """The seconds a query takes in History-PARS with q = 40 and signs, a point at a time."""
    calls: list[float] = []
    f = timed(calls)
    method = pgzoo.HistoryPARS(q=40, lipschitz=LIPSCHITZ, directions="signs")
    iterations = WARM_UP + max(2, 10**6 // d)
    pgzoo.minimize(
        lambda x: f(x[None]), np.zeros(d), budget=42 * iterations + 1, method=method, seed=0
    )
    return float(np.diff(calls[42 * WARM_UP :: 42]).min()) / 42
