"""A quadratic model fitted to scattered values, and its minimum in a trust region."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pgzoo._types import Array
from pgzoo.methods._task import norm


class Quadratic(NamedTuple):
    """A model that is zero at the origin."""

    gradient: Array
    hessian: Array
    doubt: Array
    """The covariance of the gradient's error, in units of the Hessian's."""


def fit(offsets: Array, rises: Array, guesses: list[Array], higher: float) -> Quadratic:
    """The model through the `rises` whose Hessian is nearest to one of the `guesses`.

    This is Powell's least-change model, as a Gaussian process whose cubic and quartic terms, of
    relative size `higher`, absorb what far points would otherwise put into the Hessian.
    """
    (count, d), options = offsets.shape, len(guesses)
    inner = offsets @ offsets.T
    kernel = inner * inner * (1 + higher * inner * (1 + higher * inner))
    scale = 1 / np.sqrt(np.diag(kernel))
    linear = offsets * scale[:, None]
    kernel = kernel * scale * scale[:, None] + 1e-10 * np.eye(count)
    system = np.block([[kernel, linear], [linear.T, -1e-10 * np.eye(d)]])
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


def lowest_in_region(model: Quadratic, frame: Array, limits: tuple[Array, Array] | None) -> Array:
    """The model's least `u` in the unit ball, with `frame @ u` between the sides of `limits`.

    Each bound that the way there meets is held from then on.
    """
    gradient, hessian, _ = model
    step = _lowest_in_ball(gradient, hessian, 1.0)
    held, base = np.zeros(len(step), bool), np.zeros(len(step))
    while limits is not None:
        move = frame @ (step - base)
        shares = (np.where(move > 0, limits[1], limits[0]) - frame @ base) / move
        shares = np.where(held | (move == 0), math.inf, np.maximum(shares, 0.0))
        if not shares.min() < 1:
            break
        base = base + shares.min() * (step - base)
        held[np.argmin(shares)] = True
        along = np.linalg.svd(frame[held])[2][np.count_nonzero(held) :]
        foot = base - along.T @ (along @ base)
        left = 1 - foot @ foot
        if held.all() or left < 1e-6:
            return base
        reduced = along @ (gradient + hessian @ foot), along @ hessian @ along.T
        step = foot + along.T @ _lowest_in_ball(*reduced, math.sqrt(left))
    return step


def _lowest_in_ball(gradient: Array, hessian: Array, radius: float) -> Array:
    """By Newton's method on the shift of the eigenvalues (More and Sorensen)."""
    bends, axes = np.linalg.eigh(hessian)
    slopes = gradient @ axes
    unit = max(norm(slopes) / radius, float(np.max(np.abs(bends)))) or 1.0
    bends, slopes = bends / unit, slopes / unit / radius
    shift = max(0.0, -bends[0]) + 1e-14
    for _ in range(30):
        step = -slopes / (bends + shift)
        length = norm(step)
        if not length > 1.01:
            break
        shift += (length - 1) * length * length / (step @ (step / (bends + shift)))
    return radius * (axes @ step)
