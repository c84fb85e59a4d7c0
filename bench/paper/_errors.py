"""The gap reached against the difference step, when the answers have the error of real ones."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import pgzoo

from . import _files

PROBLEM = pgzoo.problems.f2(32)
METHOD = pgzoo.HistoryPARS(q=10, lipschitz=PROBLEM.lipschitz, restart=True)
ITERATIONS = 300
RUNS = 3
STEPS = 10.0 ** np.arange(-10, 0.1, 0.5)
LEVELS = {
    "Perturbed": ("uniform", "bias", "adversarial"),
    "Noisy": ("0", "1e-12", "1e-9", "1e-6", "1e-3"),
    "Rounded": ("float32", "float16", "9 decimals", "3 decimals"),
}


def oracle(kind: str, level: str, step: float, seed: int) -> Any:
    """The problem as seen through this error, with this difference step."""
    if kind == "Perturbed":
        return pgzoo.Perturbed(PROBLEM.exact, PROBLEM.lipschitz, step, level, seed=seed)
    if kind == "Noisy":
        values = pgzoo.Noisy(PROBLEM, sigma=float(level), seed=seed)
    elif level.endswith("decimals"):
        values = pgzoo.Rounded(PROBLEM, decimals=int(level.split()[0]))
    else:
        values = pgzoo.Rounded(PROBLEM, dtype=level)
    return pgzoo.FiniteDifference(values, step=step)


def log_gap(objective: Any, seed: int) -> float:
    """The true log10 gap at the last iterate."""
    result = pgzoo.minimize(
        objective, PROBLEM.x0, method=METHOD, budget=10**9, max_iterations=ITERATIONS, seed=seed
    )
    return float(np.log10(PROBLEM.gap(result.iterate)))


def run(path: Path, say: Callable[[str], None]) -> None:
    """Store the median over the runs for each error and step."""
    draft = _files.Draft(path)
    for kind, levels in LEVELS.items():
        for level in levels:
            if not draft.lacks(kind=kind, level=level):
                continue
            gaps = [
                np.median([log_gap(oracle(kind, level, step, s), s) for s in range(RUNS)])
                for step in STEPS
            ]
            cell = " ".join(f"{gap:.2f}" for gap in gaps)
            draft.add(kind=kind, level=level, log10_gap=cell)
            say(f"{kind} {level}: {min(gaps):.1f} at step {STEPS[np.argmin(gaps)]:.0e}")
    draft.finish()


def load(path: Path) -> dict[tuple[str, str], np.ndarray]:
    """The log10 gap at each of `STEPS`, by kind and level of error."""
    rows = _files.read(path)
    return {(r["kind"], r["level"]): np.array(r["log10_gap"].split(), float) for r in rows}
