"""What a pair is, and the helpers that build one."""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

import numpy as np
from scipy.optimize import minimize

CACHE = Path(__file__).parents[1] / ".cache"
GAP = 1e-3


class Model(Protocol):
    def value(self, x: np.ndarray) -> float: ...

    def gradient(self, x: np.ndarray) -> np.ndarray: ...


@dataclass(frozen=True)
class Pair:
    """`f` is the true function. `warm` is the minimum of `cheap`, found from `x0`."""

    f: Callable[[np.ndarray], float]
    cheap: Model
    x0: np.ndarray
    warm: np.ndarray
    f_star: float
    target: float

    def gap(self, value: float) -> float:
        """How far a value is above the minimum, relative to the cold start."""
        return (value - self.f_star) / (self.f(self.x0) - self.f_star)


def minimum(model: Model, x0: np.ndarray) -> np.ndarray:
    options = {"maxcor": 30, "ftol": 1e-12, "gtol": 0}
    return minimize(model.value, x0, jac=model.gradient, method="L-BFGS-B", options=options).x


def smooth_pair(true: Model, cheap: Model, x0: np.ndarray) -> Pair:
    """The true model's gradient serves to find its minimum, and no solver sees it."""
    warm = minimum(cheap, x0)
    f_star = true.value(minimum(true, warm))
    return Pair(true.value, cheap, x0, warm, f_star, f_star + GAP * (true.value(x0) - f_star))


def cached(name: str, compute: Callable[[], dict[str, np.ndarray]]) -> dict[str, np.ndarray]:
    path = CACHE / f"surrogates-{name}.npz"
    if not path.exists():
        CACHE.mkdir(exist_ok=True)
        draft = path.with_suffix(f".{os.getpid()}.npz")
        np.savez(draft, **compute())
        draft.replace(path)
    with np.load(path) as arrays:
        return dict(arrays)


def cross_entropy(logits: np.ndarray, labels: np.ndarray) -> float:
    """The mean loss, with a column of `logits` for each example."""
    shifted = logits - logits.max(axis=0)
    chosen = shifted[labels, np.arange(labels.size)]
    return float(np.mean(np.log(np.exp(shifted).sum(axis=0)) - chosen))


def cross_entropy_gradient(logits: np.ndarray, labels: np.ndarray) -> np.ndarray:
    chances = np.exp(logits - logits.max(axis=0))
    chances /= chances.sum(axis=0)
    chances[labels, np.arange(labels.size)] -= 1
    return chances / labels.size
