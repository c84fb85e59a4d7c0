"""Minimising a surrogate, which costs no query."""

from __future__ import annotations

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from pgzoo._types import Array
from pgzoo.methods._default._face import Face
from pgzoo.methods._default._line import Found, Line, Spot
from pgzoo.methods._default._memory import Memory
from pgzoo.methods._task import Model, Task, norm, size_of

_FEWEST_ITERATIONS, _MOST_ITERATIONS = 2, 1000
_WINDOW = 8


@dataclass(frozen=True)
class Tilted:
    """A surrogate plus a linear term and a pull towards `centre`, in the `free` variables."""

    model: Model
    centre: Array
    tilt: Array | float = 0.0
    pull: float = 0.0
    free: Array | None = None

    def value(self, x: Array) -> float:
        offset = x - self.centre
        return self.model.value(x) + float(offset @ (self.tilt + self.pull / 2 * offset))

    def gradient(self, x: Array) -> Array:
        gradient = self.model.gradient(x) + self.tilt + self.pull * (x - self.centre)
        return gradient if self.free is None else gradient * self.free


def relax(task: Task, tilted: Tilted, radius: float, tolerance: float) -> Array:
    """L-BFGS from the centre, until it settles to within `tolerance` or is `radius` away.

    A priced surrogate gets to spend about what a gradient of the objective costs.
    """
    price = tilted.model.price
    allowance = max(_FEWEST_ITERATIONS, task.d / price) if price else math.inf
    spot, memory = Spot(tilted.centre, tilted.value(tilted.centre)), Memory(task.d, 30)
    start, recent = spot.value, deque([spot.value], _WINDOW)
    last: tuple[Array, Array] | None = None
    for _ in range(int(min(_MOST_ITERATIONS, allowance)) if math.isfinite(start) else 0):
        face = Face(task, spot.x, tilted.gradient(spot.x))
        if not 0 < face.size < math.inf:
            break
        if last is not None:
            memory.add(spot.x - last[0], face.gradient - last[1])
        last = spot.x, face.gradient
        step = face.steer(memory.newton(face.gradient, face.free))
        if not memory.steps:
            step *= 0.01 * min(radius, size_of(spot.x)) / face.size
        line = Line(task, spot, face.press(step), 0.0, reach=radius)
        found = _search(line, float(step @ face.gradient), tilted)
        if not found.t and not memory.steps:
            break
        if not found.t:
            memory.clear()
        spot = found.spot
        settled = recent[0] - spot.value < tolerance * (start - spot.value)
        if settled or norm(spot.x - tilted.centre) >= radius:
            break
        recent.append(spot.value)
    return spot.x


def _search(line: Line, slope: float, tilted: Tilted) -> Found:
    """Run a line search, with the surrogate answering in the objective's place."""
    search = line.search(slope, 1.0, 0.3)
    try:
        request = next(search)
        while True:
            points = np.empty((request.size, len(tilted.centre)))
            request.fill(0, request.size, points)
            request = search.send(np.array([tilted.value(point) for point in points]))
    except StopIteration as end:
        return end.value
