"""The whole step on each back end, beside plain numpy and the floor of writing the probes."""

from __future__ import annotations

import itertools
import math
import time
from collections.abc import Callable, Mapping
from functools import partial

import numpy as np

from pgzoo._types import Array
from pgzoo.kernels._backends import available, use
from pgzoo.kernels._basis import draw

STEP = 1e-6


def _loop(rows: Array) -> Array:
    rows[0] /= np.linalg.norm(rows[0])
    for i in range(1, len(rows)):
        row = rows[i]
        row -= (rows[:i] @ row) @ rows[:i]
        row /= math.sqrt(row @ row)
    return rows


def _qr(rows: Array) -> Array:
    return np.linalg.qr(rows.T)[0].T


def _cholesky(rows: Array) -> Array:
    return np.linalg.inv(np.linalg.cholesky(rows @ rows.T)) @ rows


PLAIN = {"plain loop": _loop, "plain QR": _qr, "plain Cholesky": _cholesky}
"""Three ways to orthonormalise rows in plain numpy."""


class Workload:
    """The inputs and the output buffer of a step with one prior and `q` random directions."""

    def __init__(self, d: int, q: int) -> None:
        self.d, self.q = d, min(q, d - 1)
        self.random = np.random.default_rng(0)
        self.x, self.prior = self.random.standard_normal((2, d))
        self.slopes = self.random.standard_normal(self.q + 1)
        self.out = np.empty((self.q + 1, d))
        self.counter = itertools.count()

    def floor(self) -> None:
        """Merely write the probe points."""
        self.out[:] = self.x

    def plain(self, orthonormalise: Callable[[Array], Array]) -> Array:
        """The step as one would write it in numpy."""
        rows = np.empty_like(self.out)
        rows[0] = self.prior
        self.random.standard_normal(out=rows[1:])
        rows = orthonormalise(rows)
        np.multiply(rows, STEP, out=self.out)
        self.out += self.x
        return self.slopes @ rows

    def step(self, kind: str) -> Array:
        """The step on the active back end: draw, build all probes, and assemble."""
        basis = draw(kind, 0, next(self.counter), self.d, self.q, (self.prior,))
        basis.probes(self.x, STEP, 0, basis.size, self.out)
        return basis.combine(basis.coordinates(self.slopes))

    def contenders(self) -> dict[str, tuple[str, Callable[[], object]]]:
        """Every way to take the step, by name, with the back end that it needs."""
        ways: dict[str, tuple[str, Callable[[], object]]] = {"floor": ("numpy", self.floor)}
        for name, orthonormalise in PLAIN.items():
            ways[name] = "numpy", partial(self.plain, orthonormalise)
        for backend, kind in itertools.product(available(), ("sphere", "signs")):
            ways[f"{backend} {kind}"] = backend, partial(self.step, kind)
        return ways


def best_times(
    ways: Mapping[str, tuple[str, Callable[[], object]]], seconds: float, rounds: int = 3
) -> dict[str, float]:
    """The shortest time that each way took, in turns that last about `seconds` in all."""
    best = dict.fromkeys(ways, math.inf)
    for _ in range(rounds):
        for name, (backend, run) in ways.items():
            with use(backend):
                end = time.perf_counter() + seconds / (rounds * len(ways))
                now = 0.0
                while now < end:
                    began = time.perf_counter()
                    run()
                    now = time.perf_counter()
                    best[name] = min(best[name], now - began)
    return best


def compare_step(d: int, q: int, seconds: float = 1.0) -> dict[str, float]:
    """Seconds a whole step takes with one BLAS thread, measured for about `seconds` in all.

    The names are "floor", those in `PLAIN`, and "c sphere", "c signs" and so on for each back end
    that is available.
    """
    from threadpoolctl import threadpool_limits

    with threadpool_limits(1):
        return best_times(Workload(d, q).contenders(), seconds)
