"""The numpy back end, which is also the definition of each inner loop.

Long rows are worked through in blocks of columns, so that no temporary is as long as a row.
"""

from __future__ import annotations

import math
from functools import lru_cache, partial

import numpy as np

from pgzoo._types import Array
from pgzoo.kernels._arrays import LEAST_RESIDUAL, MOST_GROWTH, Loops, draw_with
from pgzoo.kernels._random import WORD_STEP, fill_gaussians, fill_words

# BLAS sums this many terms on one thread, and with little rounding even if they are all equal.
_RUN = 8192


def detail() -> str:
    return f"numpy {np.__version__}"


@lru_cache(maxsize=8)
def _blocks(rows: int, d: int) -> tuple[slice, ...]:
    """Cuts at multiples of 64 columns, into blocks that stay in the cache."""
    width = 64 * max(4, 512 // (rows + 1))
    return tuple(slice(first, min(first + width, d)) for first in range(0, d, width))


def _squared_length(row: Array) -> float:
    """Infinite or zero, without a warning, if the squares leave the range of floats."""
    if len(row) <= _RUN:
        return float(np.vdot(row, row))
    total = 0.0
    for first in range(0, len(row), _RUN):
        run = row[first : first + _RUN]
        total += float(np.vdot(run, run))
    return total


def append(rows: Array, count: int, given: Array) -> bool:
    """Gram-Schmidt: make `rows[count]` of `given`, unless it is zero, not finite or dependent."""
    row = rows[count]
    squared = _squared_length(given)
    if not 1e-200 < squared < 1e200:
        if math.isnan(squared) or not 0 < (largest := max(given.max(), -given.min())) < math.inf:
            return False
        given = np.divide(given, largest, out=row)
        squared = _squared_length(row)
    np.multiply(given, 1 / math.sqrt(squared), out=row)
    if not count:
        return True
    # A pass that cancels much leaves errors along the earlier rows, and a second removes them.
    for _ in range(2):
        blocks = [(rows[:count, cut], row[cut]) for cut in _blocks(count + 3, len(row))]
        along = sum(block @ piece for block, piece in blocks)
        for block, piece in blocks:
            piece -= along @ block
        residual = math.sqrt(_squared_length(row))
        if residual < LEAST_RESIDUAL:
            return False
        row *= 1 / residual
        if residual > 0.7:
            break
    return True


@lru_cache(maxsize=8)
def _border(n: int) -> Array:
    return np.kron([[0.0, 1.0], [1.0, 1e100]], np.eye(n))


def _invert_whole_factor(gram: Array) -> Array:
    n = len(gram)
    if n > 32:
        # Upper triangular matrices are inverted without row swaps, so their zeros stay exact.
        return np.linalg.inv(np.linalg.cholesky(gram).T).T
    # Here a call of LAPACK costs more than its work, and one is enough: the factor of
    # [[gram, I], [I, huge * I]] has the inverse of gram's, transposed, at its lower left.
    bordered = _border(n).copy()
    bordered[:n, :n] = gram
    return np.linalg.cholesky(bordered)[n:, :n].T


def invert_factor(gram: Array, least: float) -> Array:
    """The inverse Cholesky factor, of the rows before the first squared pivot not above `least`.

    Only the lower triangle of `gram` is read.
    """
    try:
        inverse = _invert_whole_factor(gram)
    except np.linalg.LinAlgError:
        # LAPACK does not say which row failed. Search for the largest corner that passes.
        good, bad, inverse = 0, len(gram), np.empty((0, 0))
        while bad - good > 1:
            middle = (good + bad) // 2
            try:
                inverse, good = _invert_whole_factor(gram[:middle, :middle]), middle
            except np.linalg.LinAlgError:
                bad = middle
    if least and (small := inverse.diagonal() >= least**-0.5).any():
        count = small.argmax()
        return inverse[:count, :count]
    return inverse


def orthonormalise(rows: Array, k: int) -> bool:
    """Gram-Schmidt on the rows from `k` on, by their Gram matrix, unless that is inaccurate."""
    if rows.size <= _RUN:
        blocks, gram = [rows], rows.dot(rows.T)
    else:
        blocks = [rows[:, cut] for cut in _blocks(*rows.shape)]
        gram = sum(block @ block.T for block in blocks)
    try:
        inverse = _invert_whole_factor(gram)
    except np.linalg.LinAlgError:
        return False
    growth = (inverse * inverse).dot(gram.diagonal())
    if not max(growth.tolist()) <= MOST_GROWTH:
        return False
    for block in blocks:
        block[k:] = inverse[k:] @ block
    return True


def emit_rows(rows: Array, x: Array, step: float, out: Array) -> None:
    """`out[i] = x + step * rows[i]`."""
    if rows.size <= _RUN:
        np.add(rows * step, x, out=out)
        return
    for cut in _blocks(*rows.shape):
        np.add(rows[:, cut] * step, x[cut], out=out[:, cut])


def _signs(bits: Array, cut: slice) -> Array:
    """Some columns of `bits`, as 1.0 where a bit is clear and -1.0 where it is set."""
    packed = bits.view(np.uint8)[:, cut.start // 8 : (cut.stop + 7) // 8]
    ones = np.unpackbits(packed, axis=1, count=cut.stop - cut.start, bitorder="little")
    return (1 - 2 * ones.view(np.int8)).astype(np.float64)


def sign_gram(priors: Array, bits: Array) -> Array:
    """The lower triangle of the Gram matrix of the priors and then the signs, at unit length."""
    k, d = priors.shape
    gram = np.zeros((k + len(bits),) * 2)
    for cut in _blocks(len(gram), d):
        signs = _signs(bits, cut)
        gram[k:, :k] += signs @ priors[:, cut].T
        gram[k:, k:] += signs @ signs.T
    gram[:k, :k] = np.eye(k)
    gram[k:, :k] /= math.sqrt(d)
    gram[k:, k:] /= d
    return gram


def emit_signs(bits: Array, x: Array, step: float, out: Array) -> None:
    """`out[i] = x + step * signs[i]`."""
    for cut in _blocks(*out.shape):
        np.add(_signs(bits, cut) * step, x[cut], out=out[:, cut])


def sum_signs(priors: Array, bits: Array, weights: Array) -> Array:
    """The weighted sum of the priors and then the signs."""
    k, d = priors.shape
    out = np.empty(d)
    for cut in _blocks(len(weights), d):
        np.add(weights[:k] @ priors[:, cut], weights[k:] @ _signs(bits, cut), out=out[cut])
    return out


def mixed_sum(words: Array) -> int:
    """The sum, modulo 2**64, of a multiple of eight `words`, each mixed with its place.

    A linear sum such as Fletcher's would not do: probes differ in patterns that it cancels.
    """
    total, half, step = 0, np.uint64(32), np.uint64(WORD_STEP)
    for first in range(0, len(words), _RUN):
        run = words[first : first + _RUN]
        z = run + step * np.arange(first, first + len(run), dtype=np.uint64)
        z ^= z >> half
        total += int((z + (z & np.uint64(2**32 - 1)) * (z >> half)).sum())
    return total % 2**64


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
