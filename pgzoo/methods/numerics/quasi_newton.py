"""Limited-memory BFGS over a choice of starting matrices (Nocedal and Wright, section 7.2)."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np

from pgzoo._types import Array
from pgzoo.kernels._algebra import algebra
from pgzoo.methods.numerics.vectors import norm

_MOST_NUMBERS = 2**22  # in the steps together, so that the pairs fit in 64 MiB
_FEWEST_PAIRS = 4  # kept however large d is: with fewer, L-BFGS is little better than CG
_LEAST_COSINE = 1e-8  # of a step and its change: below it the curvature condition is rounding
_FREE_SHARE = 0.3  # of a step's square: a pair that lay mostly in held variables misleads
_DIAGONAL_PAIRS, _DIAGONAL_DECAY = 12, 0.6  # the twelfth pair then has under 1% of the weight
_STACKED_NUMBERS = 2**14  # of pairs that are worked on at once: they stay in the cache

Start: TypeAlias = "Array | Callable[[Array], Array] | None"
"""The Hessian starts as a multiple of the identity, or of a given diagonal, that fits the last pair
(equation 7.20); or as whatever a given function solves for."""


@dataclass(frozen=True)
class Memory:
    """Recent steps and the gradient's changes over them, both divided by the step's length."""

    most: int = 100
    steps: list[Array] = field(default_factory=list)
    changes: list[Array] = field(default_factory=list)

    def with_pair(self, step: Array, change: Array) -> Memory:
        """The memory with one more pair, or this very one if that shows no positive curvature."""
        length, size, d = norm(step), norm(change), len(step)
        if not (0 < length < math.inf and 0 < size < math.inf):
            return self
        step = step / length
        if not step.dot(change) / size > _LEAST_COSINE:
            return self
        first = 1 - max(_FEWEST_PAIRS, min(self.most, 2 * d, _MOST_NUMBERS // d))
        steps, changes = self.steps[first:], self.changes[first:]
        return Memory(self.most, [*steps, step], [*changes, change / length])

    def diagonal(self) -> Array:
        """The diagonal matrix that best maps the recent steps to their changes."""
        d, unit = len(self.steps[0]), norm(self.changes[-1])
        top, bottom = np.zeros(d), np.zeros(d)
        count, most = min(_DIAGONAL_PAIRS, len(self.steps)), max(1, _STACKED_NUMBERS // d)
        for first in range(0, count, most):
            ages = range(first, min(first + most, count))
            steps = np.array([self.steps[-1 - age] for age in ages])
            changes = np.array([self.changes[-1 - age] for age in ages]) / unit
            weights = [_DIAGONAL_DECAY**age for age in ages] / (steps * changes).sum(axis=1)
            top += weights.dot(changes * changes)
            bottom += weights.dot(steps * steps)
        known = (top > 0) & (bottom > 0)
        ratios = np.sqrt(top / bottom)
        if not known.all():
            ratios[~known] = np.median(ratios[known]) if known.any() else 1.0
        return unit * ratios

    def step(self, gradient: Array, free: Array | None = None, start: Start = None) -> Array:
        """The quasi-Newton step in the `free` variables, by the two-loop recursion."""
        return self.steps_from([start], gradient, free)[0]

    def steps_from(
        self, starts: Sequence[Start], gradient: Array, free: Array | None
    ) -> list[Array]:
        """That step from each of `starts`. They share the first loop."""
        kernels, (steps, changes) = algebra(), self._pairs(free)
        rest = np.array(gradient if free is None else gradient * free, float)
        factors = kernels.first_loop(steps, changes, rest)
        rests = []
        for start in starts:
            if callable(start):
                rests.append(np.array(start(rest), float))
                continue
            rests.append(rest.copy() if start is None else rest / start)
            if self.steps:
                step, change = (steps or self.steps)[-1], (changes or self.changes)[-1]
                size, weight = norm(change), 1.0
                if start is not None:
                    way = change / size
                    weight = way.dot(way / start)
                rests[-1] *= step.dot(change) / size / (size * weight)
        kernels.second_loop(steps, changes, factors, rests)
        return [np.negative(rest, out=rest) for rest in rests]

    def _pairs(self, free: Array | None) -> tuple[list[Array], list[Array]]:
        """The steps and changes in the `free` variables, of the pairs that still tell of those."""
        if free is None:
            return self.steps, self.changes
        steps, changes, mask = [], [], free.astype(float)
        for whole, change in zip(self.steps, self.changes, strict=True):
            step = whole * mask
            if step.dot(change) > 0 and step.dot(step) > _FREE_SHARE:
                steps.append(step)
                changes.append(change * mask)
        return steps, changes


def bfgs_update(inverse: Array, step: Array, change: Array) -> Array:
    """The full `inverse` Hessian after a pair (equation 6.17), if that shows positive curvature.

    An empty one starts as the multiple of the identity that fits the pair (equation 6.20).
    """
    size = norm(change)
    if not (0 < size < math.inf and step @ (change / size) > 0):
        return inverse
    step, change = step / size, change / size
    curvature = float(step @ change)
    inverse = inverse if len(inverse) else curvature * np.eye(len(step))
    image = inverse @ change
    half = np.outer(step, (1 + change @ image / curvature) / 2 * step - image) / curvature
    return inverse + half + half.T
