"""A run's randomness."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from pgzoo._types import Array
from pgzoo.kernels._backends import draw
from pgzoo.kernels._basis import Basis
from pgzoo.methods.core.saved import Part
from pgzoo.methods.core.task import Task

SAMPLES = 2**31 - 1
"""Samples run from 1 to this prime, which every common generator takes as its seed."""


class RandomStream(Part):
    """A function of the seed and a count of the draws so far."""

    def __init__(self, task: Task) -> None:
        self._task = task
        self.draws = 0

    def basis(self, kind: str, q: int, priors: Sequence[Array] = ()) -> Basis:
        """The `priors` and `q` random directions."""
        self.draws += 1
        return draw(kind, self._task.seed, self.draws, self._task.d, q, priors)

    def direction(self, kind: str = "sphere") -> Array:
        """One random unit vector."""
        return self.basis(kind, 1).directions(0, 1)[0]

    def generator(self) -> np.random.Generator:
        """A fresh generator, for what is not a direction."""
        self.draws += 1
        return np.random.default_rng([self._task.seed, self.draws])

    def samples(self, count: int) -> Array:
        """The numbers of `count` samples, for queries that share them."""
        return self.generator().integers(1, SAMPLES + 1, count)

    def skip(self) -> None:
        """Pass over a draw that is not needed, since making a generator takes long."""
        self.draws += 1

    def perturbed(self, slopes: Array) -> Array:
        """`slopes` with the error that the user asked `Perturbed` to add."""
        for error in self._task.oracle.slope_errors:
            slopes = error._distort(slopes, self.draws)
            self.draws += len(slopes)
        return slopes
