"""What is known of a constrained problem's outputs beyond their slopes: curvature, and kinks."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pgzoo._types import Array
from pgzoo.methods.composite import parameters as p
from pgzoo.methods.core.saved import Part
from pgzoo.methods.numerics.curvatures import Curvatures
from pgzoo.methods.numerics.quadratic_program import Cuts
from pgzoo.methods.numerics.replayed_bfgs import replayed_bfgs


class Shapes(Part):
    """Learns each output's Hessian from Jacobians and from single calls."""

    def __init__(self, outputs: int, d: int) -> None:
        self.curvatures = self.settled = Curvatures.zeros(outputs, d)
        """With what single calls have shown since the last Jacobian, and without it."""
        self.secants: list[list[Array]] = []
        """The last moves from Jacobian to Jacobian that were clear of noise, and their changes."""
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
            self.curvatures = self.settled  # a call far off says little of the curvature here
            change = quotients - anchor[1] - self.curvatures.diagonals() * (halves - anchor[3])
            errors = np.hypot(errors, anchor[2])
            self.varying = self.varying | (measured & (np.abs(change) > errors))
            self.compared |= bool(move.any())
            change = np.where(measured, change, self.curvatures.times(move))
            self._take_slopes(move, across, change, errors, units, measured)
            self.settled, secants = self.curvatures, [*self.secants, [move, change]]
            clear = np.linalg.norm(move / units) > p.CLEAR * np.linalg.norm(halves / units)
            self.secants = secants[-max(self.curvatures.most_terms, 1) :] if clear else []
        return quotients - self.curvatures.diagonals() * halves

    def make_convex(self, multipliers: Array, units: Array) -> None:
        """Add to the value's Hessian what turns the Lagrangian's into that of BFGS.

        The outputs' own Hessians follow the constraints well, but their errors add up to ways down
        that are not there, and hide the floor of a valley.
        """
        if self.secants and not self.kinked.any():
            own, squares = self.settled.combined(multipliers), np.outer(units, units)
            secants = ((move / units, multipliers @ turn * units) for move, turn in self.secants)
            convex = replayed_bfgs(np.diag(own) * units**2, secants)
            if convex is not None:
                self.curvatures = replace(self.settled, dense=convex / squares - own)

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

    def forget(self) -> None:
        """Drop all curvature."""
        self.curvatures = self.settled = Curvatures.zeros(*self.support.shape)
        self.secants = []

    def take_piece(self, x: Array, outputs: Array, jacobian: Array) -> None:
        """Keep a linearisation from beside a kink."""
        most = min(p.PIECES * len(x) + 2, max(p.MOST_ENTRIES // (p.PIECES * jacobian.size), 2))
        self.pieces = [*self.pieces[1 - most :], [x, outputs, jacobian]]

    def calm(self, units: Array, sizes: Array) -> Array:
        """The kinked outputs whose last pieces agree: any kink has been left behind."""
        if len(self.pieces) <= p.CALM:
            return np.zeros_like(self.kinked)
        slopes = np.array([jacobian * units for _, _, jacobian in self.pieces[-1 - p.CALM :]])
        turns = np.linalg.norm(np.diff(slopes, axis=0), axis=2).max(axis=0)
        return self.kinked & (turns < p.TURN * sizes)

    def unmark(self, outputs: Array) -> None:
        """Take the `outputs` that are marked to be smooth again."""
        self.kinked, self.turns = self.kinked & ~outputs, self.turns * ~outputs
        self.pieces = self.pieces if self.kinked.any() else []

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
