"""Drawing and using a basis held in numpy arrays. The numpy and numba back ends add the loops."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from pgzoo._types import Array
from pgzoo.kernels._basis import FLOAT64, Basis, crowded, vector
from pgzoo.kernels._storage import LARGE, Lease

LEAST_RESIDUAL = 1e-8
"""A unit row with less left than this, once the earlier rows are taken out, depends on them."""
MOST_GROWTH = 32.0
"""A Gram matrix's rounding errors grow by about the squared length of a row of its inverse factor,
for unit rows. Up to here, orthogonality holds to 1e-13."""
LEAST_SIGN_PIVOT = 0.00997
"""A row of signs is redrawn if its squared distance from the earlier rows' span is below this over
d. That distance's mean is at least 1 / d, so most draws pass. A rounder number could be tied."""


@dataclass(frozen=True, slots=True)
class Loops:
    """The inner loops. The functions of the same names in `_numpy` and `_random` define them."""

    fill_words: Callable[[int, int, int, Array], None]
    fill_gaussians: Callable[[int, int, int, Array], None]
    append: Callable[[Array, int, Array], bool]
    invert_factor: Callable[[Array, float], Array]
    orthonormalise: Callable[[Array, int], bool]
    emit_rows: Callable[[Array, Array, float, Array], None]
    sign_gram: Callable[[Array, Array], Array]
    emit_signs: Callable[[Array, Array, float, Array], None]
    sum_signs: Callable[[Array, Array, Array], Array]


class _Sphere(Basis):
    """All directions, written out as orthonormal rows."""

    __slots__ = ("_lease", "_loops", "_rows")

    _lease: Lease | None
    _loops: Loops
    _rows: Array

    def _fill(self, seed: int, counter: int) -> None:
        loops, rows, k = self._loops, self._rows, self.k
        if self.q and not crowded(self.d, self.size):
            loops.fill_gaussians(seed, counter, 0, rows[k:])
            if loops.orthonormalise(rows, k):
                return
        self._fill_by_gram_schmidt(seed, counter)

    def _fill_by_gram_schmidt(self, seed: int, counter: int) -> None:
        """The same directions; slower, but accurate for any draw. A dependent row is skipped."""
        count, drawn = self.k, 0
        while count < self.size:
            candidates = np.empty(((self.size - count + 1) // 2 * 2, self.d))
            self._loops.fill_gaussians(seed, counter, drawn, candidates)
            drawn += len(candidates)
            for row in candidates:
                if count < self.size:
                    count += self._loops.append(self._rows, count, row)

    def directions(self, start: int, stop: int) -> Array:
        out = np.empty((stop - start, self.d))
        self._check_rows(start, stop, out)
        out[:] = self._rows[start:stop]
        return out

    def probes(self, x: Array, step: float, start: int, stop: int, out: Array) -> None:
        self._check_rows(start, stop, out)
        self._loops.emit_rows(self._rows[start:stop], vector("x", x, self.d), float(step), out)

    def coordinates(self, slopes: Array) -> Array:
        return slopes

    def combine(self, weights: Array) -> Array:
        return vector("weights", weights, self.size).dot(self._rows)


class _Signs(Basis):
    """The priors, a bit for each sign, and the triangular matrix that would orthonormalise them."""

    __slots__ = ("_bits", "_inverse", "_lease", "_loops", "_rows")

    _bits: Array
    _inverse: Array
    _lease: Lease | None
    _loops: Loops
    _rows: Array

    def _fill(self, seed: int, counter: int) -> None:
        loops, d, k = self._loops, self.d, self.k
        self._bits = bits = np.empty((self.q, (d + 63) // 64), "<u8")
        loops.fill_words(seed, counter, 0, bits)
        for spare in itertools.count(self.q):
            bits[:, -1] &= np.uint64(2**64 - 1 >> -d % 64)
            self._inverse = loops.invert_factor(
                loops.sign_gram(self._rows, bits), LEAST_SIGN_PIVOT / d
            )
            if len(self._inverse) == self.size:
                return
            dependent = len(self._inverse) - k
            loops.fill_words(seed, counter, spare, bits[dependent : dependent + 1])

    def probes(self, x: Array, step: float, start: int, stop: int, out: Array) -> None:
        self._check_rows(start, stop, out)
        x, k = vector("x", x, self.d), self.k
        if start < k:
            self._loops.emit_rows(self._rows[start:stop], x, float(step), out[: k - start])
        if stop > (first := max(start, k)):
            bits, entry = self._bits[first - k : stop - k], 1 / math.sqrt(self.d)
            self._loops.emit_signs(bits, x, float(step) * entry, out[first - start :])

    def coordinates(self, slopes: Array) -> Array:
        return self._inverse @ vector("slopes", slopes, self.size)

    def combine(self, weights: Array) -> Array:
        stored = vector("weights", weights, self.size) @ self._inverse
        stored[self.k :] *= 1 / math.sqrt(self.d)
        return self._loops.sum_signs(self._rows, self._bits, stored)


def draw_with(
    loops: Loops, kind: str, seed: int, counter: int, d: int, q: int, priors: Sequence[Array]
) -> Basis:
    """`pgzoo.kernels._basis.draw`, on these loops."""
    signs = kind == "signs"
    height = min(d, len(priors) + (0 if signs else q))
    size = 8 * height * d
    lease = Lease(size) if size >= LARGE else None
    rows = np.ndarray((height, d), FLOAT64, lease.array.data) if lease else np.empty((height, d))
    kept: list[int] = []
    for index, given in enumerate(priors):
        prior = vector("a prior", given, d)
        if len(kept) < d and loops.append(rows, len(kept), prior):
            kept.append(index)
    basis = _Signs(d, q, tuple(kept)) if signs else _Sphere(d, q, tuple(kept))
    basis._loops, basis._lease, basis._rows = loops, lease, rows[: basis.k if signs else basis.size]
    basis._fill(seed, counter)
    return basis
