"""The constraints that hold a point back, and the part of the gradient that they leave."""

from __future__ import annotations

import math

import numpy as np

from pgzoo._types import Array
from pgzoo.methods._task import Task, norm, size_of


class Face:
    """The face of the feasible set against which `gradient` presses `x`."""

    def __init__(self, task: Task, x: Array, gradient: Array) -> None:
        self._task, self._x = task, x
        self._normal: Array | None = None
        held = blocked(task, x, -gradient)
        size = norm(gradient)
        if task.project is not None and 0 < size < math.inf:
            reach = size_of(x) * max(1e-5, math.sqrt(task.epsilon)) / size
            tangent = (x - task.project(x - reach * gradient)) / reach
            held |= (tangent == 0) & (gradient != 0)
            normal = np.where(held, 0.0, gradient - tangent)
            if norm(normal) > 0.01 * size:
                self._normal, gradient = normal, gradient - normal
        self.held = held
        """The variables that cannot move downhill."""
        self.free: Array | None = ~held if held.any() else None
        self.gradient = gradient
        """Without the part that a curved boundary takes, so its changes include that curvature."""
        self.size = norm(self.mask(gradient))

    def mask(self, vector: Array) -> Array:
        """`vector` with zeros for the held variables."""
        return vector if self.free is None else vector * self.free

    def steer(self, step: Array) -> Array:
        """`step` without entries that leave the box at once."""
        return np.where(blocked(self._task, self._x, step), 0.0, step)

    def press(self, step: Array) -> Array:
        """`step` plus an outward push, so that its projection stays on a curved boundary."""
        if self._normal is None:
            return step
        return step - self._normal * (0.5 * norm(step) / max(self.size, norm(self._normal)))


def blocked(task: Task, x: Array, direction: Array, at: Array | slice = slice(None)) -> Array:
    """Which entries of `direction`, for the variables `at`, point out of the box."""
    if task.box is None:
        return np.zeros(len(direction), bool)
    return np.where(direction < 0, x[at] <= task.box[0][at], x[at] >= task.box[1][at])


def room(task: Task, x: Array, rows: Array) -> Array:
    """How far `x` can move along each of `rows` and stay in the box."""
    if task.box is None:
        return np.full(len(rows), np.inf)
    sides = np.where(rows > 0, task.box[1] - x, task.box[0] - x)
    return np.min(sides / rows, axis=1, where=rows != 0, initial=np.inf)


def fitting(task: Task, x: Array, rows: Array, lengths: Array) -> Array:
    """`lengths` along `rows`, reversed or shortened to stay in the box."""
    ahead, behind = (np.minimum(lengths, room(task, x, side)) for side in (rows, -rows))
    return np.where(ahead >= behind, ahead, -behind)
