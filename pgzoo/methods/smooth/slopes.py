"""Slopes along dense directions, from whichever kind of oracle the task has."""

from __future__ import annotations

import numpy as np

from pgzoo._types import Array
from pgzoo.kernels._basis import Basis
from pgzoo.methods.core.requests import Asking, Derivatives, Multiples, Probes
from pgzoo.methods.smooth import parameters as p
from pgzoo.methods.smooth.state import State
from pgzoo.methods.smooth.steps import dense_step, dense_steps
from pgzoo.oracles._ledger import PRIOR, RANDOM


def slopes_along(state: State, basis: Basis) -> Asking[Array]:
    """The gradient's coordinates in `basis`. Zero where a query failed."""
    task, x = state.task, state.x
    purposes = ((PRIOR, basis.k), (RANDOM, basis.q))
    if task.oracle.has_derivatives:
        slopes = yield Derivatives(x, basis, purposes)
        return basis.coordinates(cleaned(state, slopes))
    step = dense_step(state)
    if task.box is not None:
        step = min(step, float(np.min(task.box[1] - task.box[0])) / 2)
        x = np.clip(x, task.box[0] + step, task.box[1] - step)
    if task.oracle.scheme == "central":
        ahead, behind = (yield Probes(x, basis, (step, -step), purposes)).reshape(2, -1)
        rises = (ahead - behind) / 2
    elif x is state.x or np.array_equal(x, state.x):
        rises = (yield Probes(x, basis, (step,), purposes)) - state.value
    else:
        values = yield Probes(x, basis, (step,), purposes, base=True, feasible=False)
        rises = values[1:] - values[0]
    return basis.coordinates(cleaned(state, rises / step))


def slopes_along_rows(state: State, rows: Array, curvatures: Array, central: bool) -> Asking[Array]:
    """The slopes along some unit vectors, whose `curvatures` are roughly known."""
    task, x, purposes = state.task, state.x, ((PRIOR, len(rows)),)
    if task.oracle.has_derivatives:
        slopes = yield Derivatives(x, Multiples(rows, np.ones(len(rows))), purposes)
        return cleaned(state, slopes)
    central = is_central(state, central)
    steps = dense_steps(state, curvatures, p.EIGENVECTOR_SIGNALS[central])
    both = np.minimum(steps, np.minimum(task.room(x, rows), task.room(x, -rows)))
    if central and (both > steps / p.SHORTEST_SIDE).all():
        values = yield Probes(x, Multiples(rows, both), (1.0, -1.0), purposes)
        return cleaned(state, (values[: len(rows)] - values[len(rows) :]) / (2 * both))
    steps = task.fitting(x, rows, steps)
    rises = (yield Probes(x, Multiples(rows, steps), (1.0,), purposes)) - state.value
    return cleaned(state, rises / steps - steps * curvatures / 2)


def is_central(state: State, wanted: bool) -> bool:
    """A scheme that the user chose overrides the one that is `wanted`."""
    scheme = state.task.oracle.scheme
    return bool(wanted) if scheme is None else scheme == "central"


def cleaned(state: State, slopes: Array) -> Array:
    """`slopes` with any error that the user injects, and zero where a query failed."""
    return np.where(np.isfinite(slopes), state.random.perturbed(slopes), 0.0)
