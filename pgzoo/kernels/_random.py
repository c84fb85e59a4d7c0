"""The random numbers, defined in numpy. The numba and C back ends give the same bits.

A seed and a counter make a key. Word `i` of stream `s` is SplitMix64's output function of
`key + s * STREAM_STEP + i * WORD_STEP`, so any word can be had without the others. The first
2**20 streams of a key do not meet within 2**39 words.

Row `s` of signs is the bits of stream `s`, lowest first. Gaussian rows `2j` and `2j + 1` are the
cosine and sine halves of Box and Muller's transform, with a radius from each 32 bits of stream `2j`
and an angle from each 32 bits of stream `2j + 1`. The transform is in float32, and uses polynomials
(good to 1e-6) and operations that IEEE 754 rounds exactly, because no two maths libraries agree on
`log` and `sin`. The Gaussians' variance is 1 / (2 ln 2); only their direction is used.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from pgzoo._types import Array

WORD_STEP, STREAM_STEP = 0x9E3779B97F4A7C15, 0xD1B54A32D192ED03
MULTIPLIERS = 0xBF58476D1CE4E5B9, 0x94D049BB133111EB
ROOT_HALF = 0x3F3504F3
"""The bits of sqrt(1/2) as a float32."""

# Minimax polynomials in a square, highest power first.
LOG = -0.5957981, -0.96158785, -2.8853905
"""-log2((1 + s) / (1 - s)) / s, for |s| < 0.172."""
COSINE = 0.00085819163, -0.02081063, 0.25365075, -1.2336982, 0.99999994
"""cos(t pi / 2), for |t| <= 1."""
SINE = -0.0043330956, 0.07943434, -0.64589286, 1.570791
"""sin(t pi / 2) / t."""

_MASK = 2**64 - 1
_BLOCK = 1 << 15


def _typed(dtype: type, *values: float) -> list[Array]:
    """As arrays without axes, which numpy takes faster than scalars, and never promotes."""
    return [np.array(value, dtype) for value in values]


_STREAM_STEP, _WORD_STEP, _FIRST, _SECOND = _typed(np.uint64, STREAM_STEP, WORD_STEP, *MULTIPLIERS)
_SHIFTS = _typed(np.uint64, 30, 27, 31)
_ODD, _SIGN, _MAGNITUDE, _FRACTION = _typed(np.int32, 1, -(2**31), 2**31 - 1, 2**23 - 1)
_ROOT_HALF, _OFFSET, _POINT = _typed(np.int32, ROOT_HALF, ROOT_HALF + (31 << 23), 23)
_ONE, _UNIT = _typed(np.float32, 1, 2.0**-31)
_LOG, _COSINE, _SINE = (_typed(np.float32, *terms) for terms in (LOG, COSINE, SINE))


def _scramble(z: int) -> int:
    z &= _MASK
    z = (z ^ z >> 30) * MULTIPLIERS[0] & _MASK
    z = (z ^ z >> 27) * MULTIPLIERS[1] & _MASK
    return z ^ z >> 31


def key_of(seed: int, counter: int) -> int:
    """The key of one draw."""
    return _scramble(_scramble(seed + WORD_STEP) + counter * WORD_STEP)


def _starts(keys: list[int], stream: int, count: int) -> Array:
    """Where `count` streams from `stream` on begin, for one key after another."""
    offsets = np.arange(stream, stream + count, dtype=np.uint64) * _STREAM_STEP
    return (np.array(keys, np.uint64)[:, None] + offsets).ravel()


def _words(starts: Array, first: int, stop: int) -> Array:
    z = np.add(starts[..., None], np.arange(first, stop, dtype=np.uint64) * _WORD_STEP, order="C")
    z ^= z >> _SHIFTS[0]
    z *= _FIRST
    z ^= z >> _SHIFTS[1]
    z *= _SECOND
    z ^= z >> _SHIFTS[2]
    return z.astype("<u8", copy=False)


def fill_words(seed: int, counter: int, stream: int, out: Array) -> None:
    """Fill the rows of `out` with the words of `stream` and those after it."""
    starts = _starts([key_of(seed, counter)], stream, len(out))
    width = 1 + _BLOCK // (len(out) + 1)
    for first in range(0, out.shape[1], width):
        block = out[:, first : first + width]
        block[:] = _words(starts, first, first + block.shape[1])


def _polynomial(terms: list[Array], z: Array) -> Array:
    result = z * terms[0]
    for term in terms[1:-1]:
        result += term
        result *= z
    result += terms[-1]
    return result


def _signed_radius(u: Array) -> Array:
    """sqrt(-log2(|u| / 2**31)), with the sign of `u`."""
    bits = u.view(np.int32)
    shifted = (bits & _MAGNITUDE) - _OFFSET
    mantissa = ((shifted & _FRACTION) + _ROOT_HALF).view(np.float32)
    s = (mantissa - _ONE) / (mantissa + _ONE)
    squared = _polynomial(_LOG, s * s) * s - (shifted >> _POINT).astype(np.float32)
    return (np.sqrt(squared).view(np.int32) ^ (bits & _SIGN)).view(np.float32)


def _box_muller(starts: Array, out: Array) -> None:
    count, d = out.shape
    starts, width = starts.reshape(-1, 2).T, 2 + _BLOCK // count * 2
    for first in range(0, d, width):
        block = out[:, first : first + width]
        n = block.shape[1]
        halves = _words(starts, first // 2, (first + n + 1) // 2).view("<i4")
        numbers = (halves | _ODD).astype(np.float32)
        # The angle covers half of the circle, and the radius's sign the other half.
        radius, t = _signed_radius(numbers[0]), numbers[1] * _UNIT
        z = t * t
        block[0::2] = (_polynomial(_COSINE, z) * radius)[:, :n]
        block[1::2] = (_polynomial(_SINE, z) * t * radius)[: count // 2, :n]


@lru_cache(maxsize=4)
def _several_draws(seed: int, counters: range, count: int, d: int) -> Array:
    out = np.empty((len(counters) * count, d), np.float32)
    _box_muller(_starts([key_of(seed, counter) for counter in counters], 0, count), out)
    return out.reshape(-1, count, d)


def fill_gaussians(seed: int, counter: int, row: int, out: Array) -> None:
    """Fill `out` with Gaussian rows, from the even number `row` on."""
    count, d = out.shape
    even = count + count % 2
    # For a small draw numpy's calls cost more than their work, and a run counts upwards. So the
    # neighbouring counters' rows are made with it.
    if row == 0 and (together := min(16, _BLOCK // (even * d))) > 1:
        first = counter - counter % together
        out[:] = _several_draws(seed, range(first, first + together), even, d)[
            counter - first, :count
        ]
    else:
        _box_muller(_starts([key_of(seed, counter)], row, even), out)
