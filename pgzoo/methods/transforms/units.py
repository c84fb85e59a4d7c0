"""Variables in units of their own, when the start suggests them."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from pgzoo._types import Array
from pgzoo.methods.core.requests import (
    Asking,
    Axes,
    Derivatives,
    Directions,
    Multiples,
    Probes,
    Request,
)
from pgzoo.methods.core.solver import Halt, Solver
from pgzoo.methods.core.task import Model, Task
from pgzoo.oracles._ledger import CALIBRATION

_DECADES = 0.8
"""The deviation of log10 |x0| above which units are tried. Normal draws have 0.5."""
_TINY = 1e-4
_SAMPLE = 3


def suggested_units(task: Task, x: Array, shapes_itself: bool) -> Array | None:
    """The sizes in `x`, if they are tiny, or span decades for an engine that needs them even."""
    sizes = np.abs(x[x != 0])
    if not len(sizes) or task.project is not None or task.oracle.step is not None:
        return None
    if np.std(np.log10(sizes)) > _DECADES and not shapes_itself:
        return np.where(x == 0, 1.0, np.abs(x))
    if 1e-200 < sizes.max() < _TINY and task.oracle.has_values:
        return np.full(task.d, sizes.max())
    return None


class Units(Solver):
    """Runs the method on `x`, or on `x / units` if a few queries show those to be its sizes.

    The start alone cannot tell: a small entry may be a small quantity, or one that is near zero.
    """

    def __init__(
        self, task: Task, x: Array, units: Array, engine: Callable[[Task, Array], Solver]
    ) -> None:
        super().__init__(task, x)
        self._units = np.exp2(np.round(np.log2(units)))  # powers of two convert exactly
        self.plain = engine(task, x)
        self.relative = engine(_in_units(task, self._units), x / self._units)
        self.chosen = False
        """Whether the relative solver is the one at work."""

    @property
    def _at_work(self) -> Solver:
        return self.relative if self.chosen else self.plain

    def begin(self, value: float | None) -> Asking[Halt | None]:
        if np.ptp(self._units) and (value is None or math.isfinite(value)):
            self.chosen = yield from self._small_ones_matter(value)
        elif value is not None and math.isfinite(value):
            self.chosen = yield from self._bends_nearby(value)
        return (yield from self._relay(self._at_work.begin(value)))

    def iterate(self) -> Asking[Halt | None]:
        return (yield from self._relay(self._at_work.iterate()))

    def _small_ones_matter(self, value: float | None) -> Asking[bool]:
        """Compare the effects of a tenth of a few small variables and of a few large ones."""
        task, x = self._task, self.x
        order = np.argsort(np.abs(x))[np.count_nonzero(x == 0) :]
        count = min(_SAMPLE, len(order) // 2)
        ranks = np.arange(count) * max(1, len(order) // (4 * count))
        small, large = order[ranks], order[-1 - ranks]
        # The last two steps are next to nothing, and show the noise.
        indices = np.concatenate([small, large, large[:1], small[:1]])
        shares = np.append(np.full(2 * count, 0.1), [max(1e-9, 2 * task.epsilon)] * 2)
        steps = task.inward(x, shares * x[indices], indices)
        if value is None:
            axes = Axes(task.d, indices, np.ones(len(indices)))
            effects = steps * (yield Derivatives(x, axes, ((CALIBRATION, len(indices)),)))
        else:
            axes = Axes(task.d, indices, steps)
            effects = (yield Probes(x, axes, (1.0,), ((CALIBRATION, len(indices)),))) - value
        of_small, of_large = np.median(np.abs(effects[:-2]).reshape(2, -1), axis=1)
        contrast = np.median(np.abs(x[large])) / np.median(np.abs(x[small]))
        clear = of_small > 10 * np.max(np.abs(effects[-2:]))
        return bool(clear and of_large / of_small < min(np.sqrt(contrast), 1e3))

    def _bends_nearby(self, value: float) -> Asking[bool]:
        """Whether the objective is clearly not linear over the start's own size."""
        stride = self._task.inward(self.x, self.x)
        multiples = Multiples(stride, (1e-6, 0.5, 1.0))
        noise, half, whole = (yield Probes(self.x, multiples, (1.0,), ((CALIBRATION, 3),))) - value
        bend = abs(whole - 2 * half)
        return bool(bend > max(0.01 * abs(whole), 100 * abs(noise), 1e-6 * abs(value)))

    def _relay(self, script: Asking[Halt | None]) -> Asking[Halt | None]:
        """Pass on the requests of the solver at work, in the task's variables."""
        try:
            request = next(script)
            while True:
                self._follow()
                request = script.send((yield self._convert(request) if self.chosen else request))
        except StopIteration as end:
            self._follow()
            return end.value

    def _follow(self) -> None:
        self.x = self.relative.x * self._units if self.chosen else self.plain.x

    def _convert(self, request: Request) -> Request:
        if isinstance(request, Derivatives):
            directions = _Stretched(request.directions, self._units)
            return Derivatives(request.x * self._units, directions, request.purposes)
        return _Converted(request, self._units)


class _Converted(Request):
    """A request for values, with every point multiplied by `units`."""

    def __init__(self, request: Request, units: Array) -> None:
        self._request, self._units = request, units
        self.size, self.purposes, self.feasible = request.size, request.purposes, request.feasible

    def fill(self, start: int, stop: int, out: Array) -> None:
        self._request.fill(start, stop, out)
        out *= self._units


@dataclass(frozen=True)
class _Stretched:
    """Directions multiplied by `units`."""

    inner: Directions
    units: Array

    @property
    def size(self) -> int:
        return self.inner.size

    def probes(self, x: Array, step: float, start: int, stop: int, out: Array) -> None:
        out[:] = x + step * self.directions(start, stop)

    def directions(self, start: int, stop: int) -> Array:
        return self.inner.directions(start, stop) * self.units


@dataclass(frozen=True)
class _ModelInUnits:
    """A surrogate as a function of `x / units`."""

    model: Model
    units: Array

    @property
    def price(self) -> float:
        return self.model.price

    def value(self, x: Array) -> float:
        return self.model.value(x * self.units)

    def gradient(self, x: Array, sizes: Array | float = 1.0) -> Array:
        return self.model.gradient(x * self.units, sizes * self.units) * self.units


def _in_units(task: Task, units: Array) -> Task:
    return replace(
        task,
        snap=lambda z: task.snap(z * units) / units,
        limit=task.limit / max(1.0, float(units.max())),
        box=None if task.box is None else (task.box[0] / units, task.box[1] / units),
        hints=[partial(_hint_in_units, hint, units) for hint in task.hints],
        models=[_ModelInUnits(model, units) for model in task.models],
    )


def _hint_in_units(hint: Callable[[Array], Array], units: Array, z: Array) -> Array:
    return hint(z * units) * units
