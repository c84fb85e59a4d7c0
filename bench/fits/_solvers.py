"""pgzoo and its peers, each as a function of a task and a start."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import optimize

import pgzoo
from bench.vectors._runs import OURS

from ._task import Task

_WIDE = 1e-2
"""SciPy's difference step under noise, for each unit of size."""


def ours(task: Task, x0: np.ndarray, **options: Any) -> pgzoo.Result:
    box = task.problem.box
    bounds = None if box is None else optimize.Bounds(*box)
    budget = int(task.budget)
    return pgzoo.least_squares(task.residuals, x0, budget=budget, bounds=bounds, seed=0, **options)


def dfols(task: Task, x0: np.ndarray, noisy: bool = False) -> None:
    import dfols

    dfols.solve(
        task.residuals,
        x0.copy(),
        bounds=task.problem.box,
        rhobeg=task.problem.radius,
        rhoend=1e-10,
        maxfun=int(task.budget) + 1,
        objfun_has_noise=noisy,
        user_params={"model.abs_tol": 0.0, "model.rel_tol": 0.0},
        do_logging=False,
    )


def scipy(task: Task, x0: np.ndarray, share: float = 0.0) -> None:
    box = task.problem.box or (np.full(len(x0), -np.inf), np.full(len(x0), np.inf))
    last: list[np.ndarray] = []

    def residuals(x: np.ndarray) -> np.ndarray:
        last[:] = [task.residuals(x)]
        return last[0]

    def wide(x: np.ndarray) -> np.ndarray:  # `diff_step` is relative, so fails near zero
        steps = (share or _WIDE) * 10 * task.problem.radius * np.ones(len(x))
        steps = np.where(x + steps > box[1], -steps, steps)
        return np.transpose([task.residuals(x + s) - last[0] for s in np.diag(steps)]) / steps

    jacobian = wide if task.deviation or share else "2-point"
    tolerances = dict.fromkeys(("ftol", "xtol", "gtol"), 1e-15)
    optimize.least_squares(residuals, x0, jacobian, box, max_nfev=10**6, **tolerances)


SOLVERS: dict[str, Callable[[Task, np.ndarray], object]] = {
    OURS: ours,
    "dfols": dfols,
    "dfols-noisy": partial(dfols, noisy=True),
    "scipy": scipy,
    "scipy-wide": partial(scipy, share=1e-4),  # for a model whose solver has a tolerance
}
