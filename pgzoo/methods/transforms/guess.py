"""The variables to work in: guessed from the start and the bounds, and corrected by measurement.

The start alone cannot tell. An entry of 1e-6 may be a small quantity or one that is near zero, and
one of 60,000 a large quantity or a small one with a large origin. So the guesses compete on the
measured lengths of a few variables. A start that raises no doubt costs no query.
"""

from __future__ import annotations

import math

import numpy as np

from pgzoo._types import Array
from pgzoo.methods.core.requests import Asking, value_at
from pgzoo.methods.core.task import Task
from pgzoo.methods.numerics.path import Point
from pgzoo.methods.numerics.vectors import median
from pgzoo.methods.probing.lengths import natural_lengths
from pgzoo.methods.probing.neighbourhood import Neighbourhood
from pgzoo.methods.transforms import parameters as p
from pgzoo.methods.transforms.logarithms import better_in_logarithm, evenly
from pgzoo.methods.transforms.variables import Variables
from pgzoo.oracles._ledger import CALIBRATION


def variables_at(task: Task, x: Array, lengths: Array, logarithmic: Array) -> Variables | None:
    """The variables in which `x` is the origin, and each of its `lengths` is about one.

    A projection and a fixed difference step have a meaning in the user's variables alone, so with
    those only the logarithms that the user asked for are taken.
    """
    if _is_fixed(task):
        stated = task.logarithmic
        return None if stated is None else Variables(x, np.ones(task.d), stated)
    lengths = np.maximum(lengths, p.FEWEST_FLOATS * task.epsilon * np.abs(x))
    shares = np.sign(x) * np.log1p(lengths / np.abs(x))  # so that z grows with x
    return Variables(x, np.where(logarithmic, shares, lengths), logarithmic)


def guess_variables(
    task: Task, start: Point, given: Array
) -> Asking[tuple[Point, Variables | None]]:
    """The lowest point that the tests met, and the variables for it if they are not the task's.

    `given` is the user's start, which is `start` unless that had no value.
    """
    near, lengths = Neighbourhood(task, start, CALIBRATION), np.maximum(np.abs(start.x), 1.0)
    logarithmic = np.zeros(task.d, bool) if task.logarithmic is None else task.logarithmic
    if _is_fixed(task) or _is_guided(task, given):
        return start, variables_at(task, start.x, lengths, logarithmic) if _is_fixed(task) else None
    logarithmic = logarithmic | (yield from better_in_logarithm(near, ~logarithmic))
    linear = np.flatnonzero(~logarithmic)
    units = yield from _units(near, linear, _guesses(task, given, linear))
    if units is None and not logarithmic.any():
        return near.lowest, None
    lengths[linear] = lengths[linear] if units is None else units
    x = near.lowest.x
    lengths = np.where(logarithmic, np.abs(x) * math.expm1(p.LOG_UNIT), lengths)
    return near.lowest, variables_at(task, x, lengths, logarithmic)


def measured_lengths(
    task: Task, point: Point, lengths: Array, size: float, least: float
) -> Asking[tuple[Point, Array]]:
    """The lowest point met, and lengths over which curvature adds a tenth of `size`.

    The second differences that show them are at least `least`. The search starts from `lengths`.
    """
    if _is_fixed(task):
        return point, lengths
    near, level = Neighbourhood(task, point, CALIBRATION), max(size / p.SHORTER**3, least)
    found = yield from natural_lengths(near, np.arange(task.d), lengths / p.SHORTER, level)
    return near.lowest, np.where(np.isfinite(found), p.SHORTER * found, lengths)


def _is_fixed(task: Task) -> bool:
    return task.project is not None or task.oracle.step is not None


def _is_guided(task: Task, x: Array) -> bool:
    """Whether priors make queries too precious for a test, and the start shows no mixed units."""
    if (
        task.d < p.GUIDED_VARIABLES
        or not (task.hints or task.models)
        or task.logarithmic is not None
    ):
        return False
    sizes = [np.abs(x), *([] if task.box is None else [task.box[1] - task.box[0]])]
    known = (part[(part > 0) & (part < math.inf)] for part in sizes)
    return not any(np.std(np.log10(part)) > p.GUIDED_SPREAD for part in known if len(part))


