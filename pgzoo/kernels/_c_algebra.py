"""Checked calls of the C back end's algebra. `_quasi_newton` and `_region` say what each does."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from pgzoo._checks import describe
from pgzoo._types import Array
from pgzoo.kernels import _c
from pgzoo.kernels._basis import FLOAT64
from pgzoo.kernels._c import _DOUBLES, _buffer, _doubles, _ffi, _lib
from pgzoo.kernels._region import RegionRules, RegionStep


def _read(name: str, array: Array, shape: tuple[int, ...]) -> Array:
    """`array`, flat, once it is known to have the `shape`."""
    if array.shape != shape:
        raise ValueError(f"{name} must have the shape {shape}, not {describe(array)}")
    return np.asarray(array, FLOAT64).ravel()


def _bytes(name: str, array: Array, shape: tuple[int, ...]) -> bytes:
    """For a small array, a copy is cheaper than a pointer."""
    if array.shape == shape and array.dtype is FLOAT64:
        return array.tobytes()
    return _read(name, array, shape).tobytes()


def _written(vector: Array, length: int) -> Any:
    if vector.dtype != FLOAT64 or vector.shape != (length,):
        raise ValueError(f"expected a float64 vector of length {length}, not {describe(vector)}")
    return _buffer(_DOUBLES, vector, True)


def _pairs(steps: Sequence[Array], changes: Sequence[Array], d: int) -> list[Any]:
    if len(steps) != len(changes):
        raise ValueError(f"{len(steps)} steps need as many changes, not {len(changes)}")
    return [_doubles("a pair", row, d) for row in (*steps, *changes)]


def first_loop(steps: Sequence[Array], changes: Sequence[Array], rest: Array) -> Array:
    d, factors = len(rest), np.empty((len(steps), 2))
    pairs, out = _pairs(steps, changes, d), _buffer(_DOUBLES, factors)
    _lib.pgz_first_loop(_c._variant, pairs, len(steps), d, _written(rest, d), out)
    return factors


def second_loop(
    steps: Sequence[Array], changes: Sequence[Array], factors: Array, rests: Sequence[Array]
) -> None:
    d, given = len(rests[0]), _buffer(_DOUBLES, _read("factors", factors, (len(steps), 2)))
    pairs, outs = _pairs(steps, changes, d), [_written(rest, d) for rest in rests]
    _lib.pgz_second_loop(_c._variant, pairs, len(steps), d, given, outs, len(outs))


def fit_band(steps: Array, changes: Array, width: int) -> tuple[Array, float]:
    if not 1 <= width <= _lib.PGZ_WIDEST_BAND:
        raise ValueError(f"width must be from 1 to {_lib.PGZ_WIDEST_BAND}, not {width}")
    count, d = steps.shape
    given = (_buffer(_DOUBLES, _read("pairs", rows, (count, d))) for rows in (steps, changes))
    bands, spare = np.empty((2, d, 2 * width + 1))
    outs = _buffer(_DOUBLES, bands), _buffer(_DOUBLES, spare)
    return bands, _lib.pgz_fit_band(*given, count, d, width, *outs)


def factorise_band(bands: Array, sizes: Array, usual: float) -> Array:
    d, width = len(bands), bands.shape[1] // 2
    given = _buffer(_DOUBLES, _read("bands", bands, (d, 2 * width + 1)))
    factor = np.empty((d, width + 1))
    out = _buffer(_DOUBLES, factor)
    _lib.pgz_factorise_band(given, _doubles("sizes", sizes, d), usual, d, width, out)
    return factor


def solve_band(factor: Array, vector: Array) -> None:
    d, width = len(factor), max(factor.shape[1] - 1, 0)
    given = _buffer(_DOUBLES, _read("factor", factor, (d, width + 1)))
    _lib.pgz_solve_band(given, d, width, _written(vector, d))


@lru_cache(maxsize=32)
def _asked(d: int, rules: RegionRules) -> Any:
    return _ffi.new("pgz_region *", (d, *rules))


def region_step(
    rules: RegionRules,
    samples: Array,
    x: Array,
    value: float,
    shape: Array,
    radius: float,
    guesses: list[Array],
    higher: float,
) -> RegionStep:
    d, count, matrices = len(x), len(samples), b""
    for guess in guesses:
        matrices += _bytes("a guess", guess, (d, d))
    if not matrices:
        raise ValueError("a model needs a variable, and a guess at its Hessian")
    end = (3 * d + 4) * d
    out = np.empty(end + 3 + count * (d + 1))
    kept = _lib.pgz_region_step(
        _c._variant,
        _asked(d, rules),
        _bytes("samples", samples, (count, d + 1)),
        count,
        _bytes("x", x, (d,)),
        value,
        _bytes("shape", shape, (d, d)),
        radius,
        matrices,
        len(guesses),
        higher,
        _buffer(_DOUBLES, out),
    )
    if kept == _lib.PGZ_NO_MEMORY:
        raise MemoryError
    if kept < 0:
        raise np.linalg.LinAlgError("the points do not determine a model")
    rows, (length, promise, variance) = out[:end].reshape(-1, d), out[end : end + 3].tolist()
    return RegionStep(
        rows[:d],
        rows[d : 2 * d],
        rows[2 * d : 3 * d],
        rows[-4],
        rows[-3],
        rows[-2],
        rows[-1],
        length,
        promise,
        variance,
        out[end + 3 : end + 3 + kept * (d + 1)].reshape(kept, d + 1),
    )
