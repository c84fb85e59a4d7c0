"""Measuring the noise in the values, and the curvature, from which a difference step follows."""

from __future__ import annotations

import math

import numpy as np

from pgzoo._types import Array
from pgzoo.methods._requests import Asking, Multiples, Probes
from pgzoo.methods._task import Chance, Task, norm
from pgzoo.oracles._ledger import CALIBRATION

ROUNDING = 2.0**-53
"""The least relative noise that any value has."""

# Whole multiples keep float32 points exact; uneven ones cannot fall into step with a staircase.
_NODES = np.array([0.0, 2, 5, 11, 7, 1, 13, 4, 9])
_FIRST = 4


def measure_noise(task: Task, chance: Chance, x: Array, value: float) -> Asking[float | None]:
    """The deviation of the noise near `x`, or `None` if the values do not change at any distance.

    After More and Wild: on a line so short that the function is a parabola, what a parabola does
    not explain is noise. Equal values mean a staircase, and lengthen the line.
    """
    spacing = max(2e-8, 4 * task.epsilon)
    lengths = np.maximum(np.abs(x), 1.0) * chance.generator().uniform(0.7, 1.4, task.d)
    lengths = np.copysign(lengths, chance.direction("signs"))
    while True:
        reach = task.inward(x, _NODES.max() * spacing * lengths)
        stride = task.snap(x + reach / _NODES.max()) - x
        rises = np.append(0.0, (yield _line(x, stride, _NODES[1:_FIRST])) - value)
        if len(np.unique(rises)) > 2 or not np.isfinite(rises).all():
            break
        if spacing > 0.03:
            return float(np.max(np.abs(rises))) / 3 or None
        spacing *= 12
    floor = ROUNDING * abs(value)
    if not _scatter(rises) < 30 * floor:
        rises = np.append(rises, (yield _line(x, stride, _NODES[_FIRST:])) - value)
    scatter = _scatter(rises)
    return max(scatter, floor) if math.isfinite(scatter) else floor


def measure_curvature(
    task: Task, chance: Chance, x: Array, value: float, noise: float
) -> Asking[float]:
    """The size of the second derivative along a random direction, or a bound on it; never zero."""
    size = max(1.0, norm(x))
    direction = chance.direction("signs")
    signal = 100 * noise
    length = size * min(0.3, max(1e-4, math.sqrt(signal / max(abs(value), signal, 1e-300))))
    curvature = 0.0
    for _ in range(5):
        stride = task.inward(x, 2 * length * direction) / 2
        near, far = (yield _line(x, stride, np.array([1.0, 2.0]))).tolist()
        bend = abs(far - 2 * near + value)
        if not math.isfinite(bend):
            length /= 7
            continue
        curvature = max(bend, signal / 10) / max(float(stride @ stride), 1e-300)
        if bend > signal or length >= 0.3 * size:
            break
        length = min(10 * length, 0.3 * size)
    return curvature or max(abs(value), 1e-300) / (size * size) or 1.0


def _line(x: Array, stride: Array, multiples: Array) -> Probes:
    return Probes(x, Multiples(stride, multiples), (1.0,), ((CALIBRATION, len(multiples)),))


def _scatter(rises: Array) -> float:
    """The deviation of the finite `rises` about the best parabola, or NaN if they are too few."""
    finite = np.isfinite(rises)
    nodes, rises = _NODES[: len(rises)][finite], rises[finite]
    if len(rises) <= 3:
        return math.nan
    beyond_parabolas = np.linalg.qr(np.vander(nodes, 3), mode="complete")[0][:, 3:]
    return norm(rises @ beyond_parabolas) / math.sqrt(len(rises) - 3)
