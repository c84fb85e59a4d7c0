"""Peak memory, each figure from a process of its own."""

from __future__ import annotations

import json
import resource
import subprocess
import sys

import numpy as np

import pgzoo
from bench.runs._rounds import noisy_bowl
from bench.runs._stopwatch import Stopwatch
from pgzoo._types import Array

LARGE = 10**7
QUERIES = 10**6


def peak_bytes() -> int:
    """The most memory that this process has had resident."""
    if sys.platform == "linux":  # where ru_maxrss starts from the parent's
        with open("/proc/self/status") as status:
            return next(1024 * int(line.split()[1]) for line in status if "VmHWM" in line)
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def sparse_bowl(x: Array) -> float:
    return float(np.sum(np.square(x[::97], dtype=float)))


def valley(x: Array) -> float:
    """Rosenbrock's, through all the variables, which takes the smooth engine very long."""
    return float(np.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2))


def large_run(name: str) -> dict[str, float]:
    """The peak of a short run on an unbatched objective, in float64 vectors of length d."""
    pars = {"method": pgzoo.HistoryPARS(q=40, directions="signs"), "max_iterations": 5}
    runs = {
        "History-PARS": (sparse_bowl, float, {"budget": 10**4, **pars}),
        "History-PARS, float32 points": (sparse_bowl, np.float32, {"budget": 10**4, **pars}),
        "stochastic engine": (pgzoo.Stochastic(noisy_bowl), float, {"budget": 200}),
        "guided rounds": (sparse_bowl, float, {"budget": 25, "prior": np.sin}),
        "smooth engine": (sparse_bowl, float, {"budget": 100}),
    }
    objective, dtype, options = runs[name]
    before = 0
    for d in (1000, LARGE):  # the first loads the code
        before = peak_bytes()
        pgzoo.minimize(objective, np.ones(d, dtype), seed=0, **options)
    return {"vectors": (peak_bytes() - before) / (8 * LARGE)}


def sized_run(engine: str, d: str, queries: str) -> dict[str, float]:
    """The own seconds for each query, and the growth of the peak in bytes."""
    before, watch = 0, Stopwatch()
    for size, budget in ((1000, 10), (int(d), int(queries))):
        before, watch = peak_bytes(), Stopwatch()
        random = engine == "stochastic"
        f = pgzoo.Stochastic(watch.around(noisy_bowl)) if random else watch.around(valley)
        pgzoo.minimize(f, np.cos(np.arange(size) ** 2.0), budget=budget, seed=0)
    return {"queries": watch.queries + 1, "seconds": watch.per_query, "peak": peak_bytes() - before}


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


def measured(name: str, *arguments: object) -> dict[str, float]:
    """What the function called `name` gives in a new process."""
    command = [sys.executable, "-m", __name__, name, *map(str, arguments)]
    return json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)


if __name__ == "__main__":
    functions = {"large_run": large_run, "sized_run": sized_run, "long_run": long_run}
    print(json.dumps(functions[sys.argv[1]](*sys.argv[2:])))
