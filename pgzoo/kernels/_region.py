"""The algebra of one trust-region step, in numpy: the model, its minimum, and the next shape.

The region is `x + radius * shape @ u` for `|u| <= 1`. It moves and turns at every step, which
changes every entry of the interpolation system, so no factor of the last one can be updated.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pgzoo._types import Array
from pgzoo.kernels._norm import norm

_RIDGE = 1e-10  # on a unit diagonal: points that nearly coincide are averaged, not interpolated
_NEWTON_STEPS = 30  # it converges monotonically, and mostly in three
_OVERSHOOT = 1.01  # of the radius: no model is good enough to gain from more accuracy
_LEAST_SHIFT = 1e-14  # keeps the shifted Hessian, of norm one, from being singular


class RegionRules(NamedTuple):
    """What stays the same from step to step."""

    most: int
    """Points to keep."""
    nearest: float
    """Points within this `|u|` are dropped."""
    power: float
    """The share of the way that the shape moves, towards that in which the Hessian is round."""
    floor: float
    """Eigenvalues count as at least this share of the largest."""
    worst: float
    """A shape whose condition number reaches this is refused."""


class RegionStep(NamedTuple):
    """What the model says."""

    curvature: Array
    """Its Hessian in `x`."""
    hessian: Array
    """That in `u`, as are `gradient` and `step`."""
    shape: Array
    """For the next region."""
    gradient: Array
    step: Array
    """To the model's least value in the region."""
    move: Array
    """The same in `x`."""
    weakest: Array
    """The move to the boundary, downhill, along which the gradient is least known."""
    length: float
    promise: float
    """The step's length, and the model's decrease over it."""
    variance: float
    """Of the slope along `weakest`."""
    samples: Array
    """Those that were kept."""


class Quadratic(NamedTuple):
    """A model that is zero at the origin."""

    gradient: Array
    hessian: Array
    covariance: Array
    """Of the gradient's error, in units of the Hessian's. It is small for well-poised points."""


def fit(offsets: Array, rises: Array, guesses: list[Array], higher: float) -> Quadratic:
    """The model through the `rises` whose Hessian is nearest to one of the `guesses`.

    This is the least Frobenius norm update (Conn, Scheinberg and Vicente, section 5.3), as a
    Gaussian process whose cubic and quartic terms, of relative size `higher`, absorb what far
    points would otherwise put into the Hessian.
    """
    (count, d), options = offsets.shape, len(guesses)
    inner = offsets @ offsets.T
    kernel = inner * inner * (1 + higher * inner * (1 + higher * inner))
    scale = 1 / np.sqrt(np.diag(kernel))
    linear = offsets * scale[:, None]
    kernel = kernel * scale * scale[:, None] + _RIDGE * np.eye(count)
    system = -_RIDGE * np.eye(count + d)
    system[:count, :count], system[:count, count:], system[count:, :count] = (
        kernel,
        linear,
        linear.T,
    )
    wanted = np.zeros((count + d, options + d))
    for i, guess in enumerate(guesses):
        wanted[:count, i] = scale * (rises - np.sum((offsets @ guess) * offsets, axis=1) / 2)
    wanted[count:, options:] = np.eye(d)
    solved = np.linalg.solve(system, wanted)
    changes = np.sum(wanted[:, :options] / (norm(rises) or 1.0) * solved[:, :options], axis=0)
    best = int(np.argmin(np.where(np.isfinite(changes), changes, math.inf)))
    hessian = guesses[best] + 2 * (offsets.T * (scale * solved[:count, best])) @ offsets
    model = Quadratic(solved[count:, best], hessian, -solved[count:, options:])
    if not all(np.isfinite(part).all() for part in model):
        raise np.linalg.LinAlgError("the points do not determine a model")
    return model


def lowest_in_ball(gradient: Array, hessian: Array, radius: float) -> Array:
    """By Newton's method on the shift of the eigenvalues (Nocedal and Wright, Algorithm 4.3)."""
    eigenvalues, axes = np.linalg.eigh(hessian)
    slopes = gradient @ axes
    unit = max(norm(slopes) / radius, float(np.max(np.abs(eigenvalues)))) or 1.0
    eigenvalues, slopes = eigenvalues / unit, slopes / unit / radius
    shift = max(0.0, -eigenvalues[0]) + _LEAST_SHIFT
    for _ in range(_NEWTON_STEPS):
        step = -slopes / (eigenvalues + shift)
        length = norm(step)
        if not length > _OVERSHOOT:
            break
        shift += (length - 1) * length * length / (step @ (step / (eigenvalues + shift)))
    if eigenvalues[0] < -_LEAST_SHIFT and length < 1:
        # The hard case (equation 4.45): no shift reaches the boundary, so an eigenvector must.
        rest = step[1:] @ step[1:]
        step[0] = math.copysign(math.sqrt(max(0.0, 1 - rest)), step[0])
    return radius * (axes @ step)


def reshaped(shape: Array, hessian: Array, power: float, floor: float, worst: float) -> Array:
    """The next shape, given the `hessian` in this one's coordinates. See `RegionRules`."""
    eigenvalues, axes = np.linalg.eigh(hessian)
    sizes = np.abs(eigenvalues)
    if not 0 < sizes.max() < math.inf:
        return shape
    logarithms = np.log(np.maximum(sizes / sizes.max(), floor))
    made = shape @ axes * np.exp(-power / 2 * (logarithms - logarithms.mean()))
    # In the Frobenius norm, and with rows of length one, so that the variables' units do not count.
    condition = np.linalg.cond(made / np.linalg.norm(made, axis=1)[:, None], "fro")
    return made if condition < worst else shape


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
    """`fit` a model to the nearest `samples`, each a point and then its value, and step on it.

    `value` is that at `x`, and `guesses` are Hessians in `x`.

    Raises:
        LinAlgError: The region is flat, or the samples determine no finite model.
    """
    frame = shape * radius
    inverse = np.linalg.inv(frame)
    offsets = (samples[:, :-1] - x) @ inverse.T
    lengths = np.linalg.norm(offsets, axis=1)
    kept = np.sort(np.argsort(lengths, kind="stable")[: rules.most])
    kept = kept[lengths[kept] > rules.nearest]
    guesses = [frame.T @ guess @ frame for guess in guesses]
    gradient, hessian, covariance = fit(offsets[kept], samples[kept, -1] - value, guesses, higher)
    variances, axes = np.linalg.eigh(covariance)
    step = lowest_in_ball(gradient, hessian, 1.0)
    return RegionStep(
        inverse.T @ hessian @ inverse,
        hessian,
        reshaped(shape, hessian, rules.power, rules.floor, rules.worst),
        gradient,
        step,
        frame @ step,
        frame @ axes[:, -1] * (-1 if axes[:, -1] @ gradient > 0 else 1),
        norm(step),
        -float(step @ (gradient + hessian @ step / 2)),
        float(variances[-1]),
        samples[kept],
    )
