"""The noise in a table of values along a short line.

On a line so short that the function is a parabola, what a parabola does not explain is noise. This
is the idea of More and Wild, "Estimating computational noise" (SIAM J. Sci. Comput. 33, 2011),
section 2, with a least-squares fit in place of their differences, so that nodes may be uneven.
"""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np

from pgzoo._types import Array
from pgzoo.methods.numerics.vectors import norm

ROUNDING = 2.0**-53
"""The least relative noise that any value has."""
FAINT = 1e-12
"""Relative noise up to this is put down to float64 arithmetic."""
NODES = np.array([0.0, 2, 5, 11, 7, 1, 13, 4, 9])
"""Whole multiples keep float32 points exact; uneven ones cannot fall into step with a staircase."""

_ROUNDING_DEVIATION = 0.3  # of the last digit's place: a uniform error has 1 / sqrt(12)


def table_noise(value: float, rises: Array) -> float:
    """The scatter of the `rises` above `value`, but no less than the rounding that they show."""
    values = (value + rises)[np.isfinite(value + rises)]
    floor = ROUNDING * abs(value)
    if len(set(values.tolist())) > 1:
        finest = min(resolution(entry) for entry in values.tolist() if entry)
        floor = max(floor, _ROUNDING_DEVIATION * finest)
    deviation = scatter(rises)
    return max(deviation, floor) if math.isfinite(deviation) else floor


def resolution(value: float) -> float:
    """The place of the last digit of `value`, in binary or in decimal, whichever is larger."""
    numerator, denominator = value.as_integer_ratio()
    digits, _, exponent = f"{value:.13e}".partition("e")
    decimal = 10.0 ** (int(exponent) - len(digits.rstrip("0").partition(".")[2]))
    short = float(f"{value:.11e}") == value
    return max((numerator & -numerator) / denominator, decimal if short else 0.0)


def scatter(rises: Array, degree: int = 2) -> float:
    """The deviation of the finite `rises` at the first `NODES` about the best polynomial.

    NaN if they are too few.
    """
    finite = np.isfinite(rises)
    rises, terms = rises[finite], degree + 1
    if len(rises) <= terms:
        return math.nan
    unexplained = _unexplained(tuple(finite.tolist()), terms)
    return norm(rises @ unexplained) / math.sqrt(len(rises) - terms)


@lru_cache(maxsize=32)
def _unexplained(used: tuple[bool, ...], terms: int) -> Array:
    """Orthonormal columns for what polynomials on the `used` nodes leave."""
    nodes = NODES[: len(used)][list(used)]
    return np.linalg.qr(np.vander(nodes, terms), mode="complete")[0][:, terms:]
