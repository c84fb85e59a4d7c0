"""The kernels in numpy."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from pgzoo._types import Array
from pgzoo.kernels._basis import Basis


def detail() -> str:
    return f"numpy {np.__version__}"


class _Dense(Basis):
    __slots__ = ("_e", "_factor", "_rows")
    _e: Array
    _factor: Array | None
    _rows: Array

    def probes(self, x: Array, step: float, start: int, stop: int, out: Array) -> None:
        np.add(x, step * self._rows[start:stop], out=out)

    def coordinates(self, slopes: Array) -> Array:
        return slopes if self._factor is None else np.linalg.solve(self._factor, slopes)

    def combine(self, weights: Array) -> Array:
        return weights @ self._e


def _extend(e: Array, n: int, vector: Array, least: float) -> bool:
    for _ in range(2):
        vector = vector - (e[:n] @ vector) @ e[:n]
    norm = np.linalg.norm(vector)
    if norm > least:
        e[n] = vector / norm
    return bool(norm > least)


def draw(kind: str, seed: int, counter: int, d: int, q: int, priors: Sequence[Array]) -> Basis:
    random = np.random.default_rng([seed, counter])
    e = np.empty((min(d, len(priors) + q), d))
    kept: list[int] = []
    for index, prior in enumerate(priors):
        top = np.abs(prior).max()
        if 0 < top < np.inf and len(kept) < d:
            scaled = prior / top
            if _extend(e, len(kept), scaled / np.linalg.norm(scaled), 1e-10):
                kept.append(index)
    basis = _Dense(d, q, tuple(kept))
    e = e[: basis.size]
    rows = e.copy() if kind == "signs" else e
    n = basis.k
    while n < basis.size:
        row = random.standard_normal(d)
        rows[n] = row = (np.sign(row) if kind == "signs" else row) / np.sqrt(d)
        n += _extend(e, n, row, 1e-3)
    basis._e, basis._rows, basis._factor = e, rows, rows @ e.T if kind == "signs" else None
    return basis
