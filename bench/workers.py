"""Throughput of 16 workers against one, on an objective that sleeps for 50 ms, with d = 100.

It prints the table of docs/parallel.md.
"""

from __future__ import annotations

import math
import time
from typing import Any

import numpy as np

import pgzoo

D, SLEEP, WORKERS = 100, 0.05, 16
BUDGETS = {1: 100, WORKERS: 3200}
METHODS = {
    f"Auto(batch={WORKERS})": pgzoo.Auto(batch=WORKERS),
    "HistoryPRGF(q=62, lipschitz=8)": pgzoo.HistoryPRGF(q=62, lipschitz=8),
    "Auto()": pgzoo.Auto(),
}


def energy(x: np.ndarray) -> float:
    return float(np.sum(np.diff(x, prepend=1, append=0) ** 2))


def slow(x: np.ndarray) -> float:
    time.sleep(SLEEP)
    return energy(x)


def throughput(method: Any, workers: int) -> tuple[float, float]:
    """Queries a second, and the further seconds that the workers take to start and stop."""
    began = time.perf_counter()
    result = pgzoo.minimize(
        slow, np.zeros(D), budget=BUDGETS[workers], method=method, workers=workers, seed=0
    )
    return result.nfev / result.ledger.seconds, time.perf_counter() - began - result.ledger.seconds


def ceiling(method: Any) -> float:
    """The speed-up if workers cost nothing: the queries in an average round."""
    optimizer = pgzoo.Optimizer(np.zeros(D), budget=BUDGETS[WORKERS], method=method, seed=0)
    rounds = 0
    while not optimizer.done:
        points = optimizer.ask()
        optimizer.tell([energy(point) for point in points])
        rounds += math.ceil(len(points) / WORKERS)
    return optimizer.result.nfev / rounds


def main() -> None:
    print(f"| Method | 1 worker | {WORKERS} workers | Speed-up | Ceiling | Start and stop |")
    print("|---|--:|--:|--:|--:|--:|")
    for name, method in METHODS.items():
        (one, _), (many, start) = throughput(method, 1), throughput(method, WORKERS)
        print(
            f"| `{name}` | {one:.1f} | {many:.0f} | {many / one:.1f} | {ceiling(method):.1f} "
            f"| {start:.1f} s |",
            flush=True,
        )


if __name__ == "__main__":
    main()
