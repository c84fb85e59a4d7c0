"""One iteration's query directions: the priors, then random ones."""

from __future__ import annotations

import numpy as np

from pgzoo._checks import describe
from pgzoo._types import Array

KINDS = ("sphere", "signs")
FLOAT64, FLOAT32 = np.dtype(np.float64), np.dtype(np.float32)


class Basis:
    """`k` orthonormalised priors and `q` random unit directions in `d` dimensions.

    It never changes, and holds no reference to the arrays that it was drawn from.
    """

    __slots__ = ("d", "k", "kept", "q", "size")

    def __init__(self, d: int, q: int, kept: tuple[int, ...]) -> None:
        self.d = d
        self.kept = kept
        """The indices of the priors that were kept."""
        self.k = k = len(kept)
        self.q = q if k + q <= d else d - k
        self.size = k + self.q

    def directions(self, start: int, stop: int) -> Array:
        """A fresh array whose rows are the query directions `start` to `stop`."""
        out = np.empty((stop - start, self.d))
        self.probes(np.zeros(self.d), 1.0, start, stop, out)
        return out

    def probes(self, x: Array, step: float, start: int, stop: int, out: Array) -> None:
        """Set `out[i] = x + step * direction[start + i]`.

        `out` is C-contiguous, float64 or float32, and does not overlap `x`. A row has the same
        bits whatever `start` and `stop` are.
        """
        raise NotImplementedError

    def coordinates(self, slopes: Array) -> Array:
        """The gradient's coordinates in an orthonormal basis `e` of the directions' span.

        `slopes` are its derivatives along the directions, and `e` is what Gram-Schmidt makes of
        the directions, so its first `k` are the priors. The result may be `slopes` itself.
        """
        raise NotImplementedError

    def combine(self, weights: Array) -> Array:
        """A fresh vector, the sum of `weights[i] * e[i]`."""
        raise NotImplementedError

    def _check_rows(self, start: int, stop: int, out: Array) -> bool:
        """Refuse a request that would leave the arrays. Returns whether `out` is float32."""
        if not 0 <= start <= stop <= self.size:
            raise ValueError(f"there are {self.size} directions, so no rows {start} to {stop}")
        shape, double = (stop - start, self.d), out.dtype == FLOAT64
        if out.shape != shape or not (double or out.dtype == FLOAT32) or not out.flags.carray:
            raise ValueError(
                f"out must be a writable C-contiguous float64 or float32 array of shape {shape}, "
                f"not {describe(out)}"
            )
        return not double


def vector(name: str, value: Array, length: int) -> Array:
    """`value` as a contiguous float64 vector, which compiled code can read `length` entries of."""
    array = np.ascontiguousarray(value, FLOAT64)
    if array.shape != (length,):
        raise ValueError(f"{name} must be a vector of length {length}, not {describe(value)}")
    return array


def crowded(d: int, rows: int) -> bool:
    """Whether so many Gaussian rows are likely to be too ill-conditioned for their Gram matrix."""
    return 4 * rows > 3 * d
