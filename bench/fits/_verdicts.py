"""Verdicts and errors: NIST's certified regressions, and a fit in each everyday disguise."""

from __future__ import annotations

import math

import numpy as np

import pgzoo
from bench.vectors._disguises import BUDGET, SIZES, Outcome, disguised
from bench.verdicts import _nist

NIST_BUDGET = 1000
"""In calls for each variable."""
ACCURACY = 1e-6


def regression(name: str, start: int) -> Outcome:
    residuals, starts, enough, certified = _nist.regressions()[name]
    with np.errstate(all="ignore"):
        x0 = starts[start]
        fit = pgzoo.least_squares(residuals, x0, budget=NIST_BUDGET * len(x0), seed=0)
    errors = fit.standard_errors
    # Terms of one form may change places.
    error = math.inf if errors is None else np.abs(np.sort(errors) / np.sort(certified) - 1).max()
    return Outcome(f"{name} {start + 1}", fit.status.name, fit.nfev, float(fit.fun > enough), error)


def disguised_fit(name: str, number: int) -> Outcome:
    """A curved model whose residuals stay at 1% of their start, with a known minimum."""
    rng, d = np.random.default_rng(number), SIZES[number % len(SIZES)]
    centre = rng.uniform(-2, 2, d)
    matrix = rng.standard_normal((3 * d, d)) * np.geomspace(1, 0.1, d) / math.sqrt(d)
    misfit = np.linalg.qr(matrix, mode="complete")[0][:, d:] @ rng.standard_normal(2 * d)
    misfit *= 0.01 * np.linalg.norm(matrix @ centre) / np.linalg.norm(misfit)

    def residuals(x: np.ndarray) -> np.ndarray:
        linear = matrix @ (x - centre)
        return linear + 0.5 * (np.hypot(1, linear) - 1) + misfit

    def gap(x: np.ndarray) -> float:
        return float(np.sum(residuals(x) ** 2) - misfit @ misfit)

    f, x0, back, options = disguised(name, residuals, d, rng)
    with np.errstate(all="ignore"):
        fit = pgzoo.least_squares(f, x0, budget=BUDGET * d, seed=number, **options)
    return Outcome(f"{number}", fit.status.name, fit.nfev, gap(back(fit.x)) / gap(np.zeros(d)))
