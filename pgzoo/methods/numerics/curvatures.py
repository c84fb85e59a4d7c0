"""A Hessian for each of many outputs, in bounded memory: a diagonal plus a few terms of rank two.

Each is changed by the least that explains a new measurement, in a norm that keeps the change to the
variables that its output depends on. Simulators' outputs are often nearly separable, so the norm
may also favour the diagonal. By how much is decided for each output by the measurement itself: a
separable output's slopes change in proportion to their own variables' moves.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from pgzoo._types import Array

_MOST_TERMS, _MOST_NUMBERS = 20, 2**22  # older secants say little; and 64 MB for both factors
_DIAGONAL_WEIGHTS = np.array([1.0, 30.0, 1e3, 1e5])
"""The variance of a diagonal entry over that of another: from a dense output to a separable one."""
_LOG_ODDS = np.array([0.0, 2.0, 4.0, 6.0])
"""Of each, beforehand. A dense output soon outweighs them."""
_DEFINED = (
    0.3  # the least cosine of miss and step for a rank-one update, which grows as its inverse
)
_EVEN = 0.1  # of the curvature that one call shows goes to variables that hardly moved
_LEAST_KEPT = 0.1  # of a Hessian that one call shows to be too large: other ways may bend as before


@dataclass(frozen=True)
class Curvatures:
    """Output i has `diagonal[i]`, plus each `outer(left[k, i], right[k, i])` and its transpose."""

    diagonal: Array
    left: Array
    right: Array
    dense: Array | None = None
    """A further term of the first output, which steers steps. It is no part of `diagonals`."""

    @classmethod
    def zeros(cls, outputs: int, d: int) -> Curvatures:
        return cls(np.zeros((outputs, d)), np.zeros((0, outputs, d)), np.zeros((0, outputs, d)))

    @property
    def most_terms(self) -> int:
        """How many secants fit in memory."""
        return min(_MOST_TERMS, _MOST_NUMBERS // self.diagonal.size)

    def times(self, move: Array) -> Array:
        """Each Hessian times `move`, as rows."""
        product = self.diagonal * move
        for one, other in ((self.left, self.right), (self.right, self.left)):
            product += np.einsum("kij,ki->ij", one, other @ move)
        if self.dense is not None:
            product[0] += self.dense @ move
        return product

    def diagonals(self) -> Array:
        """Each Hessian's whole diagonal, as rows."""
        return self.diagonal + 2 * np.einsum("kij,kij->ij", self.left, self.right)

    def combined(self, multipliers: Array) -> Array:
        """The sum of the Hessians, with these weights."""
        used, d = np.flatnonzero(multipliers), self.diagonal.shape[1]
        left = (self.left[:, used] * multipliers[used, None]).reshape(-1, d)
        half = left.T @ self.right[:, used].reshape(-1, d)
        total = half + half.T + np.diag(multipliers @ self.diagonal)
        return total if self.dense is None else total + multipliers[0] * self.dense

    def scaled(self, factors: Array) -> Curvatures:
        """With each Hessian multiplied by its factor."""
        dense, column = None if self.dense is None else factors[0] * self.dense, factors[:, None]
        return Curvatures(self.diagonal * column, self.left * column, self.right, dense)

    def with_values(self, move: Array, units: Array, misses: Array, weights: Array) -> Curvatures:
        """With Hessians that add `misses` to the outputs at `move`.

        One that bends too much is scaled down, since taking from its diagonal would make it bend
        the wrong way elsewhere. The rest goes on the diagonal.
        """
        rises = self.times(move) @ move / 2
        kept = (1 + misses / np.where(rises != 0, rises, np.inf)).clip(_LEAST_KEPT, 1.0)
        sized, misses = self.scaled(kept), misses + (1 - kept) * rises
        squares = (move / units) ** 2
        shapes = weights * (squares + _EVEN * squares.mean())
        factors = np.nan_to_num(2 * misses / (shapes @ squares), posinf=0.0, neginf=0.0)
        return replace(sized, diagonal=sized.diagonal + factors[:, None] * shapes / units**2)

    def with_slopes(
        self, move: Array, units: Array, misses: Array, weights: Array, across: Array | float = 0.0
    ) -> Curvatures:
        """With Hessians that add `misses` to the Jacobian at `move`.

        What the diagonal leaves goes into the symmetric rank-one update where that is well
        defined, and else into Powell's symmetric Broyden update. A difference that has changed
        sides has also moved `across` along its own axis, which shows the diagonal alone.
        """
        step, own, misses = move / units, (move + across) / units, misses * units
        if not step.any():
            diagonal = np.divide(misses, own, out=np.zeros_like(misses), where=own != 0)
            return replace(self, diagonal=self.diagonal + diagonal / units**2)
        ways = weights * step
        lengths = np.maximum(ways @ step, 1e-6 * (step @ step))[:, None]
        emphasis = _diagonal_weights(own, misses, lengths)[:, None]
        diagonal = emphasis * own * misses / (emphasis * own**2 + lengths)
        rest = misses - diagonal * own
        along, ways = rest @ step, np.where((ways @ step)[:, None] < lengths, step, ways)
        defined = along**2 > _DEFINED**2 * np.sum(rest**2, axis=1) * lengths[:, 0]
        ways = np.where(defined[:, None], rest, ways)
        right = ways / (ways @ step)[:, None]
        left = rest - along[:, None] / 2 * right
        diagonal = self.diagonal + diagonal / units**2
        lefts, rights = (
            np.concatenate([old, [new / units]])
            for old, new in ((self.left, left), (self.right, right))
        )
        if len(lefts) > self.most_terms:
            return Curvatures(diagonal + 2 * lefts[0] * rights[0], lefts[1:], rights[1:])
        return Curvatures(diagonal, lefts, rights)


def _diagonal_weights(step: Array, misses: Array, lengths: Array) -> Array:
    """For each row of `misses`, the mean of `_DIAGONAL_WEIGHTS` by likelihood, with heavy tails."""
    seen, scores = misses != 0, []
    for weight in _DIAGONAL_WEIGHTS:
        deviations = np.sqrt(weight * step**2 + lengths)
        spread = np.sum(np.sqrt(np.abs(misses) / deviations), axis=1) + 1e-300
        scores.append(
            -np.sum(np.log(deviations) * seen, axis=1) - 2 * seen.sum(axis=1) * np.log(spread)
        )
    scores = np.array(scores) + _LOG_ODDS[:, None]
    chances = np.exp(scores - np.max(scores, axis=0))
    return np.exp(np.log(_DIAGONAL_WEIGHTS) @ chances / chances.sum(axis=0))
