"""Measuring the noise in the values, and the curvature, from which a difference step follows."""

from __future__ import annotations

import math

import numpy as np

from pgzoo._types import Array
from pgzoo.methods.core.random_stream import RandomStream
from pgzoo.methods.core.requests import Asking, Multiples, Probes
from pgzoo.methods.core.task import Task
from pgzoo.methods.numerics.noise import FAINT, NODES, ROUNDING, table_noise
from pgzoo.methods.numerics.vectors import size_of
from pgzoo.methods.probing.roughness import TABLE, roughness
from pgzoo.oracles._ledger import CALIBRATION

# Tables of values. The paper's methods use these too, so a change here moves their queries.
_SHORT_TABLE = 4  # nodes: one more than a parabola needs
_PLAIN_ROUNDING = 30.0  # roundings: noise below this needs no second look
_LEAST_SPACING = 2e-8  # near the root of float64's rounding, where a difference step would be
_SPACING_GROWTH, _WIDEST_SPACING = 12.0, 0.03  # a new table starts where the last one ended
_UNEVEN = 0.7, 1.4  # strides differ by variable, so that roundings do not coincide
_AFAR = 4096.0  # strides: far enough to cross the stairs that a short table sits between
_MISMATCH, _MISMATCH_NOISE = 0.01, 100.0  # a miss by this share, and so many deviations, is real
# Second differences.
_SIGNAL = 100.0  # deviations of the noise: the curvature is then good to a few per cent
_SHORTEST, _LONGEST = 1e-4, 0.3  # of x's size: above rounding, and still local
_CURVATURE_TRIES, _GROWTH, _CUT = 5, 10.0, 7.0  # enough to go from the one to the other


def measure_noise(task: Task, random: RandomStream, x: Array, value: float) -> Asking[float | None]:
    """The deviation of the noise near `x`, or `None` if the values change at no distance."""
    stride, rises = yield from _short_table(task, random, x, value)
    if not rises.any():
        return None
    if not table_noise(value, rises) < _PLAIN_ROUNDING * ROUNDING * abs(value):
        rises = np.append(rises, (yield _line(x, stride, NODES[_SHORT_TABLE:])) - value)
    return table_noise(value, rises)


def measure_noise_briefly(
    task: Task, random: RandomStream, x: Array, value: float
) -> Asking[tuple[float, bool]]:
    """The noise's order of magnitude, and whether a longer line contradicts a smooth-looking one.

    A staircase with a smooth term added looks smooth between its stairs.
    """
    stride, rises = yield from _short_table(task, random, x, value)
    noise = table_noise(value, rises)
    if noise > FAINT * abs(value) or not rises.any():
        return noise, False
    near, far = (yield _line(x, stride, np.array([_AFAR, 2 * _AFAR]))) - value
    t = NODES[_SHORT_TABLE - 1] / _AFAR
    expected = t * (2 * near - far / 2) + t * t * (far / 2 - near)
    allowed = _MISMATCH * abs(expected) + _MISMATCH_NOISE * noise
    return noise, bool(abs(rises[-1] - expected) > allowed)


def measure_roughness(
    task: Task, random: RandomStream, x: Array, value: float, length: float, known: float
) -> Asking[float]:
    """The noise on a line of this `length`, or zero. See `roughness`."""
    reach = task.inward(x, length * random.direction("signs"))
    stride = task.snap(x + reach / TABLE.max()) - x

    def line(multiples: Array) -> Asking[Array]:
        return (yield _line(x, stride, multiples)) - value

    return (yield from roughness(line, (yield from line(TABLE)), known)) if stride.any() else 0.0


def measure_curvature(
    task: Task, random: RandomStream, x: Array, value: float, noise: float
) -> Asking[float]:
    """The size of the second derivative along a random direction, or a bound on it; never zero."""
    size = size_of(x)
    direction = random.direction("signs")
    signal = _SIGNAL * noise
    length = size * min(
        _LONGEST, max(_SHORTEST, math.sqrt(signal / max(abs(value), signal, 1e-300)))
    )
    curvature = 0.0
    for _ in range(_CURVATURE_TRIES):
        stride = task.inward(x, 2 * length * direction) / 2
        near, far = (yield _line(x, stride, np.array([1.0, 2.0]))).tolist()
        second_difference = abs(far - 2 * near + value)
        if not math.isfinite(second_difference):
            length /= _CUT
            continue
        curvature = max(second_difference, signal / _GROWTH) / max(float(stride @ stride), 1e-300)
        if second_difference > signal or length >= _LONGEST * size:
            break
        length = min(_GROWTH * length, _LONGEST * size)
    return curvature or max(abs(value), 1e-300) / (size * size) or 1.0


def _short_table(
    task: Task, random: RandomStream, x: Array, value: float
) -> Asking[tuple[Array, Array]]:
    """A stride, and the rises at its first multiples. Equal values lengthen it."""
    spacing = max(_LEAST_SPACING, 4 * task.epsilon)
    lengths = np.maximum(np.abs(x), 1.0) * random.generator().uniform(*_UNEVEN, task.d)
    lengths = np.maximum(lengths, 4 * task.rounding / spacing)
    lengths = np.copysign(lengths, random.direction("signs"))
    while True:
        reach = NODES.max() * spacing * lengths
        stride, rises = yield from _table(task, x, value, reach, _SHORT_TABLE)
        if (
            len(set(rises.tolist())) > 2
            or not np.isfinite(rises).all()
            or spacing > _WIDEST_SPACING
        ):
            return stride, rises
        spacing *= _SPACING_GROWTH


def _table(
    task: Task, x: Array, value: float, reach: Array, count: int
) -> Asking[tuple[Array, Array]]:
    """A stride whose nodes lie within `reach` and the box, and the rises at the first `count`."""
    stride = task.snap(x + task.inward(x, reach) / NODES.max()) - x
    return stride, np.append(0.0, (yield _line(x, stride, NODES[1:count])) - value)


def _line(x: Array, stride: Array, multiples: Array) -> Probes:
    return Probes(x, Multiples(stride, multiples), (1.0,), ((CALIBRATION, len(multiples)),))
