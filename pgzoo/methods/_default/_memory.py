"""What past gradients say about the Hessian: L-BFGS, over a choice of starting matrices."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from pgzoo._types import Array
from pgzoo.methods._task import Part, norm

_MOST_NUMBERS = 2**22
"""In the remembered steps together, so that a large d has a short memory."""


class Memory(Part):
    """Recent steps and the gradient's changes over them, both divided by the step's length."""

    def __init__(self, d: int, most: int = 100) -> None:
        self._most = max(4, min(most, 2 * d, _MOST_NUMBERS // d))
        self.steps: list[Array] = []
        self.changes: list[Array] = []

    def add(self, step: Array, change: Array) -> bool:
        """Remember a pair, if it shows positive curvature."""
        length, size = norm(step), norm(change)
        if not (0 < length < math.inf and 0 < size < math.inf):
            return False
        if not (step / length) @ (change / size) > 1e-8:
            return False
        self.steps = [*self.steps[1 - self._most :], step / length]
        self.changes = [*self.changes[1 - self._most :], change / length]
        return True

    def clear(self) -> None:
        """Forget everything."""
        self.steps, self.changes = [], []

    def diagonal(self) -> Array:
        """The diagonal matrix that best maps the recent steps to their changes."""
        top, bottom = np.zeros_like(self.steps[0]), np.zeros_like(self.steps[0])
        unit = norm(self.changes[-1])
        for age in range(min(12, len(self.steps))):
            step, change = self.steps[-1 - age], self.changes[-1 - age] / unit
            weight = 0.6**age / (step @ change)
            top += weight * change * change
            bottom += weight * step * step
        known = (top > 0) & (bottom > 0)
        ratios = np.sqrt(top / bottom)
        return unit * np.where(known, ratios, np.median(ratios[known]) if known.any() else 1.0)

    def newton(
        self,
        gradient: Array,
        free: Array | None,
        start: Array | Callable[[Array], Array] | None = None,
    ) -> Array:
        """The quasi-Newton step in the `free` variables.

        The Hessian `start`s as a multiple of the identity, or of a given diagonal, that fits the
        last pair; or as whatever a given function solves for.
        """
        pairs = []
        for step, change in zip(self.steps, self.changes, strict=True):
            if free is not None:
                step, change = step * free, change * free
            bend = float(step @ change)
            if free is None or (bend > 0 and step @ step > 0.3):
                pairs.append((step, change, bend))
        rest = gradient.copy() if free is None else gradient * free
        shares = []
        for step, change, bend in reversed(pairs):
            shares.append((step @ rest) / bend)
            rest -= shares[-1] * change
        if callable(start):
            rest = start(rest)
        else:
            diagonal = 1.0 if start is None else start
            rest /= diagonal
            if self.steps:
                step, change = pairs[-1][:2] if pairs else (self.steps[-1], self.changes[-1])
                size = norm(change)
                change = change / size
                rest *= (step @ change) / (size * (change @ (change / diagonal)))
        for (step, change, bend), share in zip(pairs, reversed(shares), strict=True):
            rest += (share - (rest @ change) / bend) * step
        return -rest
