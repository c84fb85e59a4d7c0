"""The largest eigenvalues of a symmetric operator, from few products with it."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from pgzoo._types import Array
from pgzoo.methods.numerics.vectors import norm

_BREAKDOWN = 1e-6  # a new vector's part outside the basis: below it, products' errors would lead


def ritz_pairs(
    product: Callable[[Array], Array], fresh: Callable[[], Array], d: int, count: int
) -> tuple[Array, Array]:
    """The sizes of `count` Ritz values, largest first, and their vectors, from `count` products.

    This is Lanczos's method with full orthogonalisation (Golub and Van Loan, section 10.3). It
    starts, and restarts after a breakdown, from a `fresh` vector. It is exact if `count` is `d`,
    and else finds the largest well and keeps the rest conjugate.
    """
    basis, products = np.zeros((2, count, d))
    vector = np.zeros(d)
    for i in range(count):
        vector = _beyond(basis[:i], vector)
        while not vector.any():
            vector = _beyond(basis[:i], fresh())
        basis[i] = vector
        image = product(vector)
        vector = products[i] = np.where(np.isfinite(image), image, 0.0)
    unit = norm(products.ravel()) or 1.0
    projected = basis @ (products / unit).T
    eigenvalues, mixes = np.linalg.eigh((projected + projected.T) / 2)
    order = np.argsort(-np.abs(eigenvalues))
    return unit * np.abs(eigenvalues[order]), mixes.T[order] @ basis


def _beyond(basis: Array, vector: Array) -> Array:
    """What `basis` leaves of `vector`, as a unit vector; zero if that is next to nothing."""
    vector = vector / (norm(vector) or 1.0)
    for _ in range(2):
        vector = vector - (basis @ vector) @ basis
    length = norm(vector)
    return vector / length if length > _BREAKDOWN else np.zeros_like(vector)
