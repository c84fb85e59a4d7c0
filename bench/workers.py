"""Throughput of 16 workers against one, on an objective that sleeps for 50 ms, with d = 100.

python bench/workers.py
"""

from __future__ import annotations

import dataclasses
import time
from typing import Any

import numpy as np

import pgzoo

D, SLEEP, WORKERS = 100, 0.05, 16
BUDGETS = {1: 200, WORKERS: 3200}
"""Each run lasts some ten seconds or more."""


def objective(x: np.ndarray) -> float:
    time.sleep(SLEEP)
    return float(np.sum(np.diff(x, prepend=1, append=0) ** 2))


def throughput(method: Any, workers: int) -> tuple[float, float]:
    """Queries a second: from the first query to the last, and with the workers' start and stop."""
    began = time.perf_counter()
    result = pgzoo.minimize(
        objective, np.zeros(D), budget=BUDGETS[workers], method=method, workers=workers, seed=0
    )
    return result.nfev / result.ledger.seconds, result.nfev / (time.perf_counter() - began)


def main() -> None:
    methods = [pgzoo.HistoryPRGF(q=62, lipschitz=8.0), pgzoo.HistoryPARS(q=63), pgzoo.Auto()]
    if "batch" in {field.name for field in dataclasses.fields(pgzoo.Auto)}:
        methods.append(pgzoo.Auto(batch=WORKERS))
    print(f"{'queries/s: 1':>12} {WORKERS:>6} {'ratio':>6} {'with start':>11}  method")
    for method in methods:
        one, many = throughput(method, 1), throughput(method, WORKERS)
        ratios = f"{many[0] / one[0]:>6.1f} {many[1] / one[0]:>11.1f}"
        print(f"{one[0]:>12.1f} {many[0]:>6.1f} {ratios}  {method}", flush=True)


if __name__ == "__main__":
    main()
