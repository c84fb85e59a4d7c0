"""The losses of SciPy's `least_squares`, as functions of the squared residual z."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from pgzoo import _checks
from pgzoo._types import Array


def _huber(z: Array) -> tuple[Array, Array, Array]:
    root = np.sqrt(np.maximum(z, 1.0))
    return np.where(z <= 1, z, 2 * root - 1), 1 / root, np.where(z <= 1, 0.0, -0.5 / root**3)


_LOSSES: dict[str, Callable[[Array], tuple[Array, Array, Array]]] = {
    "linear": lambda z: (z, np.ones_like(z), np.zeros_like(z)),
    "soft_l1": lambda z: (2 * z / (1 + np.sqrt(1 + z)), (1 + z) ** -0.5, -0.5 * (1 + z) ** -1.5),
    "huber": _huber,
    "cauchy": lambda z: (np.log1p(z), 1 / (1 + z), -1 / (1 + z) ** 2),
    "arctan": lambda z: (np.arctan(z), 1 / (1 + z * z), -2 * z / (1 + z * z) ** 2),
}
"""Each gives rho(z) and its first two derivatives."""


class Loss:
    """The sum of `scale**2 * rho((r / scale)**2)`. With "linear", the sum of squares."""

    def __init__(self, loss: Any = "linear", scale: float = 1.0) -> None:
        self.scale = _checks.positive("f_scale", scale)
        if callable(loss):
            shape = np.shape(loss(np.array([0.5, 2.0])))
            if shape != (3, 2):
                raise ValueError(
                    "a callable loss must return rho(z) and its two derivatives, of shape "
                    f"(3, len(z)), but for two values of z it gave {shape}"
                )
        else:
            _checks.one_of("loss", loss, _LOSSES)
        self.name = "callable" if callable(loss) else str(loss)
        self._rho = loss if callable(loss) else _LOSSES[loss]
        self.linear = self.name == "linear"

    def total(self, residuals: Array) -> Array:
        """The loss of a vector, or of each row. Not finite if any residual is not."""
        if self.linear:
            return np.sum(residuals * residuals, axis=-1)
        terms = self._at(residuals.reshape(-1))[0].reshape(residuals.shape)
        return self.scale**2 * np.sum(terms + 0 * residuals, axis=-1)

    def weights(self, residuals: Array) -> Array:
        """The factors with which a sum of squares has the loss's gradient."""
        return np.sqrt(self._at(residuals)[1])

    def curvature_weights(self, residuals: Array) -> Array:
        """The factors with which it has the loss's curvature, where that is positive."""
        _, first, second = self._at(residuals)
        return np.sqrt(np.maximum(first + 2 * second * (residuals / self.scale) ** 2, 0.0))

    def _at(self, residuals: Array) -> Any:
        return self._rho((residuals / self.scale) ** 2)
