"""What a method knows about its problem, and the shape that every method has."""

from __future__ import annotations

import enum
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from pgzoo._types import Array
from pgzoo.kernels._basis import Basis, draw
from pgzoo.methods._requests import Asking, value_at
from pgzoo.oracles._ledger import SEARCH
from pgzoo.oracles._stack import Stack

_RESCUE_TRIES = 64


class Model(Protocol):
    """A surrogate, in the method's variables."""

    @property
    def price(self) -> float:
        """The cost of a value and a gradient, in queries."""

    def value(self, x: Array) -> float: ...

    def gradient(self, x: Array, sizes: Array | float = 1.0) -> Array:
        """If by differences, their steps are shares of the variables' `sizes`."""


@dataclass(frozen=True)
class Task:
    """A minimisation over `d` free variables, flat, in float64 and of typical size one."""

    d: int
    seed: int
    oracle: Stack
    epsilon: float
    """The rounding of the float type in which points reach the objective."""
    snap: Callable[[Array], Array]
    """Rounds a point as that float type does."""
    limit: float
    """The norm beyond which a point risks overflow."""
    box: tuple[Array, Array] | None
    project: Callable[[Array], Array] | None
    """The user's projection followed by the box."""
    hints: Sequence[Callable[[Array], Array]]
    """Priors that are only a direction."""
    models: Sequence[Model]
    has_target: bool

    def clip(self, x: Array) -> Array:
        """The nearest point to `x` in the box."""
        return x if self.box is None else np.minimum(np.maximum(x, self.box[0]), self.box[1])

    def inward(self, x: Array, offset: Array, at: Array | slice = slice(None)) -> Array:
        """`offset` with entries reversed or shortened to keep `x[at] + offset` in the box."""
        if self.box is None:
            return offset
        above, below = self.box[1][at] - x[at], x[at] - self.box[0][at]
        length = np.abs(offset)
        fits = np.where(offset > 0, above, below) >= length
        roomier = np.where(above >= below, np.minimum(length, above), -np.minimum(length, below))
        return np.where(fits, offset, roomier)

    def confine(self, x: Array) -> Array:
        """`x` made feasible."""
        return self.clip(x) if self.project is None else self.project(x)

    def priors(self, x: Array) -> list[Array]:
        """Every prior's direction at `x`."""
        return [hint(x) for hint in self.hints] + [model.gradient(x) for model in self.models]


class Halt(enum.Enum):
    """Why a method stops of its own accord."""

    CONVERGED = enum.auto()
    FLAT = enum.auto()
    UNBOUNDED = enum.auto()
    NO_FINITE_VALUE = enum.auto()


class Part:
    """Something with state that a checkpoint saves.

    Attributes without a leading underscore are that state: numbers, arrays, `None`, lists of
    these, and other parts. They all exist after `__init__`. A run whose checkpoint has other
    attributes, or another `_revision`, starts its method afresh from the best point.
    """

    _revision = 1
    """Raise it in a class whose state keeps its names but changes its meaning."""


class Chance(Part):
    """The run's randomness: a function of the seed and a count of the draws so far."""

    def __init__(self, task: Task) -> None:
        self._task = task
        self.draws = 0

    def basis(self, kind: str, q: int, priors: Sequence[Array] = ()) -> Basis:
        """The `priors` and `q` random directions."""
        self.draws += 1
        return draw(kind, self._task.seed, self.draws, self._task.d, q, priors)

    def direction(self, kind: str = "sphere") -> Array:
        """One random unit vector."""
        return self.basis(kind, 1).directions(0, 1)[0]

    def generator(self) -> np.random.Generator:
        """A fresh generator, for what is not a direction."""
        self.draws += 1
        return np.random.default_rng([self._task.seed, self.draws])

    def blur(self, slopes: Array) -> Array:
        """`slopes` with the error that the user asked `Perturbed` to add."""
        for error in self._task.oracle.slope_errors:
            slopes = error._distort(slopes, self.draws)
            self.draws += len(slopes)
        return slopes


class Solver(Part):
    """A method at work on a task."""

    def __init__(self, task: Task, x: Array) -> None:
        self._task = task
        self.chance = Chance(task)
        self.x = x
        """The iterate."""

    def begin(self, value: float | None) -> Asking[Halt | None]:
        """Take in the value at the start, or `None` if the oracle gives no values."""
        raise NotImplementedError

    def iterate(self) -> Asking[Halt | None]:
        """Make one iteration. Only a few in a row may ask for no query."""
        raise NotImplementedError

    def _find_footing(self, value: float) -> Asking[float]:
        """Move to a point with a finite value, if `value` is not one, looking ever further off."""
        size = size_of(self.x)
        for attempt in range(_RESCUE_TRIES):
            if math.isfinite(value):
                break
            reach = size * 10.0 ** min(attempt / 2 - 6, attempt % 3 - 1)
            point = self._task.confine(self.x + reach * self.chance.direction())
            value = yield from value_at(point, SEARCH)
            if math.isfinite(value):
                self.x = point
        return value


class Method:
    """A method's settings. The classes that users see are frozen dataclasses of this."""

    def _solver(self, task: Task, x: Array) -> Solver:
        """Start on `task`, or raise `ValueError` if the settings do not fit it."""
        raise NotImplementedError


def norm(vector: Array) -> float:
    """The Euclidean norm, also where the squares would overflow or vanish."""
    square = float(vector.dot(vector))
    if 1e-280 < square < math.inf:
        return math.sqrt(square)
    largest = float(np.max(np.abs(vector), initial=0.0))
    if not 0 < largest < math.inf:
        return largest
    return largest * math.sqrt(float(np.sum(np.square(vector / largest))))


def size_of(x: Array) -> float:
    """The length against which steps from `x` are measured."""
    return max(1.0, norm(x))
