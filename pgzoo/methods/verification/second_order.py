"""The second-order conditions for a minimum (Nocedal and Wright, Theorem 2.4), on smooth ground.

Five points on each axis give the gradient and the Hessian's diagonal. If they can be afforded,
cross terms complete the Hessian. Where it is badly scaled, its small eigenvalues are lost in the
errors of the large ones, so everything is measured again along its eigenvectors. The decrease that
Newton's step promises then bounds what is left.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pgzoo._types import Array
from pgzoo.methods.core.requests import Asking
from pgzoo.methods.numerics.differences import five_point
from pgzoo.methods.probing.secant_search import secant_search
from pgzoo.methods.probing.value_search import value_search
from pgzoo.methods.verification import parameters as p
from pgzoo.methods.verification.rays import Rays, follow_rays, with_inner_points
from pgzoo.methods.verification.site import Ground, Site


class _Fit(NamedTuple):
    """Along each direction, in units of its `lengths`."""

    lengths: Array
    even: Array
    """Whether a polynomial fits its two rays. If not, it is left out."""
    slopes: Array
    curvatures: Array
    seconds: Array
    """The second differences, which hold quartic terms too, as the cross terms will."""


def diagonal_test(site: Site, free: Array, rays: Rays) -> Asking[Ground]:
    """Without cross terms, for the variables `free` and their `rays`."""
    fit, step = _fit(site, rays), np.zeros(site.task.d)
    step[free] = -fit.slopes / fit.curvatures * fit.lengths
    small = yield from _try(site, step, float(fit.slopes @ (fit.slopes / fit.curvatures)) / 2)
    return Ground.MINIMUM if small and fit.even.all() else Ground.UNCLEAR


def hessian_test(site: Site, free: Array, rays: Rays) -> Asking[Ground]:
    """With the whole Hessian in the variables `free`."""
    frame = np.zeros((len(free), site.task.d))
    frame[np.arange(len(free)), free] = 1
    error = p.EIGENVALUE_ERROR * math.sqrt(len(free)) * site.noise / site.level
    for rounds in range(p.ROUNDS):
        fit = _fit(site, rays)
        frame = frame * fit.lengths[:, None]
        eigenvalues, axes = np.linalg.eigh((yield from _hessian(site, frame, fit)))
        sizes, roots = np.maximum(np.abs(eigenvalues), p.LEAST_EIGENVALUE), np.sqrt(fit.curvatures)
        slopes = fit.slopes / roots @ axes
        promise = float(slopes @ (slopes / sizes)) / 2
        yield from _try(site, -(axes @ (slopes / sizes) / roots) @ frame, promise)
        if site.fell:
            return Ground.SLOPE
        if rounds:  # a level valley that bends is steep along a ray, but not in its curvature
            ways = (axes.T * np.sqrt(site.level / fit.curvatures / sizes[:, None])) @ frame
            yield from site.note_level_way(
                ways[np.argmax(np.max(np.abs(ways) / site.extent, axis=1))]
            )
        if eigenvalues[0] > max(p.WELL_SCALED, error):
            shown = promise <= site.tolerance and fit.even.all()
            return Ground.MINIMUM if shown else Ground.UNCLEAR
        frame = (axes.T * np.sqrt(site.level / fit.seconds / sizes[:, None])) @ frame
        rays = yield from _rays_along(site, frame)
        if site.fell or rays.kinked.any():
            return Ground.KINK
    return Ground.UNCLEAR


def _fit(site: Site, rays: Rays) -> _Fit:
    count, signs = len(rays.steps) // 2, np.array([1, -1, 1, -1])
    steps = np.append(rays.steps, rays.inner_steps).reshape(4, count).T * signs
    rises = np.append(rays.rises, rays.inner_rises).reshape(4, count).T
    shorter, longer = np.sort(rays.steps.reshape(2, count), axis=0)
    lengths = np.where(shorter > 0, shorter, np.where(longer > 0, longer, 1.0))
    even = rays.reached.reshape(2, count).all(0) & (longer < p.UNEVEN * shorter)
    even &= np.isfinite(rises).all(1) & (np.diff(np.sort(np.c_[steps, 0 * lengths])) > 0).all(1)
    steps, slopes, curvatures = (
        steps / lengths[:, None],
        np.zeros(count),
        np.full(count, site.level),
    )
    slopes[even], curvatures[even] = five_point(steps[even], rises[even])
    bends = (rises - slopes[:, None] * steps) / steps**2
    seconds = np.where(even, bends[:, 0] + bends[:, 1], site.level)
    seconds, error = np.maximum(seconds, site.tolerance), p.SLOPE_ERROR * site.noise
    slopes = np.sign(slopes) * np.maximum(np.abs(slopes) - error, 0.0)
    curvatures = np.maximum(curvatures, np.maximum(error, p.LEAST_EIGENVALUE * seconds))
    return _Fit(lengths, even, slopes, curvatures, seconds)


def _hessian(site: Site, rows: Array, fit: _Fit) -> Asking[Array]:
    """The Hessian along `rows`, on a unit diagonal. Mirrored points cancel its cubic terms."""
    used = np.flatnonzero(fit.even)
    one, other = (used[part] for part in np.triu_indices(len(used), 1))

    def offsets() -> Iterator[Array]:
        for sign in (1, -1):
            yield from (sign * (rows[i] + rows[j]) for i, j in zip(one, other, strict=True))

    sums, roots = (yield from site.at(offsets())).reshape(2, -1).sum(0), np.sqrt(fit.seconds)
    cross = (sums - fit.seconds[one] - fit.seconds[other]) / (2 * roots[one]) / roots[other]
    hessian = np.eye(len(rows))
    hessian[one, other] = hessian[other, one] = np.where(np.isfinite(cross), cross, 0.0)
    return hessian


def _rays_along(site: Site, frame: Array) -> Asking[Rays]:
    rows = np.vstack([frame, -frame])

    def measure(which: Array, steps: Array) -> Asking[tuple[Array, Array]]:
        return steps, (yield from site.at(rows[which] * steps[:, None]))

    farthest = np.min(p.FARTHEST * site.extent / np.abs(rows), axis=1)
    longest = np.minimum(site.task.room(site.centre.x, rows), farthest)
    first = yield from measure(np.arange(len(rows)), np.minimum(longest, 1.0))
    rays = yield from follow_rays(measure, *first, (np.zeros(len(rows)), longest), site.level)
    return rays if site.fell else (yield from with_inner_points(measure, rays))


def _try(site: Site, step: Array, promise: float) -> Asking[bool]:
    """Search along Newton's `step`, unless its `promise` is very small. Whether that is so."""
    if promise <= p.MARGIN * site.tolerance:
        return True
    task, centre = site.task, site.centre
    if task.oracle.has_values:
        found = yield from value_search(
            task, centre, step, None, 1.0, tolerance=p.SEARCH_TOLERANCE, noise=site.noise, batch=1
        )
    else:
        found = yield from secant_search(task, centre, step, None, 1.0)
    site.lowest = min(site.lowest, found.point, key=lambda point: point.value)
    return False
