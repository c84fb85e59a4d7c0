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
_ODD, _SIGN, _FRACTION = _typed(np.int32, 1, -(2**31), 2**23 - 1)
_ROOT_HALF, _OFFSET, _EXPONENT = _typed(np.int32, ROOT_HALF, ROOT_HALF + (31 << 23), 24)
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


def _starts(keys: list[int] | Array, stream: int, count: int) -> Array:
    """Where `count` streams from `stream` on begin, for one key after another."""
    offsets = np.arange(stream, stream + count, dtype=np.uint64) * _STREAM_STEP
    return (np.array(keys, np.uint64)[:, None] + offsets).ravel()


def _words(starts: Array, first: int, z: Array, spare: Array) -> None:
    """Fill each row of `z` with its stream's words, from word `first` on."""
    steps = np.arange(first, first + z.shape[-1], dtype=np.uint64) * _WORD_STEP
    np.add(starts[..., None], steps, out=z)
    z ^= np.right_shift(z, _SHIFTS[0], out=spare)
    z *= _FIRST
    z ^= np.right_shift(z, _SHIFTS[1], out=spare)
    z *= _SECOND
    z ^= np.right_shift(z, _SHIFTS[2], out=spare)


def fill_words(seed: int, counter: int, stream: int, out: Array) -> None:
    """Fill the rows of `out` with the words of `stream` and those after it."""
    starts = _starts([key_of(seed, counter)], stream, len(out))
    width = 1 + _BLOCK // (len(out) + 1)
    for first in range(0, out.shape[1], width):
        block = out[:, first : first + width]
        _words(starts, first, block, np.empty_like(block))


def _polynomial(terms: list[Array], z: Array, out: Array) -> Array:
    np.multiply(z, terms[0], out=out)
    for term in terms[1:-1]:
        out += term
        out *= z
    out += terms[-1]
    return out


def _to_radius(u: Array, s: Array, z: Array, squared: Array) -> None:
    """Turn `u` into sqrt(-log2(|u| / 2**31)), with its sign kept. The others are scratch."""
    bits, s_bits, z_bits = u.view(np.int32), s.view(np.int32), z.view(np.int32)
    # |u| / 2**31 = 2**exponent * mantissa, with the mantissa between sqrt(1/2) and sqrt(2).
    bits -= _OFFSET
    np.bitwise_and(bits, _FRACTION, out=s_bits)
    s_bits += _ROOT_HALF
    np.add(s, _ONE, out=z)
    s -= _ONE
    s /= z
    _polynomial(_LOG, np.multiply(s, s, out=z), squared)
    squared *= s
    np.add(bits, bits, out=z_bits)  # Shifts the sign out.
    z_bits >>= _EXPONENT
    s[...] = z_bits
    squared -= s
    bits += _OFFSET
    bits &= _SIGN
    bits ^= np.sqrt(squared, out=squared).view(np.int32)


def _box_muller(starts: Array, out: Array) -> None:
    """All in place, because the allocator would give temporaries of this size fresh pages."""
    count, d = out.shape
    starts, width = starts.reshape(-1, 2).T, 2 + _BLOCK // count * 2
    for first in range(0, d, width):
        block = out[:, first : first + width]
        n = block.shape[1]
        scratch = np.empty((5, starts.shape[1], (n + 1) // 2), "<u8")
        _words(starts, first // 2, scratch[:2], scratch[2:4])
        halves, floats = scratch[:2].view("<i4"), scratch.view(np.float32)
        halves |= _ODD
        floats[2:4] = halves
        a, z, radius, t, b = floats
        # The angle covers half of the circle, and the radius's sign the other half.
        _to_radius(radius, a, z, b)
        t *= _UNIT
        np.multiply(t, t, out=z)
        cosine, sine = _polynomial(_COSINE, z, a), _polynomial(_SINE, z, b)
        cosine *= radius
        sine *= t
        sine *= radius
        block[0::2], block[1::2] = cosine[:, :n], sine[: count // 2, :n]


@lru_cache(maxsize=4)
def _several_draws(seed: int, first: int, draws: int, count: int, d: int) -> Array:
    # The keys are the words of a stream too: see key_of.
    keys = np.empty(draws, np.uint64)
    start = (_scramble(seed + WORD_STEP) + first * WORD_STEP) & _MASK
    _words(np.array(start, np.uint64), 0, keys, np.empty_like(keys))
    out = np.empty((draws * count, d), np.float32)
    _box_muller(_starts(keys, 0, count), out)
    return out.reshape(-1, count, d)


def fill_gaussians(seed: int, counter: int, row: int, out: Array) -> None:
    """Fill `out` with Gaussian rows, from the even number `row` on."""
    count, d = out.shape
    even = count + count % 2
    # For a small draw numpy's calls cost more than their work, and a run counts upwards. So the
    # neighbouring counters' rows are made with it.
    if row == 0 and even * d <= _BLOCK:
        together = min(16, 1 << (_BLOCK // (even * d)).bit_length())
        index = counter % together
        out[:] = _several_draws(seed, counter - index, together, even, d)[index, :count]
    else:
        _box_muller(_starts([key_of(seed, counter)], row, even), out)
