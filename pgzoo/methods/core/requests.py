"""What a method may ask for. It yields a request and is sent an answer for each query in it.

An answer is a number, or a row if the oracle gives vectors. That of a failed query is NaN.

Requests describe their points and do not hold them, so that a long batch can be made a few rows at
a time. Nobody changes an array after putting it in a request.
"""

from __future__ import annotations

from collections.abc import Generator, Sequence
from typing import Protocol, TypeAlias, TypeVar

import numpy as np

from pgzoo._types import Array
from pgzoo.methods.numerics.path import Point
from pgzoo.oracles._ledger import BASE, DERIVATIVES, VALUES, Purposes

_FEW_ROWS = 8  # for so many, a loop is faster than index arrays


class Directions(Protocol):
    """A set of directions: a kernel's `Basis`, `Axes` or `Multiples`."""

    @property
    def size(self) -> int: ...

    def probes(self, x: Array, step: float, start: int, stop: int, out: Array) -> None:
        """Write `x + step * direction` into `out`, for the directions `start` to `stop`."""

    def directions(self, start: int, stop: int) -> Array:
        """The directions `start` to `stop`, as the rows of a fresh array."""


class Axes:
    """Coordinate axes, each with a length of its own."""

    def __init__(self, d: int, indices: Array, lengths: Array) -> None:
        self.d, self.indices, self.lengths = d, indices, lengths
        self.size = len(indices)

    def probes(self, x: Array, step: float, start: int, stop: int, out: Array) -> None:
        out[:] = x
        if stop - start <= _FEW_ROWS:
            for row, index in enumerate(self.indices[start:stop].tolist()):
                out[row, index] = x.item(index) + step * self.lengths.item(start + row)
        else:
            indices = self.indices[start:stop]
            out[np.arange(stop - start), indices] = x[indices] + step * self.lengths[start:stop]

    def directions(self, start: int, stop: int) -> Array:
        out = np.empty((stop - start, self.d))
        self.probes(np.zeros(self.d), 1.0, start, stop, out)
        return out


class Multiples:
    """Several multiples of one vector, or a multiple of each row of a matrix."""

    def __init__(self, vector: Array, factors: Sequence[float] | Array) -> None:
        self.vector, self.factors = vector, np.asarray(factors, float)
        self.size = len(self.factors)

    def probes(self, x: Array, step: float, start: int, stop: int, out: Array) -> None:
        moves = self.directions(start, stop, out if out.dtype == np.float64 else None)
        if step != 1:
            moves *= step
        np.add(x, moves, out=out)

    def directions(self, start: int, stop: int, out: Array | None = None) -> Array:
        rows = self.vector if self.vector.ndim == 1 else self.vector[start:stop]
        return np.multiply(self.factors[start:stop, None], rows, out=out)


class Request:
    """Some queries of one kind, and what they are for."""

    __slots__ = ("feasible", "purposes", "size")
    kind = VALUES
    samples: Array | None = None
    """For an oracle that takes a sample, each query's. By default, each has one of its own."""
    size: int
    purposes: Purposes
    feasible: int
    """How many of the first points obey `project`. Only those can be a constrained run's best."""

    def fill(self, start: int, stop: int, out: Array) -> None:
        """Write the points `start` to `stop` into the rows of `out`."""
        raise NotImplementedError


class Points(Request):
    """The values at some given points."""

    __slots__ = ("points",)

    def __init__(self, points: Sequence[Array], purpose: str, *, feasible: bool = True) -> None:
        self.points = points
        self.size = len(points)
        self.purposes = ((purpose, self.size),)
        self.feasible = self.size if feasible else 0

    def fill(self, start: int, stop: int, out: Array) -> None:
        for row in range(start, stop):
            out[row - start] = self.points[row]


class Probes(Request):
    """The values at `x + step * direction`, for each of `steps` in turn; at `x` first if `base`."""

    __slots__ = ("base", "directions", "steps", "x")

    def __init__(
        self,
        x: Array,
        directions: Directions,
        steps: Sequence[float],
        purposes: Purposes,
        *,
        base: bool = False,
        feasible: bool = True,
    ) -> None:
        self.x, self.directions, self.steps, self.base = x, directions, steps, int(base)
        self.size = base + directions.size * len(steps)
        self.purposes = ((BASE, self.base), *tuple(purposes) * len(steps))
        self.feasible = base and feasible

    def fill(self, start: int, stop: int, out: Array) -> None:
        first, count = self.base, self.directions.size
        if start < first:
            out[0] = self.x
            out, start = out[1:], first
        while start < stop:
            turn, low = divmod(start - first, count)
            if low + stop - start <= count:
                self.directions.probes(self.x, self.steps[turn], low, low + stop - start, out)
                return
            self.directions.probes(self.x, self.steps[turn], low, count, out[: count - low])
            out, start = out[count - low :], start + count - low


class OnSamples(Request):
    """A request for values on given `samples`: whole numbers, which several queries may share."""

    def __init__(self, request: Request, samples: Array) -> None:
        self._request, self.samples = request, samples
        self.size, self.purposes, self.feasible = request.size, request.purposes, request.feasible

    def fill(self, start: int, stop: int, out: Array) -> None:
        self._request.fill(start, stop, out)


class Refutation(Request):
    """Asks for nothing. It says that some `readings` were wrong, and which is the lowest left."""

    def __init__(self, readings: list[float], lowest: Point, answer: Array | None = None) -> None:
        self.readings, self.lowest = readings, lowest
        self.answer = answer
        """If answers are vectors, that at the lowest point."""
        self.size, self.purposes, self.feasible = 0, (), 0


class Derivatives(Request):
    """The derivatives at `x` along some directions."""

    __slots__ = ("directions", "x")
    kind = DERIVATIVES

    def __init__(self, x: Array, directions: Directions, purposes: Purposes) -> None:
        self.x, self.directions, self.purposes = x, directions, purposes
        self.size = directions.size
        self.feasible = 0


_T = TypeVar("_T")
Asking: TypeAlias = Generator[Request, Array, _T]
"""A computation that asks for queries along the way, and then returns a `_T`."""


def on_sample(script: Asking[_T], sample: int) -> Asking[_T]:
    """Run `script` with all its queries on one `sample`."""
    try:
        request = next(script)
        while True:
            request = script.send((yield OnSamples(request, np.full(request.size, sample))))
    except StopIteration as end:
        return end.value


def value_at(x: Array, purpose: str, *, feasible: bool = True) -> Asking[float]:
    """Ask for one value. Whatever is not finite comes back as infinity."""
    value: float = (yield Points((x,), purpose, feasible=feasible)).item(0)
    return value if value - value == 0 else np.inf
