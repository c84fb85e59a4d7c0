"""Convex problems with a known minimum, drawn at random. Each starts at zeros."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

SIZES = (2, 3, 5, 8, 12, 20, 30)
CONDITIONS = (10, 100, 1000)
LEAST = 0.01
"""The minimum, over the starting gap. At zero, rounding would never matter."""

# Functions of residuals whose only minimum is 0, at zero.
SMOOTH = {
    "quadratic": lambda r: r @ r,
    "quartic": lambda r: r @ r + (r * r) @ (r * r),
    "huber": lambda r: np.sum(np.sqrt(1 + r * r) - 1),
    "logistic": lambda r: np.sum(np.logaddexp(0, r - 1) - np.logaddexp(0, -1) - r / (1 + np.e)),
    "poisson": lambda r: np.sum(np.expm1(r / 3) - r / 3),
}
KINKED = {
    "1-norm": lambda r: np.abs(r).sum(),
    "2-norm": lambda r: np.sqrt(r @ r),
    "max-norm": lambda r: np.abs(r).max(),
}


class Convex(NamedTuple):
    """`gap` is 1 at zeros and 0 at `centre`."""

    name: str
    gap: Callable[[np.ndarray], float]
    centre: np.ndarray


def draw(number: int, kinked: bool = False) -> Convex:
    """Problem `number`. Successive ones go through every shape and size."""
    rng, shapes = np.random.default_rng(number), KINKED if kinked else SMOOTH
    name, d = list(shapes)[number % len(shapes)], SIZES[number % len(SIZES)]
    condition = rng.choice(CONDITIONS)
    rotation = np.linalg.qr(rng.standard_normal((d, d)))[0]
    if kinked and number % 2:
        rotation, condition = np.eye(d), 1
    matrix = np.geomspace(condition**-0.25, condition**0.25, d)[:, None] * rotation
    centre, shape = rng.uniform(0.3, 2, d) * rng.choice([-1, 1], d), shapes[name]
    start = shape(matrix @ -centre)
    return Convex(f"{name}-{d}", lambda u: float(shape(matrix @ (u - centre)) / start), centre)
