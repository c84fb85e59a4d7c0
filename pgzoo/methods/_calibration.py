"""Measuring the noise in the values, and the curvature, from which a difference step follows."""

from __future__ import annotations

import math

import numpy as np

from pgzoo._types import Array
from pgzoo.methods._requests import Asking, Multiples, Probes
from pgzoo.methods._task import Chance, Task, norm, size_of
from pgzoo.oracles._ledger import CALIBRATION

ROUNDING = 2.0**-53
"""The least relative noise that any value has."""
FAINT = 1e-12
"""Relative noise up to this is put down to float64 arithmetic."""

# Whole multiples keep float32 points exact; uneven ones cannot fall into step with a staircase.
_NODES = np.array([0.0, 2, 5, 11, 7, 1, 13, 4, 9])
_FIRST, _ROUGH = 4, 7
_AFAR = 4096.0


def measure_noise(task: Task, chance: Chance, x: Array, value: float) -> Asking[float | None]:
    """The deviation of the noise near `x`, or `None` if the values do not change at any distance.

    After More and Wild: on a line so short that the function is a parabola, what a parabola does
    not explain is noise.
    """
    stride, rises = yield from _short_table(task, chance, x, value)
    if not rises.any():
        return None
    if not _noise(value, rises) < 30 * ROUNDING * abs(value):
        rises = np.append(rises, (yield _line(x, stride, _NODES[_FIRST:])) - value)
    return _noise(value, rises)


def glance_at_noise(
    task: Task, chance: Chance, x: Array, value: float
) -> Asking[tuple[float, bool]]:
    """The noise's order of magnitude, and whether a longer line contradicts a smooth-looking one.

    A staircase with a smooth term added looks smooth between its stairs.
    """
    stride, rises = yield from _short_table(task, chance, x, value)
    noise = _noise(value, rises)
    if noise > FAINT * abs(value) or not rises.any():
        return noise, False
    near, far = (yield _line(x, stride, np.array([_AFAR, 2 * _AFAR]))) - value
    t = _NODES[_FIRST - 1] / _AFAR
    expected = t * (2 * near - far / 2) + t * t * (far / 2 - near)
    return noise, bool(abs(rises[-1] - expected) > 0.01 * abs(expected) + 100 * noise)


def measure_roughness(
    task: Task, chance: Chance, x: Array, value: float, length: float
) -> Asking[float]:
    """The noise on a line of this `length`, or zero if a polynomial explains the values there.

    Rounding inside a model looks smaller, or is absent, the closer together the points are.
    """
    _, rises = yield from _table(task, x, value, length * chance.direction("signs"), _ROUGH)
    scatter, rest = _scatter(rises), _scatter(rises, 4)
    return min(scatter, 2 * rest) if scatter / 30 < rest < math.inf else 0.0


def measure_curvature(
    task: Task, chance: Chance, x: Array, value: float, noise: float
) -> Asking[float]:
    """The size of the second derivative along a random direction, or a bound on it; never zero."""
    size = size_of(x)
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


def _short_table(task: Task, chance: Chance, x: Array, value: float) -> Asking[tuple[Array, Array]]:
    """A stride, and the rises at its first multiples. Equal values lengthen it."""
    spacing = max(2e-8, 4 * task.epsilon)
    lengths = np.maximum(np.abs(x), 1.0) * chance.generator().uniform(0.7, 1.4, task.d)
    lengths = np.copysign(lengths, chance.direction("signs"))
    while True:
        stride, rises = yield from _table(task, x, value, _NODES.max() * spacing * lengths, _FIRST)
        if len(np.unique(rises)) > 2 or not np.isfinite(rises).all() or spacing > 0.03:
            return stride, rises
        spacing *= 12


def _table(
    task: Task, x: Array, value: float, reach: Array, count: int
) -> Asking[tuple[Array, Array]]:
    """A stride whose nodes lie within `reach` and the box, and the rises at the first `count`."""
    stride = task.snap(x + task.inward(x, reach) / _NODES.max()) - x
    return stride, np.append(0.0, (yield _line(x, stride, _NODES[1:count])) - value)


def _noise(value: float, rises: Array) -> float:
    """The scatter of a table, but no less than the rounding that its values show."""
    values = (value + rises)[np.isfinite(value + rises)]
    floor = ROUNDING * abs(value)
    if len(np.unique(values)) > 1:
        floor = max(floor, 0.3 * min(_resolution(entry) for entry in values.tolist() if entry))
    scatter = _scatter(rises)
    return max(scatter, floor) if math.isfinite(scatter) else floor


def _resolution(value: float) -> float:
    """The place of the last digit of `value`, in binary or in decimal, whichever is larger."""
    numerator, denominator = value.as_integer_ratio()
    digits, _, exponent = f"{value:.13e}".partition("e")
    decimal = 10.0 ** (int(exponent) - len(digits.rstrip("0").partition(".")[2]))
    short = float(f"{value:.11e}") == value
    return max((numerator & -numerator) / denominator, decimal if short else 0.0)


def _line(x: Array, stride: Array, multiples: Array) -> Probes:
    return Probes(x, Multiples(stride, multiples), (1.0,), ((CALIBRATION, len(multiples)),))


def _scatter(rises: Array, degree: int = 2) -> float:
    """The deviation of the finite `rises` about the best polynomial, or NaN if they are too few."""
    finite = np.isfinite(rises)
    nodes, rises = _NODES[: len(rises)][finite], rises[finite]
    terms = degree + 1
    if len(rises) <= terms:
        return math.nan
    unexplained = np.linalg.qr(np.vander(nodes, terms), mode="complete")[0][:, terms:]
    return norm(rises @ unexplained) / math.sqrt(len(rises) - terms)
