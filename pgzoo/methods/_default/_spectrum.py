"""The modes of a surrogate's Hessian, from differences of its gradient."""

from __future__ import annotations

import numpy as np

from pgzoo._types import Array
from pgzoo.methods._default._face import fitting
from pgzoo.methods._task import Chance, Model, Task, norm


def find_modes(
    task: Task, chance: Chance, model: Model, x: Array, free: Array, count: int, step: float
) -> tuple[Array, Array]:
    """`count` curvatures, largest in size first, and their directions in the `free` variables.

    This is Lanczos's method with full orthogonalisation. It is exact if `count` is all of them,
    and else finds the largest well and keeps the rest conjugate.
    """
    basis, products = np.zeros((2, count, task.d))
    gradient, vector = model.gradient(x), np.zeros(task.d)
    for i in range(count):
        vector = _beyond(basis[:i], vector)
        while not vector.any():
            vector = _beyond(basis[:i], chance.direction() * free)
        basis[i] = vector
        length = fitting(task, x, vector[None], np.array([step]))[0]
        change = (model.gradient(x + length * vector) - gradient) * free / length
        vector = products[i] = np.where(np.isfinite(change), change, 0.0)
    unit = norm(products.ravel()) or 1.0
    projected = basis @ (products / unit).T
    bends, mixes = np.linalg.eigh((projected + projected.T) / 2)
    order = np.argsort(-np.abs(bends))
    return unit * np.abs(bends[order]), mixes.T[order] @ basis


def _beyond(basis: Array, vector: Array) -> Array:
    """What `basis` leaves of `vector`, as a unit vector; zero if that is next to nothing."""
    vector = vector / (norm(vector) or 1.0)
    for _ in range(2):
        vector = vector - (basis @ vector) @ basis
    length = norm(vector)
    return vector / length if length > 1e-6 else np.zeros_like(vector)
