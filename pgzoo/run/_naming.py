"""A run's arguments by name, turned into those by position, and its results turned back."""

from __future__ import annotations

import copy
import dataclasses
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from types import SimpleNamespace
from typing import Any

import numpy as np

from pgzoo import _checks
from pgzoo._types import Array
from pgzoo.oracles._constrained import Constrained
from pgzoo.oracles._names import Names, bound, declared
from pgzoo.oracles._stack import Stack
from pgzoo.oracles._surrogate import Surrogate
from pgzoo.run._ball import Ball
from pgzoo.run._result import Iteration
from pgzoo.run._space import Space

RANGES = 40
"""Variables whose start and bounds a result remembers: as many as a plot can label."""
_USES = {
    "value": "with no PB or RES among its outputs, the simulator gives one value, for minimize",
    "constraints": "outputs with constraints are for minimize, with no wrapper but Constrained",
    "residuals": "RES outputs are for least_squares",
}
_RUNS = {
    "value": "for a run on one value",
    "constraints": "for Constrained",
    "residuals": "for a fit",
}


class Naming:
    """Converts for a run from `x0`. If that has no names, all stays as it is."""

    def __init__(self, x0: Any) -> None:
        self.names = Names.of(x0)
        self.start = x0 if self.names is None else self.names.joined("x0", x0)
        self._dicts = self.names if self.names and self.names.as_dicts else None

    def oracle(self, stack: Stack) -> Stack:
        """`stack`, with a black box that takes arrays."""
        layout, wanted = declared(stack.box, "_layout"), getattr(stack.outputs, "name", "value")
        if layout is not None and layout.gives != wanted:
            raise ValueError(f"{_USES[layout.gives]}, and not {_RUNS[wanted]}")
        box = self._bound(stack.box)
        return stack if box is stack.box else dataclasses.replace(stack, box=box)

    def bounds(self, bounds: Any) -> Any:
        """`bounds` by position. A variable that a dict leaves out has none."""
        if not isinstance(bounds, Mapping):
            return bounds
        lower, upper = np.full((2, np.size(self.start)), None)
        for key, shape, at in self._parts("bounds", bounds):
            try:
                sides = zip((lower, upper), bounds[key], strict=True)
                for side, given in sides:
                    side[at] = np.broadcast_to(np.array(given, object), shape).reshape(-1)
            except (TypeError, ValueError):
                raise ValueError(
                    f"bounds[{key!r}] must be (low, high), not {_checks.describe(bounds[key])}"
                ) from None
        return SimpleNamespace(lb=lower, ub=upper)

    def scale(self, scale: Any) -> Any:
        """`scale` by position. A variable that a dict leaves out keeps its own unit."""
        if not isinstance(scale, Mapping):
            return scale
        sizes = np.full(np.size(self.start), 1.0, object)
        for key, shape, at in self._parts("scale", scale):
            given = np.array(scale[key], object)
            if given.shape not in ((), shape) or not all(map(_is_size, given.flat)):
                raise ValueError(
                    f'scale[{key!r}] must be a positive size or "log", not '
                    f"{_checks.describe(scale[key])}"
                )
            sizes[at] = given.reshape(-1)
        return sizes.tolist()

    def prior(self, prior: Any) -> Any:
        """`prior`, for arrays."""
        if self.names is None:
            return prior
        if isinstance(prior, Surrogate):
            model = copy.copy(prior)
            model._oracle = self._bound(prior._oracle)
            model.f = model._oracle  # If that is a `Function`, a run on vectors takes it apart.
            model.gradient = self._mapping("the surrogate's gradient", prior.gradient)
            return model
        if isinstance(prior, list | tuple) and not isinstance(next(iter(prior), 0), float | int):
            return [self.prior(entry) for entry in prior]
        if isinstance(prior, Mapping):
            return self.names.joined("prior", prior)
        return self._mapping("prior", prior)

    def project(self, project: Any) -> Any:
        """`project`, for arrays."""
        return project if isinstance(project, Ball) else self._mapping("project's answer", project)

    def callback(self, callback: Any) -> Any:
        """`callback`, for iterations that hold arrays."""
        if self._dicts is None or not callable(callback):
            return callback
        split = self._dicts.split

        def named_callback(at: Iteration) -> object:
            return callback(dataclasses.replace(at, x=split(at.x), best_x=split(at.best_x)))

        return named_callback

    def points(self, points: Array) -> Any:
        """One point or several, as the user is to get them."""
        if self._dicts is None:
            return points
        return (
            list(map(self._dicts.split, points)) if points.ndim > 1 else self._dicts.split(points)
        )

    @contextmanager
    def in_messages(self) -> Iterator[None]:
        """Put its name for a variable's number, in an error about the arguments."""
        try:
            yield
        except ValueError as error:
            if self._dicts is not None:
                labels = self._dicts.labels()
                number = re.compile(r"(?<=variable )\d+")
                error.args = (number.sub(lambda at: repr(labels[int(at[0])]), str(error), 1),)
            raise

    def labels(self, stack: Stack, space: Space) -> dict[str, Any]:
        """What reports and plots call things, as plain data."""
        layout = declared(stack.box, "_layout")
        labels: dict[str, Any] = {"outputs": layout.labels} if layout and any(layout.labels) else {}
        if self.names is not None:
            start = space.start(self.start)[:RANGES]
            sides = space.bounds or np.full((2, len(start)), np.nan)
            labels["names"] = [[key, list(shape)] for key, shape, _ in self.names.parts]
            labels["dicts"] = self.names.as_dicts
            labels["ranges"] = [
                [float(number) if np.isfinite(number) else None for number in own]
                for own in zip(start, *sides, strict=False)
            ]
        return labels

    def _parts(self, what: str, given: Mapping[str, Any]) -> list[tuple[str, Any, slice]]:
        if self.names is None:
            raise TypeError(f"{what} can be a dict only if x0 is one, with the same names")
        self.names.check(what, given)
        return [part for part in self.names.parts if given.get(part[0]) is not None]

    def _bound(self, oracle: Any) -> Any:
        return bound(oracle, self.names, np.asarray(self.start) if self.names else None)

    def _mapping(self, what: str, function: Any) -> Callable[[Array], Any] | Any:
        """A callable from points to points."""
        names = self._dicts
        if names is None or not callable(function):
            return function
        return lambda x: names.joined(what, function(names.split(x)))


def with_its_constraints(objective: Any) -> Any:
    """`objective`, as a `Constrained` if it is a simulator whose outputs hold constraints."""
    layout = declared(objective, "_layout") if hasattr(type(objective), "_bound") else None
    if layout is None or layout.gives != "constraints":
        return objective
    return Constrained(objective, tolerance=0) if layout.strict else Constrained(objective)


def _is_size(entry: Any) -> bool:
    return entry == "log" if isinstance(entry, str) else np.isreal(entry) and (entry or 0) > 0
