"""Peak memory, each figure from a process of its own."""

from __future__ import annotations

import json
import resource
import subprocess
import sys

import numpy as np

import pgzoo
from pgzoo._types import Array

LARGE = 10**7
QUERIES = 10**6


def peak_bytes() -> int:
    """The most memory that this process has had resident."""
    if sys.platform == "linux":  # where ru_maxrss starts from the parent's
        with open("/proc/self/status") as status:
            return next(1024 * int(line.split()[1]) for line in status if "VmHWM" in line)
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def large_run(dtype: str) -> dict[str, float]:
    """Five iterations of History-PARS on an unbatched objective, in float64 vectors of length d."""

    def run(d: int) -> None:
        method = pgzoo.HistoryPARS(q=40, directions="signs")
        x0 = np.ones(d, dtype)
        pgzoo.minimize(f, x0, budget=10**4, max_iterations=5, method=method, seed=0)

    def f(x: Array) -> float:
        return float(np.sum(np.square(x[::97], dtype=float)))

    run(100)
    before = peak_bytes()
    run(LARGE)
    return {"vectors": (peak_bytes() - before) / (8 * LARGE)}


def long_run(method: str) -> dict[str, float]:
    """A million queries of an objective that keeps falling, so that most add to the trace."""
    calls, early = 0, 0

    def f(points: Array) -> Array:
        nonlocal calls, early
        before, calls = calls, calls + len(points)
        if before < QUERIES // 10 <= calls:
            early = peak_bytes()
        return np.einsum("ij,ij->i", points, points) - np.arange(before, calls)

    oracle = pgzoo.Function(f, batched=True)
    result = pgzoo.minimize(oracle, np.ones(100), budget=QUERIES, method=method, seed=0)
    return {"queries": result.nfev, "growth": max(0, peak_bytes() - early)}


def measured(name: str, argument: str) -> dict[str, float]:
    """What the function called `name` gives in a new process."""
    command = [sys.executable, "-m", __name__, name, argument]
    return json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)


if __name__ == "__main__":
    print(json.dumps({"large_run": large_run, "long_run": long_run}[sys.argv[1]](sys.argv[2])))
