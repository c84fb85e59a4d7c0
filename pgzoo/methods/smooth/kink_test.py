"""Whether the iterate is creeping along a kink."""

from __future__ import annotations

import numpy as np

from pgzoo._types import Array
from pgzoo.methods.core.requests import Asking
from pgzoo.methods.core.task import Task
from pgzoo.methods.numerics.vectors import norm
from pgzoo.methods.probing.neighbourhood import Neighbourhood
from pgzoo.methods.smooth import parameters as p
from pgzoo.methods.smooth.state import State, replace
from pgzoo.oracles._ledger import CALIBRATION


def suits_kinks(task: Task) -> bool:
    """Whether a full matrix can be afforded, and the method may choose its difference steps."""
    return task.d <= p.FULL_MATRIX and task.project is None and task.oracle.step is None


def check_kink(state: State, across: Array) -> Asking[State]:
    """`state`, `kinked` if second differences along `across` grow as its length, not its square."""
    task, x = state.task, state.x
    across = np.where(
        (task.clip(x + across) == x + across) & (task.clip(x - across) == x - across), across, 0.0
    )
    if state.noisy or not (suits_kinks(task) and 0 < norm(across) < task.limit - norm(x)):
        return state
    shares = np.array([1, -1, 1 / p.KINK_ZOOM, -1 / p.KINK_ZOOM])
    rises = yield from Neighbourhood(task, state.point, CALIBRATION).at(np.outer(shares, across))
    wide, narrow = rises.reshape(2, 2).sum(axis=1)
    least, most = p.KINK_RATIOS
    return replace(
        state, kinked=bool(p.KINK_SIGNAL * state.noise < least * narrow < wide < most * narrow)
    )
