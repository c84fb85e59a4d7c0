"""The queries of one round: mirrored probes, and the centre."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pgzoo._types import Array
from pgzoo.methods.core.requests import Asking, Directions, Multiples, OnSamples, Probes, Request
from pgzoo.methods.core.task import Task
from pgzoo.methods.stochastic import parameters as p
from pgzoo.oracles._ledger import BASE, PRIOR, RANDOM, SEARCH

_HUGE = 1e305  # sums of larger values overflow, so they count as failures


class Measured(NamedTuple):
    """For the random directions, and then the leads. Infinite where a probe failed."""

    slopes: Array
    bends: Array
    centre: float
    noise: float
    """One draw of the noise, or NaN."""


def measure(
    task: Task,
    x: Array,
    directions: Directions,
    radius: float,
    leads: Sequence[Array],
    inner: bool,
    sample: int,
) -> Asking[Measured]:
    """Probe `directions` at `radius`, and the offsets `leads`, all on one `sample` if any is taken.

    With `inner`, a short pair along the first direction stands in for the centre. What its
    difference does not share with the long pair's is noise, roughness, or a sample that changed.
    """
    count, inside = directions.size, p.INNER * radius
    short = (inside, -inside) if inner else (0.0,)
    parts = [Probes(x, directions, (radius, -radius), ((RANDOM, count),))]
    purposes = ((PRIOR if task.hints or task.models else SEARCH, 2),)
    parts += [Probes(x, Multiples(lead, (1, -1)), (1.0,), purposes) for lead in leads]
    parts.append(Probes(x, _First(directions), short, ((BASE, 1),)))
    request: Request = _Joined(task, parts)
    if task.oracle.takes_samples:
        request = OnSamples(request, np.full(request.size, sample))
    values = [value if abs(value) < _HUGE else math.inf for value in (yield request).tolist()]
    own, near = values[2 * count : -len(short)], values[-len(short) :]
    pairs = list(zip(values[:count] + own[::2], values[count : 2 * count] + own[1::2], strict=True))
    slopes = [0.0 if ahead == behind else (ahead - behind) / 2 for ahead, behind in pairs]
    centre, noise = sum(near) / len(near), math.nan
    if inner and math.isfinite(sum(pairs[0]) + centre):
        centre -= p.INNER**2 * (sum(pairs[0]) / 2 - centre) / (1 - p.INNER**2)
        noise = math.sqrt(2) * ((near[0] - near[1]) / 2 - p.INNER * slopes[0])
    bends = [ahead + behind - 2 * centre for ahead, behind in pairs]
    return Measured(np.array(slopes), np.array(bends), centre, noise)


class _First:
    """The first of some directions."""

    size = 1

    def __init__(self, directions: Directions) -> None:
        self.probes, self.directions = directions.probes, directions.directions


class _Joined(Request):
    """Several requests as one. Each point is projected; the gate keeps it in the box."""

    def __init__(self, task: Task, parts: Sequence[Request]) -> None:
        self._task, self._parts = task, parts
        self.size = self.feasible = sum(part.size for part in parts)
        self.purposes = tuple(purpose for part in parts for purpose in part.purposes)

    def fill(self, start: int, stop: int, out: Array) -> None:
        rest = out
        for part in self._parts:
            if start < part.size:
                rows = min(stop, part.size) - start
                part.fill(start, start + rows, rest[:rows])
                if stop <= part.size:
                    break
                start, rest = part.size, rest[rows:]
            start, stop = start - part.size, stop - part.size
        if self._task.project is not None:
            for row in out:
                row[:] = self._task.project(row.astype(float))
