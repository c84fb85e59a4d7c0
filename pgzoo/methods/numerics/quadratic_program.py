"""The quadratic program of an SQP step, in a box, solved by DAQP.

If the linearised constraints are inconsistent, the step lowers their worst violation instead, and
the objective decides only between steps that do so equally (Nocedal and Wright, section 18.5).
"""

from __future__ import annotations

from contextlib import suppress
from typing import NamedTuple

import daqp
import numpy as np

from pgzoo._types import Array
from pgzoo.methods.numerics.vectors import norm

ELASTIC = 1e3  # the weight of the worst violation, where gradients have a norm of one or less
_FLOOR = 1e-5  # of gradient over box: a dual method loses the digits by which its start is off
_CONDITION = 1e-11  # the least eigenvalue over the largest
_AUGMENT = 10.0  # times the most negative curvature, across the active constraints
_MIRRORED = 0.3  # of a negative eigenvalue: long steps along it, but not wild ones
_ACCURACY, _MET = 1e-12, 1e-9  # violations: asked of the solver, and put down to its rounding
_NONE = 1e30  # a side that is not there


class Solution(NamedTuple):
    """A step, a multiplier for each output and each bound, and whether the constraints hold."""

    step: Array
    multipliers: Array
    bound_multipliers: Array
    consistent: bool


class Cuts(NamedTuple):
    """Further linear pieces, `values + rows @ step`, each of one of the `outputs`."""

    outputs: Array
    values: Array
    rows: Array


def convexified(hessian: Array, normals: Array, gradient: Array, width: float) -> Array:
    """A positive definite matrix that differs little from `hessian` across the `normals`."""
    if len(normals) and (least := np.linalg.eigvalsh(hessian)[0]) < 0:
        hessian = hessian - _AUGMENT * least * (normals.T @ normals)
    largest = np.abs(hessian).sum(axis=1).max()  # a bound on the eigenvalues
    floor = max(_FLOOR * norm(gradient) / width, _CONDITION * largest) or _FLOOR
    with suppress(np.linalg.LinAlgError):  # a tenth of the price of the eigenvectors
        np.linalg.cholesky(hessian - floor * np.eye(len(hessian)))
        return hessian
    eigenvalues, axes = np.linalg.eigh(hessian)
    return (axes * np.maximum(np.maximum(eigenvalues, -_MIRRORED * eigenvalues), floor)) @ axes.T


def solve_program(
    hessian: Array,
    values: Array,
    jacobian: Array,
    equalities: int,
    limits: tuple[Array, Array],
    cuts: Cuts | None = None,
) -> Solution | None:
    """The step for an objective, `equalities`, and inequalities, with these `values` and slopes."""
    d, owners = len(hessian), np.arange(1, len(values))
    sides, rows = values[1:], jacobian[1:]
    if cuts is not None:
        of_objective = cuts.outputs == 0  # these bound what it has beyond its own linear term
        owners = np.append(owners, cuts.outputs)
        sides = np.append(sides, cuts.values - of_objective * values[0])
        rows = np.vstack([rows, cuts.rows - np.outer(of_objective, jacobian[0])])
    equal = (owners > 0) & (owners <= equalities)
    kept = equal | (sides + np.maximum(rows * limits[0], rows * limits[1]).sum(axis=1) > 0)
    owners, sides, rows, equal = owners[kept], sides[kept], rows[kept], equal[kept]
    found = _solved(hessian, jacobian[0], limits, Cuts(owners, sides, rows), equal)
    signs, consistent = np.ones(len(owners)), found is not None
    if found is None:
        twice = np.append(np.arange(len(rows)), np.flatnonzero(equal))
        signs, owners = np.append(signs, -signs[equal]), owners[twice]
        both = Cuts(owners, signs * sides[twice], signs[:, None] * rows[twice])
        found = _solved(hessian, jacobian[0], limits, both, None)
    if found is None:
        return None
    point, duals = found
    multipliers = np.bincount(owners, signs * duals[d + 2 :], len(values)).astype(float)
    multipliers[0] = 1.0
    step = np.where(duals[:d] > 0, limits[1], np.where(duals[:d] < 0, limits[0], point[:d]))
    return Solution(
        step.clip(*limits), multipliers, duals[:d], consistent or bool(point[d] <= _MET)
    )


def _solved(
    hessian: Array, gradient: Array, limits: tuple[Array, Array], pieces: Cuts, equal: Array | None
) -> tuple[Array, Array] | None:
    """The solution and its duals. Without `equal`, all are inequalities that may be broken.

    There are two more variables: the worst violation, and the objective's excess over its tangent.
    """
    (owners, sides, rows), d = pieces, len(gradient)
    slacks = np.column_stack([(owners > 0) & (equal is None), owners == 0])
    matrix = np.zeros((d + 2, d + 2))
    matrix[:d, :d] = hessian
    matrix[d, d], matrix[-1, -1] = ELASTIC / np.abs(sides).max(initial=1.0), _FLOOR**0.5
    least = np.where(False if equal is None else equal, -sides, -_NONE)
    point, _, flag, info = daqp.solve(
        matrix,
        np.append(gradient, [ELASTIC, 1.0]),
        np.hstack([rows, -slacks.astype(float)]),
        np.concatenate([limits[1], [_NONE, _NONE], -sides]),
        np.concatenate([limits[0], [0.0, 0.0], least]),
        primal_tol=_ACCURACY,
    )
    return (point, np.asarray(info["lam"])) if flag > 0 and np.isfinite(point).all() else None
