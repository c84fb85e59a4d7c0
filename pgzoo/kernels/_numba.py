"""The numba back end. `_numpy` and `_random` say what each loop does.

A loop is compiled when it is first called. Indices start from zero, on slices, because that is what
lets the compiler vectorise.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

import numba
import numpy as np

from pgzoo._types import Array
from pgzoo.kernels import _random
from pgzoo.kernels._arrays import LEAST_RESIDUAL, MOST_GROWTH, Loops, draw_with

if numba.config.DISABLE_JIT:
    raise ImportError("numba's compiler is turned off by NUMBA_DISABLE_JIT")

_Function = TypeVar("_Function", bound=Callable[..., Any])
_u64, _i32, _f32 = np.uint64, np.int32, np.float32

_WORD_STEP, _STREAM_STEP = _u64(_random.WORD_STEP), _u64(_random.STREAM_STEP)
_FIRST, _SECOND = map(_u64, _random.MULTIPLIERS)
_ROOT_HALF = _random.ROOT_HALF
_LOG, _COSINE, _SINE = (tuple(map(_f32, p)) for p in (_random.LOG, _random.COSINE, _random.SINE))
_BLOCK, _SHORT_BLOCK = 2048, 512


def detail() -> str:
    return f"numba {numba.__version__}"


def _compiled(function: _Function, **options: Any) -> _Function:
    options.update(nogil=True, error_model="numpy")
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # No folder for the cache is writable.
        return numba.njit(**options)(function)


def _summing(function: _Function) -> _Function:
    """Compiled with leave to add in any order."""
    return _compiled(function, fastmath={"reassoc", "contract"})


@_compiled
def _fill_stream(key: Any, stream: int, first: int, out: Array) -> None:
    start = key + _u64(stream) * _STREAM_STEP + _u64(first) * _WORD_STEP
    for i in range(len(out)):
        z = start + _u64(i) * _WORD_STEP
        z = (z ^ z >> _u64(30)) * _FIRST
        z = (z ^ z >> _u64(27)) * _SECOND
        out[i] = z ^ z >> _u64(31)


def fill_words(seed: int, counter: int, stream: int, out: Array) -> None:
    _fill_words(_u64(_random.key_of(seed, counter)), stream, out)


@_compiled
def _fill_words(key: Any, stream: int, out: Array) -> None:
    for row in range(len(out)):
        _fill_stream(key, stream + row, 0, out[row])


def fill_gaussians(seed: int, counter: int, row: int, out: Array) -> None:
    _fill_gaussians(_u64(_random.key_of(seed, counter)), row, out)


@_compiled
def _fill_gaussians(key: Any, row: int, out: Array) -> None:
    count, d = out.shape
    words, radii, unused = np.empty(_BLOCK // 2, _u64), np.empty(_BLOCK, _f32), np.empty(_BLOCK)
    halves, one = words.view(_i32), _f32(1)
    for j in range(0, count, 2):
        for first in range(0, d, _BLOCK):
            even = out[j][first : first + _BLOCK]
            odd = out[j + 1][first : first + _BLOCK] if j + 1 < count else unused
            needed = words[: (len(even) + 1) // 2]
            _fill_stream(key, row + j, first // 2, needed)
            for i in range(len(even)):
                u = _f32(_i32(halves[i] | 1))
                shifted = _i32(_f32(abs(u)).view(_i32) - (_ROOT_HALF + (31 << 23)))
                mantissa = _i32((shifted & 0x7FFFFF) + _ROOT_HALF).view(_f32)
                s = (mantissa - one) / (mantissa + one)
                z = s * s
                squared = ((z * _LOG[0] + _LOG[1]) * z + _LOG[2]) * s - _f32(_i32(shifted >> 23))
                radius = np.sqrt(squared)
                radii[i] = -radius if u < 0 else radius
            _fill_stream(key, row + j + 1, first // 2, needed)
            for i in range(len(even)):
                t = _f32(_i32(halves[i] | 1)) * _f32(2.0**-31)
                z = t * t
                cosine = ((z * _COSINE[0] + _COSINE[1]) * z + _COSINE[2]) * z + _COSINE[3]
                sine = ((z * _SINE[0] + _SINE[1]) * z + _SINE[2]) * z + _SINE[3]
                even[i] = (cosine * z + _COSINE[4]) * radii[i]
                odd[i] = sine * t * radii[i]


@_summing
def _short_dot(a: Array, b: Array) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@_compiled
def _dot(a: Array, b: Array) -> float:
    total = 0.0
    for first in range(0, len(a), _BLOCK):
        total += _short_dot(a[first : first + _BLOCK], b[first : first + _BLOCK])
    return total


@_compiled
def _add_scaled(out: Array, a: Array, factor: float) -> None:
    for i in range(len(out)):
        out[i] += factor * a[i]


@_compiled
def _rescale(row: Array, factor: float) -> None:
    for i in range(len(row)):
        row[i] *= factor


@_compiled
def append(rows: Array, count: int, given: Array) -> bool:
    row, squared = rows[count], _dot(given, given)
    if 1e-200 < squared < 1e200:
        factor = 1 / math.sqrt(squared)
        for i in range(len(row)):
            row[i] = given[i] * factor
    else:
        largest = 0.0
        for i in range(len(row)):
            largest = max(largest, abs(given[i]))
        if math.isnan(squared) or not 0 < largest < math.inf:
            return False
        for i in range(len(row)):
            row[i] = given[i] / largest
        _rescale(row, 1 / math.sqrt(_dot(row, row)))
    for _ in range(2 if count else 0):
        for j in range(count):
            _add_scaled(row, rows[j], -_dot(rows[j], row))
        residual = math.sqrt(_dot(row, row))
        if residual < LEAST_RESIDUAL:
            return False
        _rescale(row, 1 / residual)
        if residual > 0.7:
            break
    return True


@_compiled
def invert_factor(gram: Array, least: float) -> Array:
    inverse = np.zeros(gram.shape)
    for i in range(len(gram)):
        row, pivot = inverse[i], gram[i, i]
        row[i] = 1.0
        for j in range(i):
            earlier = inverse[j][: j + 1]
            along = _short_dot(earlier, gram[i])
            _add_scaled(row[: j + 1], earlier, -along)
            pivot -= along * along
        if not pivot > least:
            return inverse[:i]
        _rescale(row, 1 / math.sqrt(pivot))
    return inverse


@_summing
def _add_products(row: Array, a: Array, b: Array, c: Array, out: Array) -> None:
    with_a = with_b = with_c = 0.0
    for i in range(len(row)):
        with_a += row[i] * a[i]
        with_b += row[i] * b[i]
        with_c += row[i] * c[i]
    out[0] += with_a
    out[1] += with_b
    out[2] += with_c


@_summing
def _add_three(row: Array, a: Array, b: Array, c: Array, weights: Array) -> None:
    of_a, of_b, of_c = weights[0], weights[1], weights[2]
    for i in range(len(row)):
        row[i] += of_a * a[i] + of_b * b[i] + of_c * c[i]


@_compiled
def orthonormalise(rows: Array, k: int) -> bool:
    size, d = rows.shape
    gram = np.zeros((size, size))
    for first in range(0, d, _SHORT_BLOCK):
        cut = slice(first, first + _SHORT_BLOCK)
        for i in range(size):
            row, threes = rows[i][cut], (i + 1) // 3 * 3
            for j in range(0, threes, 3):
                _add_products(row, rows[j][cut], rows[j + 1][cut], rows[j + 2][cut], gram[i][j:])
            for j in range(threes, i + 1):
                gram[i, j] += _short_dot(row, rows[j][cut])
    inverse = invert_factor(gram, 0.0)
    if len(inverse) < size:
        return False
    for i in range(size):
        growth = 0.0
        for j in range(i + 1):
            growth += inverse[i, j] * inverse[i, j] * gram[j, j]
        if not growth <= MOST_GROWTH:
            return False
    for first in range(0, d, _SHORT_BLOCK):
        cut = slice(first, first + _SHORT_BLOCK)
        # From the last row up, so that each is mixed from rows that are still as drawn.
        for i in range(size - 1, k - 1, -1):
            row, threes = rows[i][cut], i // 3 * 3
            _rescale(row, inverse[i, i])
            for j in range(0, threes, 3):
                _add_three(row, rows[j][cut], rows[j + 1][cut], rows[j + 2][cut], inverse[i][j:])
            for j in range(threes, i):
                _add_scaled(row, rows[j][cut], inverse[i, j])
    return True


@_compiled
def emit_rows(rows: Array, x: Array, step: float, out: Array) -> None:
    for first in range(0, len(x), _BLOCK):
        base = x[first : first + _BLOCK]
        for j in range(len(rows)):
            row, probe = rows[j][first : first + _BLOCK], out[j][first : first + _BLOCK]
            for i in range(len(base)):
                probe[i] = base[i] + step * row[i]


@_compiled
def _unpack(bits: Array, first: int, signs: Array) -> None:
    """One block of a row of bits, as 1.0 and -1.0."""
    words = bits[first // 64 : (first + _BLOCK) // 64]
    for w in range(len(words)):
        word, piece = words[w], signs[64 * w : 64 * w + 64]
        for i in range(len(piece)):
            piece[i] = -1.0 if word >> _u64(i) & _u64(1) else 1.0


@_compiled
def _differing_bits(a: Array, b: Array) -> int:
    total = 0
    for i in range(len(a)):
        # The compiler knows this for a count of set bits.
        z = a[i] ^ b[i]
        z -= z >> _u64(1) & _u64(0x5555555555555555)
        z = (z & _u64(0x3333333333333333)) + (z >> _u64(2) & _u64(0x3333333333333333))
        z = (z + (z >> _u64(4))) & _u64(0x0F0F0F0F0F0F0F0F)
        total += np.int64(z * _u64(0x0101010101010101) >> _u64(56))  # type: ignore[assignment]
    return total


@_compiled
def sign_gram(priors: Array, bits: Array) -> Array:
    k, d = priors.shape
    gram, signs = np.zeros((k + len(bits), k + len(bits))), np.empty(_BLOCK)
    for first in range(0, d if k else 0, _BLOCK):
        for j in range(len(bits)):
            _unpack(bits[j], first, signs)
            for p in range(k):
                gram[k + j, p] += _short_dot(priors[p][first : first + _BLOCK], signs)
    for p in range(k):
        gram[p, p] = 1.0
    for j in range(len(bits)):
        for p in range(k):
            gram[k + j, p] /= math.sqrt(d)
        for i in range(j + 1):
            gram[k + j, k + i] = (d - 2 * _differing_bits(bits[i], bits[j])) / d
    return gram


@_compiled
def emit_signs(bits: Array, x: Array, step: float, out: Array) -> None:
    signs = np.empty(_BLOCK)
    for first in range(0, len(x), _BLOCK):
        base = x[first : first + _BLOCK]
        for j in range(len(bits)):
            _unpack(bits[j], first, signs)
            probe = out[j][first : first + _BLOCK]
            for i in range(len(base)):
                probe[i] = base[i] + step * signs[i]


@_compiled
def sum_signs(priors: Array, bits: Array, weights: Array) -> Array:
    k, d = priors.shape
    out, signs = np.zeros(d), np.empty(_BLOCK)
    for first in range(0, d, _BLOCK):
        block = out[first : first + _BLOCK]
        for p in range(k):
            _add_scaled(block, priors[p][first : first + _BLOCK], weights[p])
        for j in range(len(bits)):
            _unpack(bits[j], first, signs)
            _add_scaled(block, signs, weights[k + j])
    return out


@_compiled
def mixed_sum(words: Array) -> Any:
    total = _u64(0)
    for i in range(len(words)):
        z = words[i] + _u64(i) * _WORD_STEP
        z ^= z >> _u64(32)
        total += z + (z & _u64(0xFFFFFFFF)) * (z >> _u64(32))
    return total


LOOPS = Loops(
    fill_words=fill_words,
    fill_gaussians=fill_gaussians,
    append=append,
    invert_factor=invert_factor,
    orthonormalise=orthonormalise,
    emit_rows=emit_rows,
    sign_gram=sign_gram,
    emit_signs=emit_signs,
    sum_signs=sum_signs,
)
draw = partial(draw_with, LOOPS)