def _guesses(task: Task, x: Array, indices: Array) -> list[Array]:
    """Units of one, and those that the start and the bounds suggest if they are much different."""
    sizes, guesses = np.abs(x[indices]), [np.broadcast_to(1.0, len(indices))]
    room = np.broadcast_to(math.inf, len(indices))
    if task.box is not None:
        room = (task.box[1] - task.box[0])[indices] / p.BOX_SHARE

    def from_start() -> Array:
        return np.minimum(np.where(sizes > 0, sizes, 1.0), room)

    if _unlike_one(np.append(sizes[sizes > 0], room[room < 1])):
        guesses.append(from_start())
    # One wide box for all says little beside a start that shows sizes.
    rooms = room[room < math.inf]
    if len(rooms) and (np.ptp(rooms) or not sizes.any()) and _unlike_one(rooms):
        from_bounds = np.where(room < math.inf, room, from_start())
        if not np.array_equal(from_bounds, guesses[-1]):
            guesses.append(from_bounds)
    return guesses


def _unlike_one(sizes: Array) -> bool:
    """Whether `sizes` are unlikely among numbers of order one, some of which lie near zero."""
    if not len(sizes):
        return False
    decades = np.log10(sizes)
    if max(decades.max(), -median(decades)) > p.FAR_FROM_ONE:
        return True
    return bool(np.std(decades) > p.SPREAD if len(sizes) >= p.ENOUGH else decades.min() < -p.TINY)


def _units(near: Neighbourhood, indices: Array, guesses: list[Array]) -> Asking[Array | None]:
    """Units for the variables at `indices`, or `None` if they are best left as they are."""
    if len(guesses) == 1:
        return None
    task, (x, value) = near.task, near.centre
    again = (yield from value_at(x, CALIBRATION)) if task.oracle.has_values else value
    if math.inf > abs(again - value) > p.NOISY_START * abs(value):  # it would pass for curvature
        return guesses[1]
    sample = evenly(np.argsort(guesses[1]), p.SAMPLE)
    if not task.oracle.has_values:
        value = yield from _likely_decrease(near, indices[sample], guesses[1][sample])
    if not 0 < abs(value) < math.inf:
        return guesses[1]
    lengths = np.full(len(indices), math.nan)

    def measure(chosen: Array) -> Asking[None]:
        first, level = p.FIRST_LOOK * guesses[1][chosen], p.START_LEVEL * abs(value)
        found = yield from natural_lengths(near, indices[chosen], first, level)
        # A start is about as far from the minimum as makes the d parabolas add up to its value.
        lengths[chosen] = found * math.sqrt(2 / (p.START_LEVEL * task.d))

    yield from measure(sample)
    known = np.isfinite(lengths)
    if not known.any():
        return None
    ratios = [np.log10(lengths / guess)[known] for guess in guesses]
    misfits = [np.std(ratio) + p.TIE_BREAK * abs(np.mean(ratio)) for ratio in ratios]
    best = int(np.argmin(misfits))
    offset = float(np.mean(ratios[best]))  # lengths may be too long, if the value has an offset
    units = guesses[best] * (10**offset if offset < -p.OWN_UNIT else 1.0)
    if misfits[best] > p.MISFIT:
        if len(sample) < len(indices):
            yield from measure(np.setdiff1d(np.arange(len(indices)), sample))
        return np.where(np.isfinite(lengths), np.minimum(lengths, np.max(guesses, axis=0)), units)
    plain = np.abs(x[indices]).max() < 10**p.FAR_FROM_ONE and (units == 1).all()
    return None if plain else units


def _likely_decrease(near: Neighbourhood, indices: Array, sizes: Array) -> Asking[float]:
    """In place of the value, for an oracle without any: d times what a typical axis promises."""
    steps = np.maximum(p.SHORT_STEP * sizes, p.SHORTER * near.shortest[indices])
    steps = near.task.inward(near.centre.x, 2 * steps, indices) / 2
    one, two = (
        yield from near.along_axes(np.tile(indices, 2), np.append(steps, 2 * steps))
    ).reshape(2, -1)
    promises = (2 * one - two / 2) ** 2 / np.abs(2 * (two - 2 * one))
    known = np.isfinite(promises)
    return near.task.d * float(np.median(promises[known])) if known.any() else 0.0
