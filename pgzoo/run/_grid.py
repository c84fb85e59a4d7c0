"""Variables that reach a program with few digits, as those of a short float type do."""

from __future__ import annotations

from typing import Any

import numpy as np

from pgzoo._types import Array
from pgzoo.methods.transforms.parameters import LOG_SPAN
from pgzoo.run._space import Space

# A method keeps its differences many roundings long, since a float's rounding is an error. Here it
# is none: the method knows the point that was simulated. So it is told a share of the spacing.
_FOR_VALUES = 1 / 4  # The smooth engine's shortest step, of 4 roundings, is then one spacing.
_FOR_VECTORS = 1 / 25  # The composite engine's, of 100, is four: room for a table of the noise.


class GridSpace(Space):
    """Makes only points that the formats hold, so that each is the point that was simulated.

    `formats` has those of each variable that is rounded, such as `.4f` or `.5e`.
    """

    def __init__(
        self,
        formats: dict[int, list[str]],
        x0: Any,
        bounds: Any,
        scale: Any,
        *,
        uniform: bool,
        vectors: bool,
    ) -> None:
        super().__init__(x0, bounds, scale, uniform=uniform)
        self.as_they_are, self.rounds = False, True
        self._formats = {i: formats[i] for i in self.free.tolist() if i in formats}
        if self.bounds is not None:
            self._narrow(*self.bounds)
            self.box = self.inner(self.bounds[0]), self.inner(self.bounds[1])
        share, spacings = _FOR_VECTORS if vectors else _FOR_VALUES, np.zeros(self.size)
        for i, own in self._formats.items():
            for form in own:
                if form.endswith("e"):
                    self.epsilon = max(self.epsilon, share * _spacing(1.0, form))
                else:
                    spacings[i] = max(spacings[i], share * _spacing(1.0, form))
        self.rounding = self.inner(spacings)
        # Fixed decimals have no one spacing in a logarithm, where the composite engine could round
        # a step to nothing. There it is not told, and measures the rounding as noise.
        self._untold = (self.rounding > 0) & (vectors and self._may_take_logarithms())

    def start(self, x0: Any) -> Array:
        return self._rounded(super().start(x0)[None])[0]

    def snap(self, z: Array) -> Array:
        return np.where(self._untold, z, self.inner(self.outer(z)))

    def _finish(self, rows: Array) -> Array:
        return self._rounded(super()._finish(rows))

    def _rounded(self, rows: Array) -> Array:
        for i, own in self._formats.items():
            rows[:, i] = [_round(value, own) for value in rows[:, i].tolist()]
        return rows

    def _may_take_logarithms(self) -> bool:
        if self.logarithmic is not None or self.box is None:
            return self.logarithmic is not None
        least, most = np.sort(np.abs(self.box), axis=0)
        return bool(((self.box[0] * self.box[1] > 0) & (most >= LOG_SPAN * least)).any())

    def _narrow(self, lower: Array, upper: Array) -> None:
        """Move each bound inwards to a number that its format holds."""
        for i, own in self._formats.items():
            low, high = _inwards(float(lower[i]), own, 1), _inwards(float(upper[i]), own, -1)
            if not low < high:
                raise ValueError(
                    f"the bounds of variable {i}, ({lower[i]}, {upper[i]}), leave it no room in "
                    f"the template's format {own[0]}: give its place more digits"
                )
            lower[i], upper[i] = low, high


def _round(value: float, formats: list[str]) -> float:
    for form in formats:
        value = float(format(value, form))
    return value + 0.0  # without a sign on zero


def _spacing(value: float, form: str) -> float:
    """The distance between the numbers of a format, near `value`."""
    exponent = int(format(value, "e").partition("e")[2]) if form.endswith("e") else 0
    return 10.0 ** (exponent - int(form[1:-1]))


def _inwards(bound: float, formats: list[str], sign: int) -> float:
    rounded = _round(bound, formats)
    if sign * (rounded - bound) < 0:
        return _round(rounded + sign * max(_spacing(bound, form) for form in formats), formats)
    return rounded
