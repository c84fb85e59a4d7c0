"""Directional derivatives from function values."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from pgzoo import _checks
from pgzoo._types import Array
from pgzoo.oracles._answers import several_numbers
from pgzoo.oracles._callables import as_value_oracle

SCHEMES = ("forward", "central", "complex")


def default_step(scheme: str, epsilon: float, size: float) -> float:
    """The step that balances truncation and rounding, at a point of norm `size`.

    It is a power of two, so that the last bits of the norm do not reach the run's path.
    """
    relative = {"forward": epsilon ** (1 / 2), "central": epsilon ** (1 / 3), "complex": epsilon}
    return math.ldexp(0.5, math.frexp(relative[scheme] * max(size, 1.0))[1])


class FiniteDifference:
    """A directional oracle made from a function or a value oracle.

    `n` directions cost `n + 1` values with the `"forward"` scheme, `2 n` with `"central"` and `n`
    with `"complex"`, for which `f` must be analytic and accept complex points. `step=None` chooses
    the step from the float type and the size of the point. A run counts the values.
    """

    def __init__(self, f: Any, step: float | None = None, scheme: str = "forward") -> None:
        _checks.one_of("scheme", scheme, SCHEMES)
        self._inner = as_value_oracle("f", f)
        self.step = None if step is None else _checks.positive("step", step)
        self.scheme = scheme
        self._base: tuple[Array, float] | None = None

    def derivatives(self, x: Array, directions: Array) -> Array:
        """The derivative at `x` along each of `directions`."""
        x = _checks.real_array("x", x)
        directions = _checks.real_array("directions", directions)
        if directions.shape[1:] != x.shape or directions.ndim != x.ndim + 1:
            raise ValueError(f"directions must have shape (n, *{x.shape}), not {directions.shape}")
        if len(directions) == 0:
            return np.empty(0)
        epsilon = float(np.finfo(x.dtype).eps)
        step = self.step or default_step(self.scheme, epsilon, float(np.linalg.norm(x)))
        offsets = step * directions
        if self.scheme == "complex":
            return self._complex(x, offsets) / step
        if self.scheme == "central":
            ahead, behind = self._values(np.concatenate([x + offsets, x - offsets]), x).reshape(
                2, -1
            )
            return (ahead - behind) / (2 * step)
        return self._forward(x, offsets) / step

    def _values(self, points: Array, like: Array) -> Array:
        return several_numbers(self._inner.values(points.astype(like.dtype)), len(points))

    def _forward(self, x: Array, offsets: Array) -> Array:
        base = self._base
        if base is not None and base[0].dtype == x.dtype and np.array_equal(base[0], x):
            return self._values(x + offsets, x) - base[1]
        values = self._values(np.concatenate([x[None], x + offsets]), x)
        self._base = (x.copy(), values[0]) if math.isfinite(values[0]) else None
        return values[1:] - values[0]

    def _complex(self, x: Array, offsets: Array) -> Array:
        points = (x + 1j * offsets).astype(np.result_type(x.dtype, np.complex64))
        return several_numbers(self._inner.values(points), len(points), complex).imag
