"""The covariance of fitted variables, from a Jacobian whose own errors are known."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pgzoo._types import Array

_RESOLVED = 4.0  # times its error: a singular value is then good to a few per cent
_INVOLVED = 10.0  # times what those errors can leak into a null vector


class Spectrum(NamedTuple):
    """The singular value decomposition of a Jacobian whose columns have unit errors."""

    singular: Array
    ways: Array
    """The right singular vectors as rows, in the variables' own units."""
    resolved: Array
    """Which singular values stand clear of the errors."""
    undetermined: Array
    """Which variables take part in a direction that does not."""

    def covariance(self) -> Array:
        """The inverse of J'J, with infinite variance for what is undetermined."""
        factor = self.ways[self.resolved] / self.singular[self.resolved, None]
        matrix, loose = factor.T @ factor, np.flatnonzero(self.undetermined)
        matrix[loose], matrix[:, loose] = np.nan, np.nan
        matrix[loose, loose] = np.inf
        return matrix


def spectrum(jacobian: Array, errors: Array) -> Spectrum:
    """For a `jacobian`, and the norm of the error in each of its columns."""
    errors = np.where(errors > 0, errors, 1.0)
    d = len(errors)
    padded = np.vstack([jacobian / errors, np.zeros((max(d - len(jacobian), 0), d))])
    _, singular, rows = np.linalg.svd(np.linalg.qr(padded, mode="r"))
    resolved = singular > _RESOLVED
    leaks = np.linalg.norm(rows[resolved] / singular[resolved, None], axis=0)
    shares = np.linalg.norm(rows[~resolved], axis=0)
    undetermined = shares > np.minimum(_INVOLVED * leaks, 0.5 / d**0.5) + 1e-12
    return Spectrum(singular, rows / errors, resolved, undetermined)
