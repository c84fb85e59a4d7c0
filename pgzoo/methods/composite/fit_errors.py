"""The Jacobian and the covariance that a fit reports, and why it may have none."""

from __future__ import annotations

from typing import Any

import numpy as np

from pgzoo._types import Array
from pgzoo.methods.composite import parameters as p
from pgzoo.methods.composite.descent import Descent
from pgzoo.methods.numerics.covariance import Spectrum, spectrum
from pgzoo.methods.numerics.vectors import norm
from pgzoo.oracles._residuals import Residuals

_NONE = "There are no standard errors: "
_UNMEASURED = _NONE + "the run ended before it had measured a Jacobian at this point."
_UNSETTLED = _NONE + "the Jacobian shows that this point is not a smooth minimum."
_LOST = _NONE + "the Jacobian is zero here, or lost in noise."
_REFUTED = _NONE + "two Jacobians at this point disagree. A larger budget may settle that."
_SUMMED = _NONE + "there is only one residual. If it is a sum of squares, return its terms instead."
_LOOSE = "The data do not determine {} of the variables, whose standard errors are infinite."
_NO_FREEDOM = (
    "No degree of freedom is left to estimate errors from, unless sigma is given as absolute_sigma."
)


def errors_at(
    fit: Descent, options: Residuals, x: Array, residuals: Array, slack: float
) -> dict[str, Any]:
    """The findings at the best point `x`. A decrease within `slack` is taken for none."""
    measured, value, freedom = fit.linearisation, fit.merit(residuals), len(residuals) - len(x)
    variance = 1.0 if options.absolute else value / freedom if freedom > 0 else np.inf
    jacobian = measured.jacobian
    if len(residuals) == 1 < len(x):
        return {"remarks": [_SUMMED]}
    if jacobian is None or not _holds_at(fit, measured.at, jacobian, x, min(variance, value)):
        return {"remarks": [_UNMEASURED]}

    def weighted(weights: Array, free: Array | slice) -> Spectrum:
        matrix = jacobian * weights[:, None]
        return spectrum(
            matrix[:, free], measured.column_errors(matrix, fit.noise() * weights)[free]
        )

    found = weighted(options.loss.curvature_weights(residuals), slice(None))
    errors, lengths = (
        measured.column_errors(jacobian, fit.noise()),
        np.linalg.norm(jacobian, axis=0),
    )
    rough = np.median(errors / lengths) > p.ROUGH  # then it cannot tell what the data leave open
    if not found.resolved.any() or (found.undetermined.any() and rough and lengths.all()):
        return {"jacobian": jacobian, "remarks": [_LOST]}
    if _is_refuted(fit, x, min(variance, value)):
        return {"jacobian": jacobian, "remarks": [_REFUTED]}
    weights, (lower, upper) = options.loss.weights(residuals), fit.region
    gradient, margin = (weights**2 * residuals) @ jacobian, measured.reach(fit.units)
    free = np.where(gradient > 0, x - lower, upper - x) > margin
    if free.any():
        own = found if options.loss.linear and free.all() else weighted(weights, free)
        promise = np.sum((own.ways @ gradient[free] / own.singular)[own.resolved] ** 2)
        if promise > min(variance, value / 2) + slack:
            return {"jacobian": jacobian, "remarks": [_UNSETTLED]}
    loose, covariance = np.flatnonzero(found.undetermined), found.covariance()
    infinite = np.isinf(covariance) | (variance == np.inf)
    return {
        "jacobian": jacobian,
        "covariance": np.where(infinite, np.inf, covariance * variance),
        "undetermined": loose,
        "remarks": [_LOOSE.format(len(loose))] * bool(len(loose))
        + [_NO_FREEDOM] * (variance == np.inf),
    }


def _is_refuted(fit: Descent, x: Array, variance: float) -> bool:
    """Whether a Jacobian from wider steps, if it holds here too, gives much larger errors.

    Noise that has gone unmeasured adds to the small singular values, and so shrinks the errors.
    """
    measured = fit.linearisation
    if not measured.earlier or measured.bends is not None or measured.jacobian is None:
        return False
    at, earlier, _ = measured.earlier
    if earlier is measured.jacobian or not _holds_at(fit, at, earlier, x, variance):
        return False
    own, other = (
        np.diag(spectrum(matrix, measured.column_errors(matrix, fit.noise())).covariance())
        for matrix in (measured.jacobian, earlier)
    )
    return bool(((own < p.AGREEING**2 * other) & (other < np.inf)).any())


def _holds_at(fit: Descent, at: Array | None, jacobian: Array, x: Array, variance: float) -> bool:
    """Whether `x` is within the differences' own reach, or a fraction of a standard error."""
    offset = x - at
    if (np.abs(offset) <= 2 * fit.linearisation.reach(fit.units)).all():
        return True
    near = np.abs(offset / fit.units).max() < p.NEAR_IN_UNITS
    return bool(near and norm(jacobian @ offset) ** 2 <= p.NEAR_IN_ERRORS**2 * variance)
