"""One iteration's query directions: the priors, then random ones."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from pgzoo._checks import describe, one_of
from pgzoo._types import Array
from pgzoo.kernels._backends import current

KINDS = ("sphere", "signs")
FLOAT64, FLOAT32 = np.dtype(np.float64), np.dtype(np.float32)


def draw(kind: str, seed: int, counter: int, d: int, q: int, priors: Sequence[Array] = ()) -> Basis:
    """The directions that belong to a `seed` and a `counter`, both below 2**64.

    The priors, of any length, are orthonormalised in order. One that is zero, not finite, or
    within 1e-8 of the span of those before it is dropped. Then come `q` random directions, or as
    many as `d` leaves room for:

    - `"sphere"`: uniformly distributed, and orthonormal to the priors and to each other.
    - `"signs"`: entries of plus or minus `1 / sqrt(d)`, redrawn if they are nearly dependent.
    """
    if kind not in KINDS or d < 1 or q < 0 or (seed | counter) >> 64:
        one_of("kind", kind, KINDS)
        raise ValueError(
            "drawing needs d >= 1, q >= 0, and a seed and a counter from 0 to 2**64 - 1, "
            f"not d={d}, q={q}, seed={seed}, counter={counter}"
        )
    return current().draw(kind, seed, counter, d, q if q < d else d, priors)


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
