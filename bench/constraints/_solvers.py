"""pgzoo and its peers, each as a function of a task and a start."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
from scipy import optimize

import pgzoo
from bench.queries._task import Finished
from bench.vectors._runs import OURS

from ._task import MEASURES, Task

SECONDS = {"cobyqa": 14.0, "cobyla": 4.0, "nomad": 2.0}
"""Of processor time for one run, after which a slow peer keeps the score that it has."""


def as_pair(outputs: Callable[[np.ndarray], np.ndarray]) -> Callable[[np.ndarray], tuple]:
    return lambda x: ((found := outputs(x))[0], found[1:])


def ours(task: Task, x0: np.ndarray, **options: Any) -> pgzoo.Result:
    objective = pgzoo.Constrained(as_pair(task.outputs), task.equalities, task.tolerance)
    bounds = optimize.Bounds(*task.problem.box)
    return pgzoo.minimize(objective, x0, budget=task.budget, bounds=bounds, seed=0, **options)


def _scipy(task: Task, x0: np.ndarray, method: str, **options: Any) -> None:
    """In units of the problem's radius, with each output divided by its size."""
    split, radius = 1 + task.equalities, task.problem.radius
    lower, upper = task.problem.box

    def outputs(z: np.ndarray) -> np.ndarray:
        return task.once(np.clip(x0 + radius * z, lower, upper)) / task.sizes

    constraints = [{"type": "eq", "fun": lambda z: outputs(z)[1:split]}] * (split > 1)
    constraints += [{"type": "ineq", "fun": lambda z: -outputs(z)[split:]}] * (
        split < len(task.sizes)
    )
    optimize.minimize(
        lambda z: outputs(z)[0] * (len(x0) if method == "SLSQP" else 1),
        np.zeros(len(x0)),
        method=method,
        bounds=optimize.Bounds((lower - x0) / radius, (upper - x0) / radius),
        constraints=constraints,
        options={"maxiter": 10**6, **options},
    )


def cobyla(task: Task, x0: np.ndarray) -> None:
    """NLopt's, which is in C."""
    import nlopt

    split, count, solver = 1 + task.equalities, len(task.sizes), nlopt.opt(nlopt.LN_COBYLA, len(x0))

    def part(places: slice) -> Callable[..., None]:
        return lambda out, x, _: np.copyto(out, (task.once(x) / task.sizes)[places])

    solver.set_min_objective(lambda x, _: float(task.once(x)[0] / task.sizes[0]))
    if split > 1:
        solver.add_equality_mconstraint(part(slice(1, split)), np.zeros(split - 1))
    if split < count:
        solver.add_inequality_mconstraint(part(slice(split, count)), np.zeros(count - split))
    solver.set_lower_bounds(task.problem.box[0])
    solver.set_upper_bounds(task.problem.box[1])
    solver.set_initial_step(np.minimum(task.problem.radius, np.ptp(task.problem.box, axis=0) / 4))
    solver.set_xtol_abs(1e-11)
    with suppress(nlopt.RoundoffLimited, nlopt.ForcedStop, RuntimeError, SystemError):
        solver.optimize(x0)


def nomad(task: Task, x0: np.ndarray) -> None:
    """In a child process, since it sometimes aborts. It then keeps the score that it had."""
    with tempfile.TemporaryFile() as log:
        if not (child := os.fork()):
            try:
                _nomad(
                    task, x0, lambda: os.write(log.fileno(), np.array(task.history[-1]).tobytes())
                )
            finally:
                os._exit(0)
        os.waitpid(child, 0)
        log.seek(0)
        task.history += map(tuple, np.frombuffer(log.read()).reshape(-1, len(MEASURES)))


def _nomad(task: Task, x0: np.ndarray, note: Callable[[], object]) -> None:
    """With the progressive barrier. An equality is met within the tolerance."""
    import PyNomad

    split = 1 + task.equalities

    def blackbox(point: Any) -> int:
        try:
            outputs = task.outputs(np.array([point.get_coord(i) for i in range(len(x0))]))
        except Finished:
            return 0
        note()
        outputs[1:split] = np.abs(outputs[1:split]) - task.tolerance
        point.setBBO(" ".join(map(str, outputs / task.sizes)).encode())
        return int(np.isfinite(outputs).all())

    def vector(values: np.ndarray) -> str:
        return "( " + " ".join(f"{v:.17g}" if np.isfinite(v) else "-" for v in values) + " )"

    lower, upper = task.problem.box
    settings = [
        "BB_OUTPUT_TYPE OBJ" + " PB" * (len(task.sizes) - 1),
        f"LOWER_BOUND {vector(lower)}",
        f"UPPER_BOUND {vector(upper)}",
        f"INITIAL_FRAME_SIZE {vector(np.minimum(task.problem.radius, (upper - lower) / 4))}",
        f"MAX_BB_EVAL {task.budget}",
        f"MAX_TIME {SECONDS['nomad']:.0f}",
        "DISPLAY_DEGREE 0",
    ]
    if len(x0) > 10:  # one search on its quadratic models would take all the time
        settings += [
            "QUAD_MODEL_SEARCH no",
            "DIRECTION_TYPE ORTHO N+1 NEG",
            "EVAL_QUEUE_SORT DIR_LAST_SUCCESS",
        ]
    PyNomad.optimize(blackbox, x0.tolist(), [], [], settings)


SOLVERS: dict[str, Callable[[Task, np.ndarray], object]] = {
    OURS: ours,
    **{
        f"slsqp-{step:g}": partial(_scipy, method="SLSQP", eps=step, ftol=1e-14)
        for step in (1e-7, 1e-3, 1e-2, 1e-1)
    },
    "cobyqa": partial(_scipy, method="COBYQA", maxfev=10**6, final_tr_radius=1e-9),
    "cobyla": cobyla,
    "nomad": nomad,
}
PEERS = {
    "clean": ("slsqp-1e-07", "cobyqa", "cobyla", "nomad"),
    "noise": ("slsqp-0.001", "slsqp-0.01", "slsqp-0.1", "cobyqa", "cobyla", "nomad"),
}
