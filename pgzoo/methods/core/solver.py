"""The shape that every method has."""

from __future__ import annotations

import enum
import math
from typing import Any, NamedTuple

import numpy as np

from pgzoo._types import Array
from pgzoo.methods.core.random_stream import RandomStream
from pgzoo.methods.core.requests import Asking, value_at
from pgzoo.methods.core.saved import Part
from pgzoo.methods.core.task import Task
from pgzoo.methods.numerics.vectors import size_of
from pgzoo.oracles._ledger import SEARCH

_SURE = 3.0  # standard errors: one estimate in 700 is lower by chance
_RESCUE_TRIES = 64  # a region with values that covers a tenth of the directions is then found


class Halt(enum.Enum):
    """Why a method stops of its own accord."""

    CONVERGED = enum.auto()
    STALLED = enum.auto()
    OUTAGE = enum.auto()
    """The objective has stopped answering. The queries that it lost are worth asking again."""
    INFEASIBLE = enum.auto()
    FLAT = enum.auto()
    UNBOUNDED = enum.auto()
    NO_FINITE_VALUE = enum.auto()


class Estimate(NamedTuple):
    """The mean of some `samples` of a random objective at `x`, and its standard `error`."""

    x: Array
    value: float
    error: float
    samples: int

    @property
    def at_worst(self) -> float:
        """A bound that the true value is very unlikely to exceed."""
        if self.samples < 2:
            return math.inf
        # Cornish and Fisher's first correction for Student's distribution, doubled for few samples.
        return self.value + _SURE * (1 + (_SURE**2 + 1) / (2 * (self.samples - 1))) * self.error


class Solver(Part):
    """A method at work on a task."""

    def __init__(self, task: Task, x: Array) -> None:
        self._task = task
        self.random = RandomStream(task)
        self.x = x
        """The iterate."""

    def begin(self, value: Any) -> Asking[Halt | None]:
        """Take in the answer at the start: a float, a vector, or `None` without values."""
        raise NotImplementedError

    def iterate(self) -> Asking[Halt | None]:
        """Make one iteration. Only a few in a row may ask for no query."""
        raise NotImplementedError

    def estimate(self) -> Estimate | None:
        """The point and value to report, if the lowest value seen is not the right one."""
        return None

    @property
    def value(self) -> float:
        """The value at the iterate, for an engine under a supervisor."""
        raise NotImplementedError

    @property
    def has_sound_model(self) -> bool:
        """Whether it steps by a surrogate that has proved sound."""
        return False

    @property
    def noise(self) -> float:
        """The deviation of the values that it has measured, beyond rounding. NaN until then."""
        return 0.0

    def lengths(self) -> Array:
        """What it takes for the size of each variable."""
        return np.maximum(np.abs(self.x), 1.0)

    def remarks(self) -> list[str]:
        """What the user should know of the run, beside its status."""
        return []

    def findings(self, x: Array, answer: Array | None) -> dict[str, Any]:
        """Plain data on the best point `x`, given its vector `answer`. See `run/_findings.py`."""
        return {}

    @property
    def in_doubt(self) -> bool:
        """Whether its last answers may be an outage's, which a checkpoint must not build on."""
        return False

    def _find_finite(self, value: float) -> Asking[float]:
        """Move to a point with a finite value, if `value` is not one, looking ever further off."""
        size = size_of(self.x)
        for attempt in range(_RESCUE_TRIES):
            if math.isfinite(value):
                break
            # From a millionth of the size upwards, and then at a tenth, one and ten by turns.
            reach = size * 10.0 ** min(attempt / 2 - 6, attempt % 3 - 1)
            point = self._task.confine(self.x + reach * self.random.direction())
            value = yield from value_at(point, SEARCH)
            if math.isfinite(value):
                self.x = point
        return value


class Method:
    """A method's settings. The classes that users see are frozen dataclasses of this."""

    def _solver(self, task: Task, x: Array) -> Solver:
        """Start on `task`, or raise `ValueError` if the settings do not fit it."""
        raise NotImplementedError
