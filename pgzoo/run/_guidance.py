"""The user's priors and projection, put into the method's variables."""

from __future__ import annotations

import numbers
from collections.abc import Callable
from typing import Any

import numpy as np

from pgzoo import _checks
from pgzoo._errors import OracleError
from pgzoo._types import Array
from pgzoo.methods.core.requests import Axes, Points, Probes, Request
from pgzoo.oracles._answers import several_numbers
from pgzoo.oracles._budget import Meter
from pgzoo.oracles._callables import is_batched
from pgzoo.oracles._ledger import VALUES
from pgzoo.oracles._surrogate import Surrogate
from pgzoo.run._space import Space, batch_rows

Hint = Callable[[Array], Array]
Skip = Callable[[str], object]
"""Is told of each failed call of a surrogate, which then answers NaN and does not end the run."""
_ALTERNATIONS = 200


class SurrogateModel:
    """A `Surrogate` whose calls are charged, with the sign that the run minimises."""

    def __init__(
        self, surrogate: Surrogate, space: Space, meter: Meter, sign: float, skip: Skip | None
    ) -> None:
        self._skip = skip
        self._surrogate, self._space, self._meter, self._sign = surrogate, space, meter, sign
        self._rows = batch_rows(space.size) if is_batched(surrogate._oracle) else 1

    @property
    def price(self) -> float:
        calls = 2 if self._surrogate.gradient is not None else 1 + 2 * self._space.d
        return calls * self.value_price

    @property
    def value_price(self) -> float:
        return self._surrogate.cost / (self._meter.budget._prices[VALUES] or 1.0)

    def value(self, x: Array) -> float:
        return float(self._values(Points((x,), ""))[0])

    def gradient(self, x: Array, sizes: Array | None = None) -> Array:
        space, gradient = self._space, self._surrogate.gradient
        if gradient is not None:
            answer = self._call(1, gradient, space.outer(x), space.shape)
            return self._sign * space.inner_gradient(
                _vector("the surrogate's gradient", answer, space)
            )
        sizes = np.maximum(np.abs(x), 1.0) if sizes is None else sizes
        # A variable with a large origin is rounded more coarsely than its size says.
        reach = np.cbrt(space.epsilon * np.maximum(np.abs(x) / sizes, 1.0)) * sizes
        ahead, behind = x + reach, x - reach
        if space.box is not None:
            ahead, behind = np.minimum(ahead, space.box[1]), np.maximum(behind, space.box[0])
        ahead, behind = space.snap(ahead) - x, space.snap(behind) - x
        high, low = (
            self._values(Probes(x, Axes(space.d, np.arange(space.d), lengths), (1.0,), ()))
            for lengths in (ahead, behind)
        )
        return (high - low) / (ahead - behind)

    def _values(self, request: Request) -> Array:
        def values(points: Array) -> Array:
            return several_numbers(self._surrogate._oracle.values(points), len(points))

        answers = np.empty(request.size)
        for start in range(0, request.size, self._rows):
            stop = min(start + self._rows, request.size)
            points = self._space.points(request, start, stop)
            answers[start:stop] = self._call(stop - start, values, points, (stop - start,))
        return self._sign * answers

    def _call(
        self, count: int, function: Callable[[Array], Any], argument: Array, shape: tuple[int, ...]
    ) -> Any:
        self._meter.charge_surrogate(count, self._surrogate.cost)
        try:
            return function(argument)
        except Exception as error:
            failure = f"the surrogate failed: {type(error).__name__}: {error}"
            if self._skip is None:
                raise OracleError(failure) from error
            self._skip(failure)
            return np.full(shape, np.nan)


def read_priors(
    prior: Any, space: Space, meter: Meter, sign: float, skip: Skip | None
) -> tuple[list[Hint], list[SurrogateModel]]:
    """The priors that are only directions, and those that are models."""
    hints: list[Hint] = []
    models: list[SurrogateModel] = []
    for entry in _entries(prior, space):
        if isinstance(entry, Surrogate):
            models.append(SurrogateModel(entry, space, meter, sign, skip))
        else:
            hints.append(_hint(entry, space, sign))
    return hints, models


def _entries(prior: Any, space: Space) -> list[Any]:
    if prior is None:
        return []
    if isinstance(prior, np.ndarray) and prior.ndim and prior.shape[1:] == space.shape:
        return list(prior)
    if not isinstance(prior, (list, tuple)):
        return [prior]
    if any(isinstance(entry, Surrogate) or callable(entry) for entry in prior):
        return list(prior)
    one = prior and all(isinstance(entry, numbers.Number) for entry in prior)
    return [prior] if one or sum(map(np.size, prior)) == space.size else list(prior)


def _hint(prior: Any, space: Space, sign: float) -> Hint:
    """A prior stands for the objective's gradient, and is scaled as one."""

    def direction(x: Array) -> Array:
        answer = _checks.real_array("prior", prior(space.outer(x)), finite=False)
        if answer.size == 1 < space.size:
            raise ValueError(
                f"prior must have x0's shape {space.shape}, but it returned one number. If it is "
                "a cheap model of the objective, pass prior=pgzoo.Surrogate(f)"
            )
        slopes = space.inner_gradient(_vector("prior", answer, space))
        return slopes if sign > 0 else np.negative(slopes, out=slopes)

    if callable(prior):
        return direction
    fixed = sign * space.inner_gradient(_vector("prior", _checks.real_array("prior", prior), space))
    return lambda x: fixed


def read_projection(project: Any, space: Space) -> Callable[[Array], Array] | None:
    """The user's projection, alternated with the box until a point satisfies both."""
    if project is None:
        return None
    _checks.function("project", project)

    def confine(z: Array) -> Array:
        point = space.outer(z)
        for _ in range(_ALTERNATIONS):
            projected = _checks.real_array("what project returned", project(point))
            z = space.inner(_vector("what project returned", projected, space)).copy()
            if space.bounds is None:
                break
            point = space.outer(z)
            moved = np.max(np.abs(point.reshape(-1) - projected.reshape(-1)))
            z = space.inner(point).copy()
            if moved <= space.epsilon * np.max(np.abs(point)):
                break
        return z

    return confine


def _vector(name: str, value: Any, space: Space) -> Array:
    vector = _checks.real_array(name, value, finite=False)
    sides = [side for side in vector.shape if side > 1]
    if sides not in ([side for side in space.shape if side > 1], [space.size]):
        raise ValueError(f"{name} must have x0's shape {space.shape}, not {vector.shape}")
    return vector
