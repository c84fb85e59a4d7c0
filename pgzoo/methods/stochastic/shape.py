"""The directions of a round, each as long as the radius.

With few variables they are the columns of a matrix, which is turned after each pass and rescaled
until all have the same second difference. That is the Hessian estimation evolution strategy of
Glasmachers and Krause (PPSN 2020). With many they are random signs, which the kernels never store.
"""

from __future__ import annotations

import math

import numpy as np

from pgzoo._types import Array
from pgzoo.methods.core.random_stream import RandomStream
from pgzoo.methods.core.requests import Directions, Multiples
from pgzoo.methods.core.saved import Part
from pgzoo.methods.numerics.vectors import norm
from pgzoo.methods.stochastic import parameters as p


class Shape(Part):
    """The region that is probed, `x + radius * u` for unit vectors `u` of random signs."""

    def __init__(self, random: RandomStream, d: int, radius: float) -> None:
        self._random, self._d = random, d
        self.radius = radius

    def draw(self, count: int) -> Directions:
        """The next directions, to be multiplied by `radius`. There may be fewer than `count`."""
        self._basis = self._random.basis("signs", count)
        return self._basis

    def combine(self, weights: Array) -> Array:
        """The offset with these `weights` on the last directions."""
        return self._basis.combine(self.radius * self._basis.coordinates(weights))

    def length(self, offset: Array) -> float:
        """Of `offset`, in radii."""
        return norm(offset) / self.radius

    def precondition(self, gradient: Array) -> Array:
        """`gradient` times the inverse of the Hessian that the shape stands for, up to a factor."""
        return gradient

    def widths(self, d: int) -> Array | float:
        """How far a probe may move each variable."""
        return self.radius / math.sqrt(d)

    def limit(self, widest: Array | float, least: float) -> None:
        """Keep the probes within the `widest` moves, and above the `least` length."""
        most = widest * math.sqrt(self._d) if isinstance(widest, float) else norm(widest)
        self.radius = max(min(self.radius, most), least)


class LearntShape(Shape):
    """The region `x + radius * u @ rows`."""

    def __init__(self, random: RandomStream, lengths: Array) -> None:
        super().__init__(random, len(lengths), 1.0)
        self.rows, self.inverse = np.diag(lengths), np.diag(1 / lengths)
        self.used = self.passes = 0
        """Rows in this pass, and whole passes."""
        self.fits_axes = True
        self._last, self._drawn = slice(0, 0), self.rows

    def draw(self, count: int) -> Directions:
        drawn: list[Array] = []
        d = len(self.rows)
        while count > 0 and (not drawn or count >= d):
            if self.used == d:
                self._turn()
            self._last = slice(self.used, min(d, self.used + count))
            drawn.append(self.rows[self._last].copy())
            self.used, count = self._last.stop, count - len(drawn[-1])
        self._drawn = drawn[0] if len(drawn) == 1 else np.vstack(drawn)
        return Multiples(self._drawn, np.ones(len(self._drawn)))

    def combine(self, weights: Array) -> Array:
        return self.radius * (weights @ self._drawn) / max(1.0, len(weights) / len(self.rows))

    def length(self, offset: Array) -> float:
        return norm(offset.dot(self.inverse)) / self.radius

    def precondition(self, gradient: Array) -> Array:
        return (self.rows @ gradient) @ self.rows

    def widths(self, d: int) -> Array:
        return self.radius * np.sqrt(np.einsum("ij,ij->j", self.rows, self.rows))

    def rescale(self, factors: Array) -> None:
        """Multiply the lengths of the last directions."""
        self.rows, self.inverse = self.rows.copy(), self.inverse.copy()
        factors = factors[self._last.start - self._last.stop :]
        self.rows[self._last] *= factors[:, None]
        self.inverse[:, self._last] /= factors

    def limit(self, widest: Array | float, least: float) -> None:
        widths, root = self.widths(self._d), math.sqrt(self._d)
        reach = widths / widest  # along an axis; a dense probe shares it out
        farthest = float(reach.max())
        self.fits_axes = farthest <= 1
        if not farthest <= root:
            cuts = np.maximum(reach / root, 1.0)
            self.rows, self.inverse = self.rows / cuts, self.inverse * cuts[:, None]
            widths /= cuts
        self.radius *= max(1.0, least / float(widths.max()))

    def _turn(self) -> None:
        """To the variables' own axes and to random ones by turns, which keeps the region."""
        self.used, self.passes = 0, self.passes + 1
        lengths = np.linalg.norm(self.rows, axis=0)
        _, sizes, axes = np.linalg.svd(self.rows / lengths)
        sizes = np.maximum(sizes, sizes[0] / p.WORST_SHAPE)
        rows = (axes.T * sizes) @ axes * lengths
        inverse = (axes.T / sizes) @ axes / lengths[:, None]
        generator = self._random.generator()
        if self.passes % 2 or not self.fits_axes:
            rotation = np.linalg.qr(generator.standard_normal(rows.shape))[0]
            rows, inverse = rotation.T @ rows, inverse @ rotation
        order = generator.permutation(len(rows))
        self.rows, self.inverse = self.radius * rows[order], inverse.take(order, 1) / self.radius
        self.radius = 1.0
