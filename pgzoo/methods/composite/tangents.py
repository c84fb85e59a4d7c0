"""The second-order test of a constrained minimum: the Lagrangian along the active constraints."""

from __future__ import annotations

import itertools

import numpy as np

from pgzoo._types import Array
from pgzoo.methods.composite import parameters as p
from pgzoo.methods.composite.design import DesignSteps
from pgzoo.methods.core.requests import Asking, Points
from pgzoo.methods.numerics.trust_region_step import lowest_in_ball
from pgzoo.oracles._ledger import VERIFICATION


def tangent_ways(design: DesignSteps, length: float) -> Array:
    """Orthonormal rows along which, to first order, no constraint or bound with a force moves."""
    jacobian = design.problem().jacobian
    forces = np.abs(design.multipliers * design.scales / design.scales[0])
    active = forces > p.NEAR * np.linalg.norm(jacobian[0])
    active[: 1 + design.equalities], active[0] = True, False
    lower, upper = design.limits()
    pushed = np.abs(design.multipliers @ design.model.jacobian * design.units)
    held = (np.minimum(-lower, upper) < length) & (pushed > p.NEAR * design.scales[0])
    normals = np.vstack([jacobian[active], np.eye(len(held))[held], np.zeros(len(held))])
    _, singular, rows = np.linalg.svd(normals)
    return rows[np.count_nonzero(singular > p.NEAR) :]


def way_down(
    design: DesignSteps, length: float, least: float
) -> Asking[tuple[Array, Array] | None]:
    """A point, with its outputs, where the Lagrangian is lower by `least`, if one is found.

    The Hessian along the constraints is measured whole if it is small. Otherwise random directions
    are tried both ways. Where noise hides the rise along one of its axes, that is stretched and it
    is measured again, since a gentle slope may go on for long.
    """
    ways = length * tangent_ways(design, length)
    count, d = ways.shape
    if not count:
        return None
    calls = p.NOISY_HESSIAN_CALLS if design.is_noisy() else p.HESSIAN_CALLS
    if count * (count + 3) > 2 * max(d, calls):
        ways = design.random.generator().standard_normal((min(count, p.CROSSWISE), count)) @ ways
        ways *= length / np.linalg.norm(ways, axis=1)[:, None]
        return _lowest(
            design, *(yield from _tried(design, np.vstack([ways, -ways]))), length, least
        )
    for _ in range(p.STRETCHINGS if design.is_noisy() else 1):
        lower, hessian = yield from _by_hessian(design, ways, least)
        if lower is not None or hessian is None:
            return lower
        bends, axes = np.linalg.eigh(hessian)
        if bends.min() > p.NEWS * least:
            break
        ways = np.where(bends > p.NEWS * least, 1.0, p.NEWS)[:, None] * axes.T @ ways
    return None


def _by_hessian(
    design: DesignSteps, ways: Array, least: float
) -> Asking[tuple[tuple[Array, Array] | None, Array | None]]:
    """Any lower point, and the Lagrangian's Hessian in steps of `ways` unless a call has failed."""
    count, length = len(ways), float(np.linalg.norm(ways, axis=1).max())
    pairs = list(itertools.combinations(range(count), 2))
    steps = np.vstack([ways, -ways, *(ways[i] + ways[j] for i, j in pairs)])
    points, answers = yield from _tried(design, steps)
    rises = (answers - design.outputs) @ design.multipliers
    if not np.isfinite(rises).all():
        return _lowest(design, points, answers, length, least), None
    ahead, behind = rises[:count], rises[count : 2 * count]
    gradient, hessian = (ahead - behind) / 2, np.diag(ahead + behind)
    for (i, j), rise in zip(pairs, rises[2 * count :], strict=True):
        hessian[i, j] = hessian[j, i] = rise - ahead[i] - ahead[j]
    step = lowest_in_ball(gradient, hessian, max(p.FRESH_BOX / length, 1.0))
    if step @ (gradient + hessian @ step / 2) < -least:
        more, found = yield from _tried(design, np.outer([1, 1 / p.FURTHER], step @ ways))
        points, answers = points + more, np.vstack([answers, found])
    return _lowest(design, points, answers, length, least), hessian


def _tried(design: DesignSteps, steps: Array) -> Asking[tuple[list[Array], Array]]:
    points = [design.reached(step) for step in steps]
    return points, (yield Points(points, VERIFICATION))


def _lowest(
    design: DesignSteps, points: list[Array], answers: Array, length: float, least: float
) -> tuple[Array, Array] | None:
    """That with the lowest Lagrangian, if it is clearly lower and breaks no slack constraint."""
    rises = np.nan_to_num((answers - design.outputs) @ design.multipliers, nan=np.inf)
    slack = np.append(False, design.multipliers[1:] == 0) & (
        np.arange(answers.shape[1]) > design.equalities
    )
    rises[((answers / design.scales)[:, slack] > p.SHARP * length).any(axis=1)] = np.inf
    best = int(np.argmin(rises))
    return (points[best], answers[best]) if rises[best] < -least else None
