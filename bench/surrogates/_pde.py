"""Recover a conductivity from pressures, on a fine mesh, with a coarse mesh as the surrogate.

The model is -div(exp(m) grad u) = s on the unit square with u = 0 on its edge, and m is constant
on each of 8 by 8 patches. Four wells pump in turn, and 36 sensors read the pressure. The readings
come from a smooth field on a third, finer mesh, with 1% noise.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import skfem
from scipy import sparse
from scipy.linalg import cho_solve_banded, cholesky_banded
from skfem.helpers import dot, grad

from ._pair import Pair, cached, smooth_pair

PATCHES = 8
COARSE, FINE, FINEST = 16, 32, 64
WELLS = [(0.25, 0.25), (0.25, 0.75), (0.75, 0.25), (0.75, 0.75)]
SENSORS = np.array(np.meshgrid(*[np.arange(1, 7) / 7] * 2)).reshape(2, -1)
NOISE = 0.01
PRIOR_DEVIATION = 0.5


class _Mesh:
    """Linear triangles on a square grid, with the unknowns at its inner nodes."""

    def __init__(self, cells: int) -> None:
        ticks = np.linspace(0, 1, cells + 1)
        self.basis = skfem.Basis(skfem.MeshTri.init_tensor(ticks, ticks), skfem.ElementTriP1())
        self.inner = self.basis.complement_dofs(self.basis.get_dofs())
        self.sensors = self.basis.probes(SENSORS).tocsr()[:, self.inner]
        self.loads = np.column_stack([self._load(*well) for well in WELLS])

    def _load(self, x: float, y: float) -> np.ndarray:
        well = skfem.LinearForm(
            lambda v, w: v * np.exp(-((w.x[0] - x) ** 2 + (w.x[1] - y) ** 2) / 0.02)
        )
        return well.assemble(self.basis)[self.inner]

    def stiffness(self, conductivity: Callable[[np.ndarray], np.ndarray]) -> sparse.csr_matrix:
        form = skfem.BilinearForm(lambda u, v, w: conductivity(w.x) * dot(grad(u), grad(v)))
        return form.assemble(self.basis)[self.inner][:, self.inner]


class _Misfit:
    """The negative log posterior of m. The stiffness is linear in exp(m), so is assembled once."""

    def __init__(self, cells: int, readings: np.ndarray) -> None:
        self._mesh = mesh = _Mesh(cells)
        self._readings = readings
        self._deviation = NOISE * np.sqrt(np.mean(readings**2))
        parts = [mesh.stiffness(lambda x, j=j: _patch(x) == j) for j in range(PATCHES**2)]
        self._stacked = sparse.vstack(parts, format="csr")
        self._shape = (cells + 1, mesh.inner.size)
        self._to_bands = sparse.hstack([self._bands(part) for part in parts], format="csc")

    def _bands(self, matrix: sparse.csr_matrix) -> sparse.coo_matrix:
        lower = sparse.tril(matrix)
        bands = sparse.coo_matrix((lower.data, (lower.row - lower.col, lower.col)), self._shape)
        return bands.reshape(-1, 1)

    def _solve(self, m: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        bands = (self._to_bands @ np.exp(m)).reshape(self._shape)
        factor = cholesky_banded(bands, lower=True)
        pressure = cho_solve_banded((factor, True), self._mesh.loads, check_finite=False)
        return factor, pressure, (self._mesh.sensors @ pressure - self._readings) / self._deviation

    def value(self, m: np.ndarray) -> float:
        try:
            residual = self._solve(m)[2]
        except (np.linalg.LinAlgError, ValueError):  # exp(m) is out of range.
            return np.nan
        return float(np.sum(residual**2) + m @ m / PRIOR_DEVIATION**2) / 2

    def gradient(self, m: np.ndarray) -> np.ndarray:
        """By the adjoint: one more solve with the same factor."""
        try:
            factor, pressure, residual = self._solve(m)
            load = self._mesh.sensors.T @ residual / self._deviation
            adjoint = cho_solve_banded((factor, True), load)
        except (np.linalg.LinAlgError, ValueError):
            return np.full(m.size, np.nan)
        fluxes = (self._stacked @ pressure).reshape(m.size, -1)
        return m / PRIOR_DEVIATION**2 - np.exp(m) * (fluxes @ adjoint.ravel())


def _patch(x: np.ndarray) -> np.ndarray:
    return np.floor(PATCHES * x[0]) * PATCHES + np.floor(PATCHES * x[1])


def _field(x: np.ndarray) -> np.ndarray:
    """A meandering channel, and a tight lens beside it."""
    channel = np.exp(-((x[1] - 0.55 - 0.2 * np.sin(5 * x[0])) ** 2) / 0.03)
    lens = np.exp(-((x[0] - 0.35) ** 2 + (x[1] - 0.25) ** 2) / 0.04)
    return np.exp(channel - lens - 0.25)


def _measure() -> dict[str, np.ndarray]:
    mesh = _Mesh(FINEST)
    exact = mesh.sensors @ sparse.linalg.spsolve(mesh.stiffness(_field), mesh.loads)
    noise = np.random.default_rng(0).standard_normal(exact.shape)
    return {"readings": exact + NOISE * np.sqrt(np.mean(exact**2)) * noise}


def build() -> Pair:
    readings = cached("pde", _measure)["readings"]
    return smooth_pair(_Misfit(FINE, readings), _Misfit(COARSE, readings), np.zeros(PATCHES**2))
