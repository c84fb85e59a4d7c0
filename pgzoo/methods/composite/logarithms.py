"""Whether variables whose bounds exclude zero and span decades are better off in logarithm."""

from __future__ import annotations

import numpy as np

from pgzoo._types import Array
from pgzoo.methods.core.requests import Asking, Points
from pgzoo.methods.core.task import Task
from pgzoo.methods.transforms.parameters import LOG_SPAN
from pgzoo.oracles._ledger import CALIBRATION

_FACTORS = np.array([[0.5, 2.0], [2.0, 4.0], [0.5, 0.25]])  # around, above and below the start


def better_in_logarithm(task: Task, x: Array, outputs: Array, allowed: Array) -> Asking[Array]:
    """Two calls scale all such variables at once, and the straighter outputs decide for all."""
    if task.box is None:
        return np.zeros(task.d, bool)
    least, most = np.sort(np.abs(task.box), axis=0)
    signed = np.sign(task.box[0]) * np.sign(task.box[1]) > 0
    candidates = allowed & signed & (most >= LOG_SPAN * least) & (most < np.inf)
    if not candidates.any():
        return candidates
    sizes = np.abs(x) * _FACTORS[..., None]
    fitting = candidates & ((least <= sizes) & (sizes <= most)).all(axis=1)
    way = int(np.argmax(fitting.sum(axis=1)))
    points = [np.where(fitting[way], factor * x, x) for factor in _FACTORS[way]]
    rises = (yield Points(points, CALIBRATION)) - outputs
    slopes = [rises / t[:, None] for t in (np.log(_FACTORS[way]), _FACTORS[way] - 1)]
    in_logarithm, linear = (np.nansum(np.abs(a - b) / (np.abs(a) + np.abs(b))) for a, b in slopes)
    return candidates & bool(in_logarithm < linear)
