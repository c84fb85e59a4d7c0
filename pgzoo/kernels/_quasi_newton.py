"""The two-loop recursion and a banded starting matrix for it, in numpy.

A band of some `width` has a row for each variable, with the entries from `width` before the
diagonal to `width` after.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from pgzoo._types import Array
from pgzoo.kernels._norm import norm

RIDGE = 1e-9  # for a variable that the steps have hardly moved
LEAST_PIVOT, RAISED_PIVOT = 1e-6, 0.1  # of its row: a smaller pivot is rounding, and is raised


def first_loop(steps: Sequence[Array], changes: Sequence[Array], rest: Array) -> Array:
    """Of Nocedal and Wright's Algorithm 7.4, in place. Each pair's share and its curvature."""
    factors = np.empty((len(steps), 2))
    for i in reversed(range(len(steps))):
        curvature = steps[i].dot(changes[i])
        factors[i] = steps[i].dot(rest) / curvature, curvature
        rest -= factors[i, 0] * changes[i]
    return factors


def second_loop(
    steps: Sequence[Array], changes: Sequence[Array], factors: Array, rests: Sequence[Array]
) -> None:
    """In place, on each of `rests`: what the first loop left, through some starting matrix."""
    for step, change, (share, curvature) in zip(steps, changes, factors, strict=True):
        for rest in rests:
            rest += (share - rest.dot(change) / curvature) * step


def neighbours(rows: Array, width: int) -> Array:
    """For each entry of each row, the entries from `width` before it to `width` after."""
    padded = np.zeros((len(rows), rows.shape[1] + 2 * width), rows.dtype)
    padded[:, width:-width] = rows
    return np.lib.stride_tricks.sliding_window_view(padded, 2 * width + 1, axis=1)


def fit_band(steps: Array, changes: Array, width: int) -> tuple[Array, float]:
    """The band that best maps the rows of `steps` to `changes`, and the norm of what it misses.

    Each row is fitted by least squares. Then mirrored entries are averaged by their certainty.
    """
    near = neighbours(steps, width)
    normal = np.einsum("kia,kib->iab", near, near)
    ridge = RIDGE * np.trace(normal, axis1=1, axis2=2) + 1e-100
    inverse = np.linalg.inv(normal + ridge[:, None, None] * np.eye(2 * width + 1))
    bands = np.einsum("iab,ib->ia", inverse, np.einsum("kia,ki->ia", near, changes))
    certainty = 1 / np.einsum("iaa->ia", inverse)
    for k in range(1, width + 1):
        above, below = (slice(None, -k), width + k), (slice(k, None), width - k)
        total = certainty[above] * bands[above] + certainty[below] * bands[below]
        bands[above] = bands[below] = total / (certainty[above] + certainty[below])
    return bands, norm((np.einsum("kij,ij->ki", near, bands) - changes).ravel())


def factorise_band(bands: Array, sizes: Array, usual: float) -> Array:
    """A modified L D L' (Nocedal and Wright, section 3.4): each row's multipliers, and pivot.

    `sizes` are the rows' largest entries, and a row of zeros gets the `usual` pivot.
    """
    width = bands.shape[1] // 2
    rows = [[0.0] * width + [1.0] for _ in range(width)]
    for entries, size in zip(bands[:, : width + 1].tolist(), sizes.tolist(), strict=True):
        row: list[float] = []
        for j in range(width):
            other = rows[j - width]
            rest = entries[j] - sum(
                row[k] * rows[k - width][width] * other[width - j + k] for k in range(j)
            )
            row.append(rest / other[width])
        pivot = entries[width] - sum(row[k] * row[k] * rows[k - width][width] for k in range(width))
        if not pivot > LEAST_PIVOT * size:
            pivot = max(abs(pivot), RAISED_PIVOT * size) or usual
        row.append(pivot)
        rows.append(row)
    return np.array(rows[width:])


def solve_band(factor: Array, vector: Array) -> None:
    """Replace `vector` by the solution for it."""
    rows, width = factor.tolist(), factor.shape[1] - 1
    x = [0.0] * width + vector.tolist()
    for i, row in enumerate(rows):
        x[i + width] -= sum(row[k] * x[i + k] for k in range(width))
    for i, row in enumerate(rows):
        x[i + width] /= row[width]
    for i in reversed(range(len(rows))):
        for k in range(width):
            x[i + k] -= rows[i][k] * x[i + width]
    vector[:] = x[width:]
