"""Finite differences, and steps that balance noise against curvature.

The steps follow Shi, Xuan, Oztoprak and Nocedal (arXiv 2102.09762), section 2.
"""

from __future__ import annotations

import math

import numpy as np

from pgzoo._types import Array

FORWARD_SIGNAL = 2.8
"""About sqrt(8). The best forward step has a second difference of so many times the noise."""
_ROOT_TWO = 1.4  # a difference of two values has this many times the noise of one


def balanced_steps(noise: float, curvatures: Array, signal: float, usual: Array | float) -> Array:
    """Steps whose second differences are `signal` times the noise; `usual` without a curvature."""
    return np.where(curvatures > 0, np.sqrt(signal * (noise / curvatures)), usual)


def forward_errors(noise: float, curvatures: Array, steps: Array, bias_left: float = 1) -> Array:
    """The likely errors of forward differences, of whose bias the share `bias_left` remains."""
    return np.hypot(_ROOT_TWO * noise / steps, steps * curvatures * bias_left / 2)


def three_point(steps: Array, rises: Array) -> tuple[Array, Array]:
    """The slopes and curvatures at zero of parabolas, each through a column's two points."""
    (first, second), (one, two) = steps, rises / steps
    return one - (one - two) * first / (first - second), 2 * (one - two) / (first - second)


def five_point(steps: Array, rises: Array) -> tuple[Array, Array]:
    """The slopes and curvatures at zero of quartics, each through a row's four points."""
    terms = np.linalg.solve(steps[..., None] ** np.arange(1, 5), rises[..., None])[..., 0]
    return terms[:, 0], 2 * terms[:, 1]


def vertex(*samples: tuple[float, float]) -> tuple[float, float]:
    """The minimiser of the parabola through three samples, and its leading coefficient.

    Infinity and zero if it has none.
    """
    (a, fa), (b, fb), (c, fc) = samples
    first, second = (fb - fa) / (b - a), (fc - fb) / (c - b)
    leading = (second - first) / (c - a)
    if not 0 < leading < math.inf:
        return math.inf, 0.0
    return (a + b) / 2 - first / (2 * leading), leading
