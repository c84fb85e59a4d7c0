"""What is known of a constrained problem's outputs beyond their slopes: curvature, and kinks."""

from __future__ import annotations

import numpy as np

from pgzoo._types import Array
from pgzoo.methods.composite import parameters as p
from pgzoo.methods.core.saved import Part
from pgzoo.methods.numerics.curvatures import Curvatures
from pgzoo.methods.numerics.quadratic_program import Cuts


class Shapes(Part):
    """Learns each output's Hessian from Jacobians and from single calls."""

    def __init__(self, outputs: int, d: int) -> None:
        self.curvatures = Curvatures.zeros(outputs, d)
        self.anchor: list[Array] = []
        """The point of the last measured Jacobian, that Jacobian, and the error of each entry."""
        self.support, self.varying = np.zeros((2, outputs, d), bool)
        """The entries that were ever seen to be other than zero, and to change."""
        self.anchored: Array | None = None
        """The outputs at that point."""
        self.compared = False
        """Whether there have been Jacobians at two points."""
        self.turns = np.zeros(outputs, int)
        """How often each output's slopes have turned in a way that only a kink explains."""
        self.kinked = np.zeros(outputs, bool)
        self.pieces: list[list[Array]] = []
        """Points, with their outputs and Jacobians: the pieces that kinked outputs are made of."""

    def weights(self, jacobian: Array, units: Array) -> Array:
        """How much of an output's curvature each variable is expected to have."""
        slopes = np.abs(jacobian * units) * self.support
        means = slopes.sum(axis=1, keepdims=True) / np.maximum(
            self.support.sum(axis=1, keepdims=True), 1
        )
        graded = self.support * (1 - p.GRADED) + p.GRADED * slopes / np.where(means > 0, means, 1.0)
        learnt = self.varying.any(axis=1, keepdims=True)
        return (
            np.where(learnt & ~self.varying, p.UNSEEN, 1.0) * graded
            + p.UNSEEN**2 * self.varying
            + p.UNSEEN**3
        )

    def take_jacobian(
        self, x: Array, quotients: Array, errors: Array, units: Array, spans: Array
    ) -> Array:
        """The Jacobian at `x`, from difference `quotients` over `spans`, less their bias.

        A span is NaN for an entry that was not measured, but taken from the model.
        """
        self.support = self.support | (np.abs(quotients) > errors)
        measured, halves = ~(np.isnan(spans) | self.kinked[:, None]), np.nan_to_num(spans) / 2
        anchor, self.anchor = self.anchor, [x, quotients, errors, halves]
        if not anchor:
            return quotients - self.curvatures.diagonals() * halves
        move, across = x - anchor[0], np.where(halves * anchor[3] < 0, halves - anchor[3], 0.0)
        if move.any() or across.any():
            change = quotients - anchor[1] - self.curvatures.diagonals() * (halves - anchor[3])
            errors = np.hypot(errors, anchor[2])
            self.varying = self.varying | (measured & (np.abs(change) > errors))
            self.compared |= bool(move.any())
            self._take_slopes(move, across, change, errors, units, measured)
        return quotients - self.curvatures.diagonals() * halves

    def _take_slopes(
        self,
        move: Array,
        across: Array,
        change: Array,
        errors: Array,
        units: Array,
        measured: Array,
    ) -> None:
        """Fit the Hessians to a `change` of the Jacobian, so far as it is more than noise."""
        misses = np.where(
            measured & (self.support | self.varying), change - self.curvatures.times(move), 0.0
        )
        doubt = np.sum((errors * units * self.support) ** 2, axis=1) / p.ZERO**2
        shares = np.nan_to_num(1 - doubt / np.sum((misses * units) ** 2, axis=1), neginf=0.0)
        misses *= shares.clip(0)[:, None]
        if misses.any():
            weights = self.varying + p.UNSEEN * self.support
            self.curvatures = self.curvatures.with_slopes(move, units, misses, weights, across)

    def note_turns(
        self, x: Array, outputs: Array, jacobian: Array, units: Array, sizes: Array
    ) -> None:
        """Before `take_jacobian`. Over a short move, the trapezoid rule holds but for a kink."""
        before, self.anchored = self.anchored, outputs
        if before is None or not 0 < np.abs((x - self.anchor[0]) / units).max() < p.TURN_WITHIN:
            return
        move, turn = x - self.anchor[0], jacobian - self.anchor[1]
        if np.abs(move / units).max() < p.NEWS * np.abs(self.anchor[3] / units).max():
            return  # the differences are as wide as the move, so their own bias turns the slopes
        defect = np.abs(outputs - before - (jacobian - turn / 2) @ move)
        size = np.linalg.norm((np.abs(turn) - 2 * self.anchor[2]).clip(0) * units, axis=1)
        sharp = (size > p.TURN * sizes) & (turn @ move > 0) & (defect > p.TURN * (turn @ move))
        self.turns = self.turns + sharp

    def take_values(self, move: Array, misses: Array, jacobian: Array, units: Array) -> None:
        """Put the `misses` of one call down to curvature."""
        weights = self.weights(jacobian, units)
        self.curvatures = self.curvatures.with_values(move, units, misses * ~self.kinked, weights)

    def forget(self, outputs: Array) -> None:
        """Drop the curvature of the `outputs` that are marked."""
        self.curvatures = self.curvatures.without(outputs)

    def take_piece(self, x: Array, outputs: Array, jacobian: Array) -> None:
        """Keep a linearisation from beside a kink."""
        most = min(p.PIECES * len(x) + 2, max(p.MOST_ENTRIES // (p.PIECES * jacobian.size), 2))
        self.pieces = [*self.pieces[1 - most :], [x, outputs, jacobian]]

    def cuts(self, x: Array, outputs: Array, units: Array, sizes: Array) -> Cuts | None:
        """The pieces as seen from `x`. One above the `outputs` there is mirrored below them."""
        owners = np.flatnonzero(self.kinked)
        if not (self.pieces and len(owners)):
            return None
        rows = np.concatenate([jacobian[owners] for _, _, jacobian in self.pieces])
        values = np.concatenate(
            [(at + jacobian @ (x - y))[owners] for y, at, jacobian in self.pieces]
        )
        owners = np.tile(owners, len(self.pieces))
        values = outputs[owners] - np.abs(outputs[owners] - values)
        return Cuts(owners, values / sizes[owners], rows * units / sizes[owners, None])
