"""Verdicts and errors: NIST's certified regressions, and a fit in each everyday disguise."""

from __future__ import annotations

import math
import zlib
from collections.abc import Callable
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np

import pgzoo
from bench.verdicts import _disguises, _nist

Function = Callable[[np.ndarray], np.ndarray]
Random = np.random.Generator
SIZES = (2, 3, 5, 8, 12, 20, 30)
BUDGET, NIST_BUDGET = 100, 1000
"""In calls for each variable."""
ACCURACY = 1e-6


class Outcome(NamedTuple):
    name: str
    status: str
    calls: int
    gap: float
    """Relative to that at the start. For NIST, zero if it is solved and else one."""
    error: float = math.nan
    """The largest relative error of a standard error."""


def regression(name: str, start: int) -> Outcome:
    residuals, starts, enough, certified = _nist.regressions()[name]
    with np.errstate(all="ignore"):
        x0 = starts[start]
        fit = pgzoo.least_squares(residuals, x0, budget=NIST_BUDGET * len(x0), seed=0)
    errors = fit.standard_errors
    # Terms of one form may change places.
    error = math.inf if errors is None else np.abs(np.sort(errors) / np.sort(certified) - 1).max()
    return Outcome(f"{name} {start + 1}", fit.status.name, fit.nfev, float(fit.fun > enough), error)


def _by_chance(share: float, spoil: Callable[[np.ndarray, Random], np.ndarray]) -> Callable:
    return lambda f, rng: lambda x: spoil(f(x), rng) if rng.random() < share else f(x)


def _wild(outputs: np.ndarray, rng: Random) -> np.ndarray:
    size = rng.choice([-1, 1]) * 10 ** rng.uniform(-1, 3)
    return outputs + size * (
        np.arange(len(outputs)) == rng.integers(len(outputs)) * rng.integers(2)
    )


OF_VARIABLES = (
    "plain", "origin", "units-in-start", "units-in-bounds", "decades", "decades-stated", "positive",
)  # fmt: skip
OF_OUTPUTS: dict[str, Callable[[Function, Random], Function]] = {
    "huge-for-failure": _by_chance(0.05, lambda outputs, rng: np.full(len(outputs), 1e10)),
    "wild-readings": _by_chance(0.01, _wild),
    "nan-by-chance": _by_chance(0.05, lambda outputs, rng: outputs * math.nan),
    "nan-by-place": lambda f, rng: lambda x: f(x) * (1 if zlib.crc32(x) % 20 else math.nan),
    "seven-digits": lambda f, rng: lambda x: np.array([float(f"{v:.6e}") for v in f(x)]),
}


def disguised(
    name: str, f: Function, d: int, rng: Random
) -> tuple[Function, np.ndarray, Function, dict]:
    """For `f`, which starts at zero: its disguise, the start, the way back, and the options."""
    stand_in = SimpleNamespace(centre=np.zeros(d), gap=lambda x: x)
    job = _disguises.DISGUISES[name if name in OF_VARIABLES else "plain"](stand_in, rng)
    spoil = OF_OUTPUTS.get(name, lambda f, rng: f)
    return spoil(lambda x: f(job.gap(x)), rng), job.x0, job.gap, job.options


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
