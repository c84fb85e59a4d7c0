"""Residuals as answers: their shape, their gaps, their weights and their loss."""

from __future__ import annotations

import hashlib
import math
from typing import Any

import numpy as np

from pgzoo import _checks
from pgzoo._errors import BadAnswer
from pgzoo._types import Array
from pgzoo.oracles._losses import Loss
from pgzoo.oracles._outputs import Outputs, numbers_in

_COMPLEX, _UNMASKED_NAN, _AXES = range(3)
_MOST_AXES = 4
HEADER = _AXES + 1 + _MOST_AXES
"""A row starts with those three, and the length of each axis. Then come the real parts, and any
imaginary ones. So a row that a checkpoint replays says all that the answer said."""


def as_given(row: Array, columns: Array | None = None) -> Array:
    """The residuals in `row` as the user gave them, masked at gaps. Or a Jacobian's `columns`."""
    numbers = row[HEADER:] if columns is None else columns
    if row[_COMPLEX]:
        numbers = numbers[: len(numbers) // 2] + 1j * numbers[len(numbers) // 2 :]
    numbers = numbers.reshape(_shape(row)).copy() if columns is None else numbers.copy()
    gaps = np.isnan(numbers)
    masked: Any = np.ma.array  # untyped before numpy 2.4
    return masked(numbers, mask=gaps) if gaps.any() else numbers


def _shape(row: Array) -> tuple[int, ...]:
    return tuple(int(side) for side in row[_AXES + 1 : _AXES + 1 + int(row[_AXES])])


class Residuals(Outputs):
    """The options of a fit, checked. The first answer shows where the data have gaps."""

    name = "residuals"

    def __init__(
        self,
        sigma: Any = None,
        absolute_sigma: bool = False,
        loss: Any = "linear",
        f_scale: float = 1.0,
        nan_policy: str = "raise",
    ) -> None:
        _checks.one_of("nan_policy", nan_policy, ("raise", "omit"))
        self.loss, self.absolute = Loss(loss, f_scale), bool(absolute_sigma)
        self._omit, self._sigma = nan_policy == "omit", _read_sigma(sigma)
        self.kept: Array | None = None
        """Which of a row's numbers are data, once that is known."""
        self._at_start, self._fault = True, ""
        self._parts = 1
        self._deviations: Array | None = None
        self._root: tuple[Array, Array] | None = None
        """The Cholesky factor of a covariance matrix, and its inverse."""

    def row(self, answer: Any, width: int) -> Array:
        numbers = numbers_in("residuals", answer, "fiubc")
        if not numbers.size:
            raise BadAnswer("expected residuals, but got an empty array")
        flat, shape = numbers.reshape(-1), numbers.shape[:_MOST_AXES]
        shape = shape if math.prod(shape) == flat.size else flat.shape
        is_complex = numbers.dtype.kind == "c" or (self._parts == 2 and bool(width))
        if width and HEADER + flat.size * (1 + is_complex) != width:
            got = f"{flat.size} {'complex ' * is_complex}one(s)"
            raise BadAnswer(
                f"expected {(width - HEADER) // self._parts} residual(s) as before, but got {got}. "
                "Their number must not change: keep the same data points in every call"
            )
        masked = (
            np.count_nonzero(np.ma.getmask(answer)) if isinstance(answer, np.ma.MaskedArray) else 0
        )
        header = np.zeros(HEADER)
        header[: _AXES + 1] = is_complex, np.isnan(flat).sum() - masked, len(shape)
        header[_AXES + 1 : _AXES + 1 + len(shape)] = shape
        parts = (flat.real, flat.imag) if is_complex else (flat,)
        return np.concatenate([header, *(np.where(np.isnan(flat), np.nan, p) for p in parts)])

    def values(self, rows: Array) -> Array:
        for row in rows if self.kept is None and not self._fault else ():
            self._find_gaps(row)
        if self.kept is None:
            return np.full(len(rows), np.nan)
        return self.loss.total(self.modelled(rows))

    def numbers(self, row: Array) -> Array:
        return row[HEADER:][self.kept]

    def modelled(self, rows: Array) -> Array:
        # A row's result must not depend, even in its last bit, on the rows that came with it.
        data = np.ascontiguousarray(rows[:, HEADER:][:, self.kept])
        if self._root is not None:
            return (data.reshape(len(rows) * self._parts, 1, -1) @ self._root[1].T).reshape(
                data.shape
            )
        return data if self._deviations is None else data / self._deviations

    def unweighted(self, jacobian: Array) -> Array:
        """A Jacobian of the modelled outputs as one of a row's numbers, with NaN at gaps."""
        assert self.kept is not None
        full = np.full((len(self.kept), jacobian.shape[1]), np.nan)
        if self._root is not None:
            jacobian = np.vstack([self._root[0] @ p for p in np.split(jacobian, self._parts)])
        full[self.kept] = (
            jacobian if self._deviations is None else (jacobian.T * self._deviations).T
        )
        return full

    def derivative_rows(self, derivative: Any, size: int) -> Array:
        assert self.kept is not None
        count = len(self.kept) // self._parts
        numbers = numbers_in("the surrogate's gradient", derivative, "fiubc")
        transposed = numbers.shape == (size, count) and size != count and min(size, count) > 1
        if numbers.size != count * size or transposed:
            raise ValueError(
                f"the surrogate's gradient must be its Jacobian, of shape {(count, size)} with a "
                f"row for each residual, not {numbers.shape}"
            )
        columns = numbers.reshape(count, size).T
        return np.hstack([np.zeros((size, HEADER)), columns.real, columns.imag][: 1 + self._parts])

    def settings(self) -> dict[str, Any]:
        sigma = None if self._sigma is None else np.ascontiguousarray(self._sigma, "<f8").tobytes()
        digest = sigma and hashlib.sha256(sigma).hexdigest()[:32]
        return {"sigma": digest, "loss": self.loss.name, "f_scale": self.loss.scale}

    def adopt(self, row: Array) -> None:
        """Take the gaps and the shape from the first `row` that was no failure."""
        self._parts, kept = 1 + int(row[_COMPLEX]), ~np.isnan(row[HEADER:])
        self._fault = self._weigh(_shape(row), kept[: len(kept) // self._parts])
        self.kept = None if self._fault else kept

    def fault_in(self, row: Array) -> str:
        self._at_start = False
        return self._fault

    def findings(self, outputs: int, variables: int) -> dict[str, Any]:
        loss = "sum of squares" if self.loss.linear else f"{self.loss.name} loss"
        loss = loss if self._sigma is None else f"weighted {loss}"
        return {"loss": loss, "data points": outputs, "degrees of freedom": outputs - variables}

    def _find_gaps(self, row: Array) -> None:
        at_start, self._at_start = self._at_start, False
        numbers = row[HEADER:]
        if self.kept is not None or np.isnan(numbers).all() or np.isinf(numbers).any():
            return
        if self._omit or not row[_UNMASKED_NAN]:
            self.adopt(row)
        elif at_start:
            self._fault = (
                f"{row[_UNMASKED_NAN]:.0f} residual(s) are NaN at x0. If they are gaps in the "
                'data, pass nan_policy="omit" or mask them; if not, start where the model works'
            )

    def _weigh(self, shape: tuple[int, ...], kept: Array) -> str:
        """Fit `sigma` to the residuals, or say why it does not fit."""
        sigma, count = self._sigma, len(kept)
        if sigma is None:
            return ""
        if sigma.shape == (count, count) and count > 1:
            matrix = sigma[np.ix_(kept, kept)]
            try:
                root = np.linalg.cholesky(matrix)
            except np.linalg.LinAlgError:
                root = matrix * np.nan
            if not (np.isfinite(root).all() and np.allclose(matrix, matrix.T, atol=0)):
                return "sigma as a matrix is a covariance: it must be symmetric positive definite"
            self._root = root, np.linalg.inv(root)
            return ""
        try:
            flat = sigma if sigma.size == count else np.broadcast_to(sigma, shape)
        except ValueError:
            return f"sigma has shape {sigma.shape}, which does not fit residuals of shape {shape}"
        self._deviations = np.tile(flat.reshape(-1)[kept], self._parts)
        return "" if (self._deviations > 0).all() else "sigma must be positive, except at a gap"


def _read_sigma(sigma: Any) -> Array | None:
    if sigma is None:
        return None
    if isinstance(sigma, np.ma.MaskedArray):
        sigma = np.ma.filled(sigma.astype(float), np.nan)
    sigma = _checks.real_array("sigma", sigma, finite=False).astype(float)
    square = sigma.ndim == 2 and sigma.shape[0] == sigma.shape[1]
    if not sigma.size or ((sigma.diagonal() if square else sigma) < 0).any():
        raise ValueError("sigma must hold standard deviations, which are positive")
    if not (sigma > 0).any():
        raise ValueError("sigma must be positive")
    return sigma
