"""The whole step on each back end, beside plain numpy and the floor of writing the probes."""

from __future__ import annotations

import itertools
import math
import sys
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import TypeAlias

import numpy as np

from pgzoo._types import Array
from pgzoo.kernels._backends import available, draw, use
from pgzoo.kernels._basis import KINDS

STEP = 1e-6
BUSY_CLOCK = time.thread_time if sys.platform == "linux" else time.perf_counter
"""Where it is fine enough, a clock that stops while other programs have the core."""

Ways: TypeAlias = Mapping[str, tuple[str, Callable[[], object]]]
"""Things to time, by name, each with the back end that it needs."""


def _loop(rows: Array, spare: Array) -> Array:
    rows[0] /= math.sqrt(rows[0] @ rows[0])
    for i in range(1, len(rows)):
        row, earlier = rows[i], rows[:i]
        row -= np.dot(earlier @ row, earlier, out=spare[0])
        row *= 1 / math.sqrt(row @ row)
    return rows


def _qr(rows: Array, spare: Array) -> Array:
    return np.linalg.qr(rows.T)[0].T


def _cholesky(rows: Array, spare: Array) -> Array:
    return np.matmul(np.linalg.inv(np.linalg.cholesky(rows @ rows.T)), rows, out=spare)


PLAIN = {"plain loop": _loop, "plain QR": _qr, "plain Cholesky": _cholesky}
"""Three ways to orthonormalise rows in plain numpy."""


class Workload:
    """The inputs and buffers of a step with one prior and `q` random directions.

    Plain numpy is at its best: its fastest generator, and buffers that are used again.
    """

    def __init__(self, d: int, q: int) -> None:
        self.d, self.q = d, min(q, d - 1)
        self.random = np.random.Generator(np.random.SFC64(0))
        self.x, self.prior = self.random.standard_normal((2, d))
        self.slopes = self.random.standard_normal(self.q + 1)
        self.out, self._rows, self._spare = (np.empty((self.q + 1, d)) for _ in range(3))
        self.counter = itertools.count()

    def floor(self) -> None:
        """Merely write as many numbers as the probe points have."""
        self.out.fill(1.0)

    def plain(self, orthonormalise: Callable[[Array, Array], Array]) -> Array:
        """The step as one would write it in numpy."""
        self._rows[0] = self.prior
        self.random.standard_normal(out=self._rows[1:])
        rows = orthonormalise(self._rows, self._spare)
        np.multiply(rows, STEP, out=self.out)
        self.out += self.x
        return self.slopes @ rows

    def step(self, kind: str) -> Array:
        """The step on the active back end: draw, build all probes, and assemble."""
        basis = draw(kind, 0, next(self.counter), self.d, self.q, (self.prior,))
        basis.probes(self.x, STEP, 0, basis.size, self.out)
        return basis.combine(basis.coordinates(self.slopes))

    def step_row_by_row(self, kind: str) -> Array:
        """The same step, with the probes asked for one at a time."""
        basis = draw(kind, 0, next(self.counter), self.d, self.q, (self.prior,))
        for row in range(basis.size):
            basis.probes(self.x, STEP, row, row + 1, self.out[row : row + 1])
        return basis.combine(basis.coordinates(self.slopes))

    def contenders(self, backends: Sequence[str]) -> Ways:
        """The floor, and every way to take the step."""
        ways: dict[str, tuple[str, Callable[[], object]]] = {"floor": ("numpy", self.floor)}
        for name, orthonormalise in PLAIN.items():
            ways[name] = "numpy", partial(self.plain, orthonormalise)
        for backend, kind in itertools.product(backends, KINDS):
            ways[f"{backend} {kind}"] = backend, partial(self.step, kind)
        return ways


@contextmanager
def one_thread() -> Iterator[None]:
    """Hold BLAS and the C kernels to one thread."""
    from threadpoolctl import threadpool_limits

    with ExitStack() as stack:
        if "c" in available():
            from pgzoo.kernels._c import forced

            stack.enter_context(forced(threads=1))
        stack.enter_context(threadpool_limits(1))
        yield


def _mean_time(run: Callable[[], object], clock: Callable[[], float]) -> float:
    """Of 16 calls, so that work which several share is counted; or of fewer, if they take 10 ms."""
    calls, end, began = 0, time.perf_counter() + 0.01, clock()
    while calls == 0 or (calls < 16 and time.perf_counter() < end):
        run()
        calls += 1
    return (clock() - began) / calls


def best_times(
    ways: Ways, seconds: float, rounds: int = 5, clock: Callable[[], float] = BUSY_CLOCK
) -> dict[str, float]:
    """The best time of each way. They take `rounds` turns, or more until `seconds` are up."""
    for backend, run in ways.values():
        with use(backend):
            run()  # This call may compile, and touches fresh memory.
    best = dict.fromkeys(ways, math.inf)
    turn = min(0.01, seconds / (rounds * len(ways)))
    finish = time.perf_counter() + seconds
    while rounds > 0 or time.perf_counter() < finish:
        rounds -= 1
        for name, (backend, run) in ways.items():
            with use(backend):
                end = time.perf_counter() + turn
                while True:
                    best[name] = min(best[name], _mean_time(run, clock))
                    if time.perf_counter() > end:
                        break
    return best


def compare_step(d: int, q: int, seconds: float = 1.0) -> dict[str, float]:
    """The seconds that a whole step takes on one thread, measured for about `seconds` in all.

    The names are "floor", those in `PLAIN`, and "c sphere", "c signs" and so on for each back end
    that is available. Every way runs at least four times, however long that takes.
    """
    with one_thread():
        return best_times(Workload(d, q).contenders(available()), seconds, rounds=3)
