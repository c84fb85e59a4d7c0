"""Targeted attacks on a classifier (the paper's D.2), advanced side by side."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

import pgzoo

RADIUS = 3.514
Q = 20
DIFFERENCE_STEP = 1e-4
MAX_ITERATIONS = 780
_SHARING_A_BATCH = 4

Margins = Callable[[np.ndarray, np.ndarray], np.ndarray]
Gradient = Callable[[np.ndarray, int], np.ndarray]


class Attack:
    """The search near one image for another that is read as `target`."""

    def __init__(
        self, image: np.ndarray, target: int, method: Any, prior: Gradient | None, seed: int
    ) -> None:
        ball = pgzoo.Ball(image, RADIUS)
        self.target = target
        self.succeeded = False
        self.queries = 0
        """Spent on the last iterate that was checked. As in the paper, checks are not counted."""
        self._unchecked: list[pgzoo.Iteration] = []
        self._optimizer = pgzoo.Optimizer(
            image,
            method=method,
            prior=None if prior is None else functools.partial(prior, target=target),
            project=lambda x: ball(x).clip(0, 1),
            maximize=True,
            step=DIFFERENCE_STEP,
            budget=10**9,
            max_iterations=MAX_ITERATIONS,
            callback=self._unchecked.append,
            seed=seed,
        )

    @property
    def running(self) -> bool:
        """Whether there is anything left to ask."""
        return not self.succeeded and (bool(self._unchecked) or not self._optimizer.done)

    def ask(self) -> np.ndarray:
        """The iterate, if it is new, and then the optimiser's points."""
        points = [] if self._optimizer.done else self._optimizer.ask()
        return np.array([*(iteration.x for iteration in self._unchecked), *points])

    def tell(self, margins: np.ndarray) -> None:
        """Take in the margins of the points of `ask`."""
        if self._unchecked:
            self.queries = self._unchecked.pop().nfev
            self.succeeded, margins = bool(margins[0] > 0), margins[1:]
        if not (self.succeeded or self._optimizer.done):
            self._optimizer.tell(margins)


def enough(attacks: int) -> int:
    """How many must succeed before the rest cannot move the median or its interval.

    The rank of a resample's median has deviation sqrt(n) / 2; this is three of those above n / 2.
    """
    return min(attacks, math.ceil(attacks / 2 + 1.5 * math.sqrt(attacks)))


def advance(attacks: Sequence[Attack], margins: Margins) -> None:
    """Run the attacks in step, so that the cheapest end first, until `enough` have succeeded."""
    while sum(attack.succeeded for attack in attacks) < enough(len(attacks)):
        running = [attack for attack in attacks if attack.running]
        if not running:
            return
        for start in range(0, len(running), _SHARING_A_BATCH):
            group = running[start : start + _SHARING_A_BATCH]
            points = [attack.ask() for attack in group]
            sizes = [len(some) for some in points]
            values = margins(np.concatenate(points), np.repeat([a.target for a in group], sizes))
            for attack, some in zip(group, np.split(values, np.cumsum(sizes)[:-1]), strict=True):
                attack.tell(some)
