"""A Jacobian that every call corrects by the least change, weighted by what is uncertain.

This is Broyden's update with the gain of a Kalman filter. Each row is taken to drift along the
path as a Brownian motion does, so one covariance matrix serves all rows. A direction that was just
measured stays as it is, which makes successive secants add up. And a step from a fresh Jacobian
shows curvature, not an error: if it is rejected the Jacobian is kept, and if it is accepted the
slope at its end is extrapolated from the secant.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from pgzoo._types import Array

_OFF_PATTERN = 1e-4  # the weight of an entry that was zero, which may have been so by accident


@dataclass(frozen=True)
class SecantModel:
    """A `jacobian`, and the `covariance` of each row's error when both are scaled by units."""

    jacobian: Array
    covariance: Array

    def stale_share(self, step: Array) -> float:
        """How much of a miss along a scaled `step` is put down to the Jacobian, not curvature."""
        stale = float(step @ self.covariance @ step)
        return stale / (stale + float(step @ step) ** 2 / 3)

    def corrected(
        self, step: Array, units: Array, miss: Array, moved: bool, pattern: Array | None = None
    ) -> SecantModel:
        """After the outputs at a scaled `step` differed from the linear prediction by `miss`.

        If the base has `moved` there, this is the model at the new base. Rows that the `pattern`
        shows to be sparse change only within it (Schubert, Math. Comp. 24, 1970).
        """
        square, spread = float(step @ step), self.covariance @ step
        variance = float(step @ spread) + square * square / 3
        if not variance > 0:
            return self
        gain = (spread + moved * square / 2 * step) / variance
        change = np.outer(miss, gain)
        if pattern is not None:
            sparse = 2 * np.count_nonzero(pattern, axis=1) <= len(step)
            ways = np.where(pattern[sparse], step, _OFF_PATTERN * step)
            change[sparse] = ways * (miss[sparse] * (gain @ step) / (ways @ step))[:, None]
        covariance = self.covariance - variance * np.outer(gain, gain)
        covariance.flat[:: len(step) + 1] += moved * square
        return SecantModel(self.jacobian + change / units, covariance)

    def measured(self, columns: Array, entries: Array) -> SecantModel:
        """With the `entries` of some `columns` known exactly."""
        jacobian, covariance = self.jacobian.copy(), self.covariance.copy()
        jacobian[:, columns], covariance[columns], covariance[:, columns] = entries, 0.0, 0.0
        return SecantModel(jacobian, covariance)

    def displaced(self, step: Array) -> SecantModel:
        """At a base that is a scaled `step` away, with nothing learnt on the way."""
        return replace(self, covariance=self.covariance + (step @ step) * np.eye(len(step)))
