"""Own time and peak memory of the composite engine, at ten times the usual size."""

from __future__ import annotations

import time
import tracemalloc
from collections.abc import Callable, Iterator

import numpy as np

import pgzoo

Outputs = Callable[[np.ndarray], np.ndarray]
Solve = Callable[[Outputs, np.ndarray, int], pgzoo.Result]
COLUMNS = ("variables", "outputs", "calls", "own ms a call", "peak MB")
SIZES = ((20, 200, 100), (200, 200, 1000), (20, 2000, 100), (20, 200, 1000))
"""Variables, outputs and budget: the usual ones, and then each tenfold. A run has 5 d calls."""
STEEPNESS = 100.0
"""Of Rosenbrock's valley, so that no run ends before its budget."""


def _measured(solve: Solve, d: int, count: int, budget: int) -> tuple[int, float]:
    """The calls, and the processor's seconds outside them."""
    mix, inside = np.random.default_rng(0).standard_normal((count, 2 * d - 1)) / count**0.5, [0.0]

    def outputs(x: np.ndarray) -> np.ndarray:
        start = time.process_time()
        found = mix @ np.append(STEEPNESS * (x[1:] - x[:-1] ** 2), 1 - x)
        inside[0] += time.process_time() - start
        return found

    tracemalloc.clear_traces()
    start = time.process_time()
    calls = solve(outputs, np.full(d, -1.0), budget).nfev
    return calls, time.process_time() - start - inside[0]


def rows(solve: Solve) -> Iterator[list[object]]:
    """Tracing slows a run, so each is made twice."""
    _measured(solve, *SIZES[0])  # for the imports
    for size in SIZES:
        calls, seconds = _measured(solve, *size)
        tracemalloc.start()
        _measured(solve, *size)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        yield [*size[:2], calls, f"{1e3 * seconds / calls:.2f}", f"{peak / 1e6:.1f}"]
