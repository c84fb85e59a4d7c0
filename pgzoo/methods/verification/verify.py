"""Whether a point is a local minimum, from measurements that assume nothing of its units.

Along each axis, both ways, a ray is followed until the value has risen measurably. A ray that
falls, jumps, bends sharply or meets failed queries says so. If none does, the ground is smooth, and
the second-order conditions decide.
"""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np

from pgzoo._types import Array
from pgzoo.methods.core.requests import Asking
from pgzoo.methods.verification import parameters as p
from pgzoo.methods.verification.rays import Rays, follow_rays, with_inner_points
from pgzoo.methods.verification.second_order import diagonal_test, hessian_test
from pgzoo.methods.verification.site import Ground, Site


class Finding(NamedTuple):
    """What a verification found, beside what its site holds."""

    ground: Ground
    steps: Array
    """For each variable, a step over which the value rises by some tens of tolerances."""


def verify(site: Site, affordable: float) -> Asking[Finding]:
    """Examine `site`, with at most `affordable` queries for one Hessian."""
    rays = yield from _follow_axes(site)
    reach, reached = rays.steps.reshape(2, -1), rays.reached.reshape(2, -1)
    steps = np.where(reached.any(0), np.where(reached, reach, np.inf).min(0), reach.max(0))
    steps = np.maximum(np.where(rays.stairs.reshape(2, -1).any(0), 2 * steps, steps), site.shortest)
    steps = np.where(steps > 0, steps, site.resolution)
    ground = Ground.SLOPE if site.fell else (yield from _classify(site, rays, steps, affordable))
    if site.fell:
        ground = Ground.SLOPE
    elif site.level_way is not None and ground in (Ground.MINIMUM, Ground.UNCLEAR, Ground.FLAT):
        ground = Ground.PLATEAU
    return Finding(ground, steps)


def _on_axes(site: Site, rays: Array, steps: Array) -> Asking[tuple[Array, Array]]:
    d = site.task.d
    taken = site.exact(rays % d, np.where(rays < d, steps, -steps))
    rises, moved = np.zeros(len(rays)), taken != 0
    rises[moved] = yield from site.along_axes(rays[moved] % d, taken[moved])
    return np.where(moved, np.abs(taken), steps), rises


def _follow_axes(site: Site) -> Asking[Rays]:
    """Set the tolerance, and follow the axes."""
    d, measure = site.task.d, partial(_on_axes, site)
    every = np.arange(2 * d)
    room = site.room(every % d, np.where(every < d, 1, -1))
    limits = np.tile(site.shortest, 2), np.minimum(room, np.tile(p.FARTHEST * site.extent, 2))
    steps, rises = yield from measure(every, np.minimum(np.tile(site.resolution, 2), room))
    yield from site.set_tolerance(rises[steps > 0])
    rays = yield from follow_rays(measure, steps, rises, limits, site.level)
    changed = np.where((rays.rises != 0) | (rays.jumps > 0), rays.steps, 0.0)
    if not site.fell and (yield from site.finds_rounding(changed.reshape(2, d).max(0))):
        steps, rises = np.where(rays.steps > 0, (rays.steps, rays.rises), (steps, rises))
        rays = yield from follow_rays(measure, steps, rises, limits, site.level)
    return rays if site.fell else (yield from with_inner_points(measure, rays))


def _classify(site: Site, rays: Rays, steps: Array, affordable: float) -> Asking[Ground]:
    d = site.task.d
    if rays.walled.any() and not (yield from _walls_follow_axes(site, rays, steps)):
        return Ground.WALL
    if rays.kinked.any():
        return Ground.KINK
    far = int(np.argmax(rays.steps / np.tile(site.extent, 2) * (np.abs(rays.rises) < site.level)))
    yield from site.note_level_way(rays.steps[far] * (np.arange(d) == far % d))
    free = np.flatnonzero(rays.reached.reshape(2, d).all(0))
    whole = len(free) * (len(free) - 1) <= affordable
    if len(free) < d or not whole:  # a saddle's way down may lie between the axes
        count = p.CROSSWISE if rays.reached.any() else p.LEVEL_CROSSWISE
        yield from site.at(steps * site.random.direction() for _ in range(count * (d > 1)))
    if rays.stairs.any():
        return Ground.STAIRS
    if not (rays.rises.any() or rays.jumps.any()):
        return Ground.FLAT
    if site.fell or site.projected or not len(free):  # projected rays follow the boundary
        return Ground.MINIMUM
    rays = Rays(*(part[np.append(free, free + d)] for part in rays))
    return (yield from (hessian_test if whole else diagonal_test)(site, free, rays))


def _walls_follow_axes(site: Site, rays: Rays, steps: Array) -> Asking[bool]:
    """Whether each variable that a wall holds stays held when all the others have drawn back."""
    walled = rays.walled.reshape(2, -1)
    toward = walled[0].astype(float) - walled[1]
    held = np.flatnonzero(toward)
    gaps = 2 * np.where(walled, rays.steps.reshape(2, -1), 0.0).max(0) + site.resolution
    back = -toward * p.WALL_PUSH * np.maximum(steps, gaps)
    offsets = (np.where(np.arange(len(back)) == i, toward * gaps, back) for i in held)
    return len(held) < 2 or bool(np.isinf((yield from site.at(offsets))).all())
