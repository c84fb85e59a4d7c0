"""The noise in each output, from a table of calls along a short line."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pgzoo._types import Array
from pgzoo.methods.composite import parameters as p
from pgzoo.methods.core.requests import Asking, Points
from pgzoo.methods.core.task import Task
from pgzoo.methods.numerics.noise import NODES
from pgzoo.methods.numerics.vectors import norm
from pgzoo.oracles._ledger import CALIBRATION


class Base(NamedTuple):
    """A point round which to measure."""

    task: Task
    x: Array
    outputs: Array
    units: Array
    sizes: Array
    """Of the outputs: a change whose norm, over these, is one is a large one."""

    def offsets(self, steps: Array) -> Array:
        """`steps` as they come out: inside the box, and long enough to survive rounding."""
        task, x = self.task, self.x
        least = p.FLOATS * (task.epsilon * np.abs(x) + task.rounding)
        steps = task.inward(x, np.copysign(np.maximum(np.abs(steps), least), steps))
        return task.snap(task.clip(x + steps)) - x


class Table(NamedTuple):
    """What a line of calls has shown."""

    noise: Array
    slope: float
    """The relative response to a whole unit of a typical variable, or zero if noise hides it."""
    share: float
    """Of the units, from node to node."""
    base_is_odd: bool = False


def measure_table(base: Base, signs: Array, share: float, count: int, degree: int) -> Asking[Table]:
    """Fit a polynomial to `count` new points. A stride that changes too few outputs is widened."""
    nodes, changed = NODES[: count + 1] / NODES[1], 0
    while True:
        stride = base.offsets(nodes.max() * share * base.units * signs) / nodes.max()
        (first,) = yield Points((base.x + stride,), CALIBRATION)
        changed, before = int(np.count_nonzero(first != base.outputs)), changed
        enough = 2 * changed > len(first) or 0 < changed == before
        if enough or share > (p.LOCAL_LOOK if changed else p.WIDEST_LOOK):
            break
        share *= p.WIDENING
    points = [base.task.snap(base.x + node * stride) for node in nodes[2:]]
    rises = np.vstack([base.outputs, first, (yield Points(points, CALIBRATION))]) - base.outputs
    sound = np.isfinite(rises[:, 0])
    noise, slopes = _fitted(nodes[sound], rises[sound], degree)
    odd = -1
    for i in np.flatnonzero(sound) if sound.sum() > degree + 3 else ():
        others = sound & (np.arange(len(nodes)) != i)
        calmer = _fitted(nodes[others], rises[others], degree)
        if p.WILD * norm(calmer[0] / base.sizes) < norm(noise / base.sizes):
            (noise, slopes), odd = calmer, int(i)
    pooled = np.sqrt(np.mean((noise / base.sizes) ** 2)) * base.sizes
    noise = np.maximum(noise, pooled.clip(0, p.POOLING * noise))
    response, level = norm(slopes / base.sizes), norm(noise / base.sizes)
    slope = response / (share * len(signs) ** 0.5) if response > p.WILD * level else 0.0
    return Table(noise, slope, share, odd == 0)


def _fitted(nodes: Array, rises: Array, degree: int) -> tuple[Array, Array]:
    """Each output's scatter about its polynomial, and the slope of that."""
    freedom = len(nodes) - degree - 1
    if freedom < 1:
        return np.zeros((2, rises.shape[1]))  # type: ignore[return-value]
    powers = np.vander(nodes, degree + 1, increasing=True)
    terms = np.linalg.pinv(powers) @ rises
    return np.sqrt(np.sum((rises - powers @ terms) ** 2, axis=0) / freedom), terms[1]
