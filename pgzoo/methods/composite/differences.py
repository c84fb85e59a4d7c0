"""Columns of the Jacobian by forward differences, with steps that follow from the noise.

Once a whole Jacobian has shown itself to be sparse, columns that share no output are measured in
one call. One more call checks each such Jacobian, since an entry may have been zero by accident.
"""

from __future__ import annotations

import numpy as np

from pgzoo._types import Array
from pgzoo.methods.composite import parameters as p
from pgzoo.methods.composite.noise import Base
from pgzoo.methods.composite.screen import Witness
from pgzoo.methods.core.requests import Asking, Axes, Points, Probes
from pgzoo.methods.numerics.vectors import norm
from pgzoo.oracles._ledger import COORDINATE


class WrongBase(Exception):
    """The outputs from which differences were taken have been refuted by these."""

    def __init__(self, outputs: Array) -> None:
        self.outputs = outputs


def along_axes(base: Base, columns: Array, steps: Array, purpose: str) -> Asking[Array]:
    """The rise of each output at `steps` along the axes `columns`, as the columns of a matrix."""
    axes = Axes(len(base.x), columns, steps)
    return ((yield Probes(base.x, axes, (1.0,), ((purpose, axes.size),))) - base.outputs).T


def single_columns(
    base: Base, witness: Witness, columns: Array, steps: Array, expected: Array
) -> Asking[tuple[Array, Array]]:
    """The rises along `columns`, and the steps that gave them. NaN where every call failed.

    A step whose relative response is far beyond what is `expected` is shortened, and one that
    fails is reversed.
    """
    steps, rises = steps.copy(), np.empty((len(base.outputs), len(columns)))
    limits, todo = np.minimum(p.TOO_LARGE * expected, p.LARGEST_RESPONSE), np.arange(len(columns))
    limits = np.maximum(limits, p.WIDENING * expected)
    for attempt in range(p.RETRIES + 1):
        rises[:, todo] = yield from along_axes(base, columns[todo], steps[todo], COORDINATE)
        responses = np.linalg.norm(rises[:, todo] / base.sizes[:, None], axis=0)
        large, failed = responses > limits[todo], np.isnan(responses)
        if not attempt and 2 * large.sum() > len(columns):
            outputs = yield from witness.second_opinion(base.x, base.outputs, base.sizes)
            if outputs is not base.outputs:
                raise WrongBase(outputs)
        for k in todo[large]:
            if (leader := witness.leading(base.outputs, rises[:, k])) is not None:
                x = base.x + steps[k] * (np.arange(len(base.x)) == columns[k])
                yield from witness.second_opinion(x, leader, base.sizes)
        cuts = np.maximum(expected[todo] / responses, 1 / p.TOO_LARGE)
        wanted = np.zeros(len(base.x))
        wanted[columns[todo]] = steps[todo] * np.where(failed, -(0.3**attempt), cuts)
        shorter = base.offsets(wanted)[columns[todo]]
        again = (failed | (large & (np.abs(shorter) < np.abs(steps[todo]) / 2))) & (shorter != 0)
        if attempt == p.RETRIES or not again.any():
            break
        todo = todo[again]
        steps[todo] = shorter[again]
    return rises, steps


def grouped_columns(
    base: Base, pattern: Array, groups: Array, steps: Array, noise: Array, shares: Array
) -> Asking[Array | None]:
    """The rises along every axis, from a call for each group. `None` if the `pattern` is wrong.

    The check is a call at `shares` of all the steps.
    """
    count = int(groups.max()) + 1
    check = base.task.snap(base.x + shares * steps) - base.x
    points = [*(base.x + np.where(groups == group, steps, 0.0) for group in range(count))]
    found = (yield Points([*points, base.x + check], COORDINATE)) - base.outputs
    rises = np.where(pattern, found[groups].T, 0.0)
    miss = np.abs(rises @ np.nan_to_num(check / steps) - found[-1])
    miss = (miss - p.ZERO * noise * np.sqrt(1 + np.count_nonzero(rises, axis=1))).clip(0)
    responses = np.abs(rises).sum(axis=1)
    sound = norm(miss / base.sizes) <= p.MISMATCH * norm(responses / base.sizes)
    return rises if sound else None


def without_noise(rises: Array, noise: Array) -> tuple[Array, Array]:
    """The `rises` with what is only noise set to zero in sparse rows, and their pattern."""
    d, limits = rises.shape[1], p.ZERO * noise[:, None]
    if d < p.SPARSE_FROM:
        return rises, np.ones(rises.shape, bool)
    common = np.median(rises, axis=1, keepdims=True)  # the base's own error, if most are zero
    own = rises - np.where(np.abs(common) <= limits, common, 0.0)
    pattern = np.abs(own) > limits
    sparse = (2 * pattern.sum(axis=1, keepdims=True) <= d) & (np.abs(common) <= limits)
    return np.where(sparse, own * pattern, rises), pattern | ~sparse


def balanced_shares(noise: float, curvatures: Array) -> Array:
    """Shares of the units at which relative `noise` and curvature do like harm."""
    shares = 2 * np.sqrt(noise / curvatures)
    return np.where(shares < p.WIDEST_SHARE, shares, p.WIDEST_SHARE)
