"""The everyday disguises, for a function that gives a vector."""

from __future__ import annotations

import math
import zlib
from collections.abc import Callable
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np

from bench.verdicts import _disguises

Function = Callable[[np.ndarray], np.ndarray]
Random = np.random.Generator
SIZES = (2, 3, 5, 8, 12, 20, 30)
BUDGET = 100
"""In calls for each variable."""


class Outcome(NamedTuple):
    name: str
    status: str
    calls: int
    gap: float
    """Relative to that at the start. For NIST, zero if it is solved and else one."""
    error: float = math.nan
    """The largest relative error of a standard error."""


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
