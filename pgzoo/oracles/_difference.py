"""Directional derivatives from function values."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from pgzoo import _checks
from pgzoo._types import Array
from pgzoo.oracles._answers import several_numbers
from pgzoo.oracles._callables import as_value_oracle
from pgzoo.oracles._injected import ValueDistortion

SCHEMES = {"forward": 1 / 2, "central": 1 / 3, "complex": 1.0}
"""Each scheme, and the power of the rounding error that is its best relative step."""


def default_step(scheme: str, epsilon: float, size: float) -> float:
    """The step that balances truncation and rounding, at a point of norm `size`.

    It is a power of two, so that the last bits of the norm do not reach the run's path.
    """
    step = epsilon ** SCHEMES[scheme] * (size if size > 1 else 1.0)
    return math.ldexp(0.5, math.frexp(step)[1])


class FiniteDifference:
    """A directional oracle made from values, with a fixed scheme or step.

    A plain function needs none, since a method takes differences itself and fits their step to the
    noise. A run counts the calls of `f`.

    Parameters
    ----------
    f : callable or value oracle
        The function.
    step : float, optional
        By default it is chosen from the float type and the size of the point.
    scheme : {"forward", "central", "complex"}, default "forward"
        `n` directions cost `n + 1`, `2 n` or `n` values. For "complex", `f` must be analytic and
        take complex points.

    Raises
    ------
    TypeError, ValueError
        An argument is of the wrong kind, or out of range.

    Examples
    --------
    >>> slopes = pgzoo.FiniteDifference(lambda x: np.sin(x).sum(), scheme="complex")
    >>> slopes.derivatives(np.array([0.0, np.pi]), np.eye(2))
    array([ 1., -1.])
    """

    @_checks.spell_checked
    def __init__(self, f: Any, step: float | None = None, scheme: str = "forward") -> None:
        _checks.one_of("scheme", scheme, SCHEMES)
        self._inner = as_value_oracle("f", f)
        if scheme == "complex" and isinstance(f, ValueDistortion):
            raise ValueError(
                f"{type(f).__name__} gives real values, so it cannot serve the complex scheme: "
                "use 'forward' or 'central'"
            )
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
        with np.errstate(all="ignore"):
            steps = np.full(len(directions), self.step) if self.step else self._steps(x, directions)
            points = self._points(x, (steps * directions.T).T)
        behind: Array | float = 0.0
        if self.scheme == "complex":
            ahead = self._values(points, complex).imag
        elif self.scheme == "central":
            ahead, behind = self._values(points).reshape(2, -1)
            steps *= 2
        else:
            ahead, behind = self._with_base(x, points)
        with np.errstate(all="ignore"):
            return (ahead - behind) / steps

    def _steps(self, x: Array, directions: Array) -> Array:
        """The default step for each direction, so that its length does not matter."""
        size = float(np.linalg.norm(x.astype(float).reshape(-1)))
        rows = directions.reshape(len(directions), -1).astype(float, copy=False)
        exponents = np.frexp(np.linalg.norm(rows, axis=1) * 0.75)[1]
        return np.ldexp(default_step(self.scheme, float(np.finfo(x.dtype).eps), size), -exponents)

    def _points(self, x: Array, offsets: Array) -> Array:
        if self.scheme == "complex":
            return (x + 1j * offsets).astype(np.result_type(x.dtype, np.complex64))
        if self.scheme == "central":
            offsets = np.concatenate([offsets, -offsets])
        return (x + offsets).astype(x.dtype)

    def _values(self, points: Array, dtype: type = float) -> Array:
        return several_numbers(self._inner.values(points), len(points), dtype)

    def _with_base(self, x: Array, points: Array) -> tuple[Array, float]:
        """The values at `points`, and that at `x`, which is remembered for the next call."""
        base = self._base
        if base is not None and base[0].dtype == x.dtype and np.array_equal(base[0], x):
            return self._values(points), base[1]
        values = self._values(np.concatenate([x[None], points]))
        self._base = (x.copy(), values[0]) if math.isfinite(values[0]) else None
        return values[1:], values[0]
