"""One iteration's query directions: the priors, then random ones."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from pgzoo.kernels._backends import current

if TYPE_CHECKING:
    from collections.abc import Sequence

    from pgzoo._types import Array


class Basis:
    """`k` orthonormalised priors and `q` random unit directions in `d` dimensions.

    It never changes, and holds no reference to the arrays that it was drawn from.
    """

    __slots__ = ("d", "k", "kept", "q", "size")

    d: int
    k: int
    q: int
    size: int
    """`k + q`."""
    kept: tuple[int, ...]
    """The indices of the priors that were kept."""

    def directions(self, start: int, stop: int) -> Array:
        """A fresh array whose rows are the query directions `start` to `stop`."""
        out = np.empty((stop - start, self.d))
        self.probes(np.zeros(self.d), 1.0, start, stop, out)
        return out

    def probes(self, x: Array, step: float, start: int, stop: int, out: Array) -> None:
        """Set `out[i] = x + step * direction[start + i]`; `out` is float64 or float32."""
        raise NotImplementedError

    def coordinates(self, slopes: Array) -> Array:
        """The gradient's coordinates in an orthonormal basis `e` of the directions' span.

        `slopes` are its derivatives along the directions. The first `k` of `e` are the priors.
        The result may be `slopes` itself.
        """
        return slopes

    def combine(self, weights: Array) -> Array:
        """A fresh vector, the sum of `weights[i] * e[i]`."""
        raise NotImplementedError


def draw(kind: str, seed: int, counter: int, d: int, q: int, priors: Sequence[Array] = ()) -> Basis:
    """The `"sphere"` or `"signs"` directions that belong to a seed and a counter."""
    return current().draw(kind, seed, counter, d, q, priors)
