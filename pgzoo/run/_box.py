"""Reading `bounds` and `scale`: what the user says of each variable."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np

from pgzoo import _checks
from pgzoo._types import Array


def split_logarithms(scale: Any, x0: Array) -> tuple[Any, Array | None]:
    """`scale` with ones where it says "log", and those places."""
    if not isinstance(scale, (str, list, tuple)) and np.asarray(scale).dtype.kind not in "OU":
        return scale, None
    entries = np.array(scale, dtype=object)
    words = {entry for entry in entries.flat if isinstance(entry, str)}
    if not words:
        return scale, None
    for word in sorted(words - {"log"}):
        raise TypeError(f'scale must hold real numbers or "log", not {word!r}')
    places = np.asarray(entries == "log")
    logarithmic = _per_variable("scale", places, x0.shape) > 0
    for i in np.flatnonzero(logarithmic & (x0.reshape(-1) <= 0))[:1]:
        raise ValueError(
            f'scale="log" needs a positive start, but variable {i} is {x0.reshape(-1)[i]}'
        )
    return None if places.all() else np.where(places, 1.0, entries).tolist(), logarithmic


def read_scale(scale: Any, shape: tuple[int, ...]) -> Array:
    """Each variable's typical size, flat."""
    sizes = _per_variable("scale", _checks.real_array("scale", scale), shape)
    if not (sizes > 0).all():
        raise ValueError(f"scale must be positive, but it holds {sizes.min()}")
    return sizes


def _per_variable(name: str, values: Array, shape: tuple[int, ...]) -> Array:
    values = values.astype(np.float64)
    if values.ndim == 1 and values.size == np.prod(shape):
        return values
    try:
        return np.broadcast_to(values, shape).flatten()
    except ValueError:
        raise ValueError(
            f"{name} has shape {values.shape}, which does not fit x0's shape {shape}"
        ) from None


def read_bounds(bounds: Any, x0: Array, dtype: np.dtype[Any]) -> tuple[Array, Array] | None:
    """The box in the points' own float type, rounded inwards; `None` if it holds everything."""
    if bounds is None:
        return None
    sides = (bounds.lb, bounds.ub) if hasattr(bounds, "lb") else _unzip(bounds, x0)
    lower, upper = (
        _per_variable("bounds", _read_side(side, missing), x0.shape)
        for side, missing in zip(sides, (-np.inf, np.inf), strict=True)
    )
    for i in np.flatnonzero(~(lower <= upper))[:1]:
        raise ValueError(
            f"bounds of variable {i} must be low <= high, not ({lower[i]}, {upper[i]})"
        )
    low, high = lower.astype(dtype), upper.astype(dtype)
    flat = x0.reshape(-1)
    for i in np.flatnonzero((flat < low) | (flat > high))[:1]:
        raise ValueError(
            f"x0 is outside the bounds: variable {i} is {flat[i]}, not in "
            f"[{lower[i]}, {upper[i]}]; move it inside, for example with numpy.clip"
        )
    low = np.where(low < lower, np.nextafter(low, dtype.type(np.inf)), low)
    high = np.where(high > upper, np.nextafter(high, dtype.type(-np.inf)), high)
    for i in np.flatnonzero(low > high)[:1]:
        raise ValueError(
            f"bounds of variable {i}, ({lower[i]}, {upper[i]}), hold no {dtype} number; "
            f"round them to {dtype}, or give x0 as float64"
        )
    return (low, high) if np.isfinite(low).any() or np.isfinite(high).any() else None


def _unzip(bounds: Any, x0: Array) -> tuple[Any, Any]:
    """The lower and upper sides: from pairs if `bounds` can be that, else as `(lower, upper)`."""
    wanted = (
        f"a (low, high) pair for each of the {x0.size} variable(s), one pair for all, "
        "or (lower, upper)"
    )
    try:
        entries = bounds if isinstance(bounds, np.ndarray) else list(bounds)
        pairs = entries if entries is bounds else np.array(entries, dtype=object)
    except (TypeError, ValueError):
        raise TypeError(f"bounds must be {wanted}, not {_checks.describe(bounds)}") from None
    if pairs.shape in ((2,), (1, 2), (x0.size, 2), (*x0.shape, 2)):
        if pairs.shape == (2, 2) and _may_be_sides(bounds, entries, pairs, x0):
            warnings.warn(
                f"bounds was read as two (low, high) pairs, so the first variable is in "
                f"[{pairs[0, 0]}, {pairs[0, 1]}]. If it means (lower, upper), pass "
                "list(zip(lower, upper)). Pairs in a list of tuples draw no warning",
                stacklevel=1,
            )
        ragged = pairs.shape == (2,) and any(np.shape(side) == x0.shape != () for side in pairs)
        return (pairs[0], pairs[1]) if ragged else (pairs[..., 0], pairs[..., 1])
    if pairs.shape in ((2, x0.size), (2, *x0.shape)):
        return pairs[0], pairs[1]
    raise ValueError(f"bounds must be {wanted}, but its shape is {pairs.shape}")


def _may_be_sides(bounds: Any, entries: Any, pairs: Array, x0: Array) -> bool:
    """Whether a 2 by 2 input is written as `(lower, upper)` would be, and holds `x0` if read so."""
    kinds = (np.ndarray, list) if isinstance(bounds, tuple) else (np.ndarray,)
    if isinstance(bounds, np.ndarray) or not all(isinstance(side, kinds) for side in entries):
        return False
    lower, upper = _read_side(pairs[0], -np.inf), _read_side(pairs[1], np.inf)
    flat = x0.reshape(-1)
    return bool(lower[1] != upper[0] and (lower <= flat).all() and (flat <= upper).all())


def _read_side(side: Any, missing: float) -> Array:
    array = np.asarray(side)
    if array.dtype == object:
        entries = [missing if entry is None else entry for entry in array.flat]
        if any(np.ndim(entry) for entry in entries):
            raise ValueError("bounds must be (low, high) pairs of single numbers")
        array = np.array(entries).reshape(array.shape)
    return _checks.real_array("bounds", array, finite=False)
