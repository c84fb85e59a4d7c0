"""Any solver, at work in other variables. Priors and derivatives follow by the chain rule."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from pgzoo._types import Array
from pgzoo.methods.core.requests import Asking, Derivatives, Directions, Request
from pgzoo.methods.core.solver import Estimate, Halt, Solver
from pgzoo.methods.core.task import Model, Task
from pgzoo.methods.numerics.vectors import norm
from pgzoo.methods.transforms.variables import Variables

_Map = Callable[[Array], Array]


class Transformed(Solver):
    """Runs the solver that `make` gives for a task and a start, from the anchor of `variables`."""

    def __init__(
        self, task: Task, variables: Variables, make: Callable[[Task, Array], Solver]
    ) -> None:
        super().__init__(task, variables.anchor)
        self._make = make
        self.variables = variables
        self.inner = self._made()

    def begin(self, value: Any) -> Asking[Halt | None]:
        return self._relay(self.inner.begin(value))

    def iterate(self) -> Asking[Halt | None]:
        return self._relay(self.inner.iterate())

    @property
    def value(self) -> float:
        return self.inner.value

    @property
    def has_sound_model(self) -> bool:
        return self.inner.has_sound_model

    @property
    def noise(self) -> float:
        return self.inner.noise

    def estimate(self) -> Estimate | None:
        found = self.inner.estimate()
        return None if found is None else found._replace(x=self._outer(found.x))

    def remarks(self) -> list[str]:
        return self.inner.remarks()

    def lengths(self) -> Array:
        own = np.where(self.variables.logarithmic, 1.0, self.inner.lengths())
        return own * self.variables.derivative(self.x)

    def _made(self) -> Solver:
        task, variables = self._task, self.variables
        box = _outer_box(task, variables)
        inner_box = None if box is None else (variables.inner(box[0]), variables.inner(box[1]))
        outer = self._outer = partial(_to_outer, variables, box, inner_box)
        largest = float(np.max(variables.unit, where=~variables.logarithmic, initial=1.0))
        inner = replace(
            task,
            box=inner_box,
            snap=lambda z: _snapped(task, variables, z, outer(z)),
            rounding=variables.rounding(task.epsilon),
            limit=max(task.limit - norm(variables.anchor), 0.0) / largest,
            hints=[partial(_chained, hint, variables, outer) for hint in task.hints],
            models=[_TransformedModel(model, variables, outer) for model in task.models],
            logarithmic=None,
        )
        return self._make(inner, np.zeros(task.d))

    def _blank(self, name: str, kind: str | None) -> Any:
        return self._made() if name == "inner" else super()._blank(name, kind)

    def _relay(self, script: Asking[Halt | None]) -> Asking[Halt | None]:
        """Pass on the requests of the inner solver, in the task's variables."""
        try:
            request = next(script)
            while True:
                request = script.send((yield self._converted(request)))
        except StopIteration as end:
            self.x = self._outer(self.inner.x)
            return end.value

    def _converted(self, request: Request) -> Request:
        if not isinstance(request, Derivatives):
            return _Converted(request, self._outer)
        x = self._outer(request.x)
        directions = _Stretched(request.directions, self.variables.derivative(x))
        return Derivatives(x, directions, request.purposes)


def _outer_box(task: Task, variables: Variables) -> tuple[Array, Array] | None:
    """The task's box, and for a logarithm the numbers of its sign that are safe to work with."""
    if not variables.logarithmic.any():
        return task.box
    low, high = task.box or (np.full(task.d, -np.inf), np.full(task.d, np.inf))
    most, signs = task.limit / np.sqrt(task.d), np.sign(variables.anchor)
    ends = np.sort([signs * np.minimum(1 / most, abs(variables.anchor)), signs * most], axis=0)
    return (
        np.where(variables.logarithmic, np.maximum(low, ends[0]), low),
        np.where(variables.logarithmic, np.minimum(high, ends[1]), high),
    )


def _to_outer(
    variables: Variables,
    box: tuple[Array, Array] | None,
    inner_box: tuple[Array, Array] | None,
    z: Array,
) -> Array:
    """`variables.outer`, but a bound maps to its bound exactly."""
    x = variables.outer(z)
    if box is None or inner_box is None:
        return x
    x = np.minimum(np.maximum(x, box[0]), box[1])
    return np.where(z <= inner_box[0], box[0], np.where(z >= inner_box[1], box[1], x))


def _snapped(task: Task, variables: Variables, z: Array, x: Array) -> Array:
    """The `z` of the point that the objective gets for `x`. On a bound, `z` stays there."""
    rounded = variables.inner(task.snap(x))
    return rounded if task.box is None else np.where(np.isin(x, task.box), z, rounded)


def _chained(gradient: _Map, variables: Variables, outer: _Map, z: Array) -> Array:
    x = outer(z)
    return gradient(x) * variables.derivative(x)


class _Converted(Request):
    """A request for values, with every point mapped."""

    def __init__(self, request: Request, outer: _Map) -> None:
        self._request, self._outer, self.samples = request, outer, request.samples
        self.size, self.purposes, self.feasible = request.size, request.purposes, request.feasible

    def fill(self, start: int, stop: int, out: Array) -> None:
        inner = out if out.dtype == np.float64 else np.empty(out.shape)
        self._request.fill(start, stop, inner)
        out[:] = self._outer(inner)


@dataclass(frozen=True)
class _Stretched:
    """Directions multiplied by `factors`."""

    inner: Directions
    factors: Array

    @property
    def size(self) -> int:
        return self.inner.size

    def probes(self, x: Array, step: float, start: int, stop: int, out: Array) -> None:
        out[:] = x + step * self.directions(start, stop)

    def directions(self, start: int, stop: int) -> Array:
        return self.inner.directions(start, stop) * self.factors


@dataclass(frozen=True)
class _TransformedModel:
    """A surrogate as a function of `z`."""

    model: Model
    variables: Variables
    outer: _Map

    @property
    def price(self) -> float:
        return self.model.price

    @property
    def value_price(self) -> float:
        return self.model.value_price

    def value(self, x: Array) -> float:
        return self.model.value(self.outer(x))

    def gradient(self, x: Array, sizes: Array | None = None) -> Array:
        point = self.outer(x)
        derivative = self.variables.derivative(point)
        sizes = np.maximum(np.abs(x), 1.0) if sizes is None else sizes
        sizes = np.where(self.variables.logarithmic, 1.0, sizes)
        return self.model.gradient(point, sizes * derivative) * derivative
