"""The user's variables, and the flat, scaled, float64 ones that methods work in."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from pgzoo import _checks
from pgzoo._types import Array
from pgzoo.methods.core.requests import Derivatives, Request
from pgzoo.oracles._ledger import BASE
from pgzoo.run._batches import Batches
from pgzoo.run._box import read_bounds, read_scale, split_logarithms

MAX_VARIABLES = 10**9
MAX_BATCH = 2**24
"""Numbers in one batch of points, unless a single point has more."""


def batch_rows(size: int) -> int:
    """How many points of `size` variables a batch may hold."""
    return max(1, MAX_BATCH // size)


class Space:
    """Converts between the two. Pinned variables are left out, and the rest divided by `scale`."""

    def __init__(
        self, x0: Any, bounds: Any = None, scale: Any = None, *, uniform: bool = False
    ) -> None:
        """A `uniform` space has one scale for all, so that nearest points stay nearest in it."""
        if math.prod(getattr(x0, "shape", ())) > MAX_VARIABLES:
            raise ValueError(f"x0 may have at most {MAX_VARIABLES:,} variables")
        start = _checks.real_array("x0", x0)
        if start.size == 0:
            raise ValueError("x0 is empty: it needs at least one variable")
        self.shape, self.size = start.shape, start.size
        self.dtype = np.dtype(start.dtype.type)  # in native byte order
        self.epsilon = max(float(np.finfo(self.dtype).eps), 2.0**-52)
        self.rounding: Array | float = 0.0
        """What each variable loses beside that, on its way to the objective."""
        self.rounds = self.dtype.itemsize < 8
        """Whether `snap` may change a point."""
        self.bounds = read_bounds(bounds, start, self.dtype)
        self._free: Array | None = None
        if self.bounds is not None and (self.bounds[0] == self.bounds[1]).any():
            self._free = np.flatnonzero(self.bounds[0] < self.bounds[1])
        self.d = self.size if self._free is None else len(self._free)
        scale, logarithmic = split_logarithms(scale, start)
        self.scale = None if scale is None else self._select(read_scale(scale, self.shape))
        self.logarithmic = None if logarithmic is None else self._select(logarithmic)
        """The variables that methods are to move in logarithm, if any."""
        if uniform and logarithmic is not None:
            raise ValueError(
                'scale="log" cannot go with project, whose nearest points are not nearest in '
                "logarithms: use bounds, or leave one of the two out"
            )
        if uniform and self.scale is not None and self.d and np.ptp(self.scale):
            self.scale = np.full(self.d, np.exp(np.mean(np.log(self.scale))))
        self.box: tuple[Array, Array] | None = None
        if self.bounds is not None:
            self.box = (self.inner(self.bounds[0]), self.inner(self.bounds[1]))
        largest = float(min(np.finfo(self.dtype).max, np.finfo(np.float64).max)) / 4
        if self.scale is not None:
            largest /= float(np.max(self.scale, initial=1.0))
        self.limit = min(largest, 1e150)
        self._plain = self._free is None and self.scale is None
        native = self._plain and self.dtype in (np.float32, np.float64)
        self._working = self.dtype if native else np.dtype(np.float64)
        self._batches = Batches(self.d, self._working)
        flat_doubles = len(self.shape) == 1 and self.dtype == np.float64
        self.as_they_are = self._plain and flat_doubles and self.bounds is None
        """Whether a method's points reach the objective bit for bit."""

    @property
    def free(self) -> Array:
        """The places, among the user's variables, of those that are not pinned."""
        return np.arange(self.size) if self._free is None else self._free

    def start(self, x0: Any) -> Array:
        """A flat copy of `x0`, moved into the box if that is a rounding error away."""
        flat = _checks.real_array("x0", x0).astype(self.dtype, order="C").reshape(-1)
        return flat if self.bounds is None else np.clip(flat, *self.bounds)

    def inner(self, x: Array) -> Array:
        """A point in the method's variables."""
        flat = self._select(x.reshape(-1)).astype(np.float64, copy=False)
        return flat if self.scale is None else flat / self.scale

    def inner_gradient(self, gradient: Array) -> Array:
        """A gradient in the method's variables."""
        flat = self._select(gradient.reshape(-1)).astype(np.float64)
        return flat if self.scale is None else flat * self.scale

    def outer(self, z: Array) -> Array:
        """A fresh point in the user's variables."""
        with np.errstate(all="ignore"):
            return self._finish(z[None].astype(self._working))[0, ...]

    def snap(self, z: Array) -> Array:
        """`z` as it reaches the objective, so far as a short float type rounds it."""
        return self.inner(self.outer(z)) if self.rounds else z

    def points(self, request: Request, start: int, stop: int) -> Array:
        """A fresh array of the request's points `start` to `stop`."""
        if isinstance(request, Start):
            return request.point.reshape(1, *self.shape).copy()
        rows = self._batches.empty(stop - start)
        if self.as_they_are:
            request.fill(start, stop, rows)
            return rows
        with np.errstate(all="ignore"):
            request.fill(start, stop, rows)
            return self._finish(rows)

    def directions(self, request: Derivatives, start: int, stop: int) -> Array:
        """A fresh array of the request's directions `start` to `stop`."""
        with np.errstate(all="ignore"):
            rows = self._expand(request.directions.directions(start, stop))
            return rows.astype(self.dtype, copy=False).reshape(-1, *self.shape)

    def _select(self, flat: Array) -> Array:
        return flat if self._free is None else flat[self._free]

    def _expand(self, rows: Array) -> Array:
        if self.scale is not None:
            rows *= self.scale
        if self._free is None:
            return rows
        full = np.zeros((len(rows), self.size))
        full[:, self._free] = rows
        return full

    def _finish(self, rows: Array) -> Array:
        if not self._plain:
            rows = self._expand(rows)
        if rows.dtype != self.dtype:
            rows = rows.astype(self.dtype)
        if self.bounds is not None:  # also sets the pinned variables
            np.maximum(rows, self.bounds[0], out=rows)
            np.minimum(rows, self.bounds[1], out=rows)
        return rows if len(self.shape) == 1 else rows.reshape(-1, *self.shape)


class Start(Request):
    """The value at x0 itself, which dividing by the scale and multiplying again could miss."""

    def __init__(self, point: Array) -> None:
        self.point = point
        self.size = self.feasible = 1
        self.purposes = ((BASE, 1),)
