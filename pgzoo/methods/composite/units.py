"""The units in which the trust region is round.

The start, the bounds and plain ones each suggest some. A Jacobian tests them for nothing: in good
units its columns are about equally long.
"""

from __future__ import annotations

import numpy as np

from pgzoo._types import Array
from pgzoo.methods.composite import parameters as p
from pgzoo.methods.core.task import Task
from pgzoo.methods.transforms.parameters import BOX_SHARE, SPREAD


def guessed_units(task: Task, x: Array, logarithmic: Array) -> list[Array]:
    """Guesses at the units. The first is what the start suggests."""
    room = np.full(task.d, np.inf) if task.box is None else task.box[1] - task.box[0]
    sizes, room = np.abs(x), room / BOX_SHARE
    shown = sizes[(sizes > 0) & ~logarithmic]
    if len(shown) and np.std(np.log10(shown)) < SPREAD:
        sizes = np.where(sizes > 0, np.maximum(sizes, p.SMALL_START * np.median(shown)), 0.0)
    from_start = np.where(sizes > 0, sizes, np.where(room < np.inf, np.minimum(room, 1e6), 1.0))
    guesses = from_start, np.ones(task.d), np.where(room < np.inf, room, from_start)
    return [np.where(logarithmic, 1.0, np.minimum(guess, room)) for guess in guesses]


def evenest_units(guesses: list[Array], entries: Array) -> Array:
    """The guess in which the `entries` of each row agree best, whatever its own unit."""
    seen = entries != 0
    counts = np.maximum(seen.sum(axis=1, keepdims=True), 1)

    def misfit(guess: Array) -> float:
        decades = np.log10(np.where(seen, np.abs(entries) * guess, 1.0))
        return float(np.sum(seen * np.abs(decades - decades.sum(axis=1, keepdims=True) / counts)))

    return min(guesses, key=misfit)


def chosen_units(guesses: list[Array], strengths: Array) -> Array:
    """Among `guesses`, given each variable's relative response to a step of one."""
    live = strengths > 0
    if not live.any():
        return guesses[0]
    decades = [np.log10(guess[live] * strengths[live]) for guess in guesses]
    misfits = [np.std(each) + p.TIE_BREAK * abs(np.mean(each)) for each in decades]
    return guesses[int(np.argmin(misfits))]
