"""A slow objective on local processes, with a checkpoint. Stop it, and run it again."""

import time

import numpy as np

import pgzoo


def slow(x: np.ndarray) -> float:
    time.sleep(0.005)
    return float(np.sum((x - 1) ** 2))


result = pgzoo.minimize(slow, np.zeros(8), budget=200, workers=2, checkpoint="slow.pgzoo", seed=0)
print(f"{result.nfev} queries in {result.ledger.seconds:.1f} s; see: pgzoo report slow.pgzoo")
print(f"best value {result.fun:.3g}")
