"""One prior, as a source of many directions."""

from __future__ import annotations

import math

import numpy as np

from pgzoo._types import Array
from pgzoo.methods.core.random_stream import RandomStream
from pgzoo.methods.core.saved import Part
from pgzoo.methods.core.task import Task
from pgzoo.methods.guided import parameters as p
from pgzoo.methods.guided.allowance import Allowance
from pgzoo.methods.numerics.vectors import extent_of, norm, towards, unit


class Guide(Part):
    """The prior with this `number`, counting the task's hints and then its models."""

    def __init__(self, task: Task, random: RandomStream, allowance: Allowance, number: int) -> None:
        self._task, self._random, self._allowance = task, random, allowance
        hints = task.hints
        self._model = None if number < len(hints) else task.models[number - len(hints)]
        self._slopes = hints[number] if self._model is None else self._model.gradient
        self.sign = 1.0
        self.votes = 0
        """Steps down it that gained, less steps the other way that did."""
        self.is_random = self.is_fixed = False
        """Whether its answers differ at one point, and whether they agree at all points."""
        self.length = 0.0
        """A first step along it; zero until it has been examined."""
        self.distance = 0.0
        """How far off it is asked again, for a fresh direction."""
        self.mean: Array | None = None
        self.calls = 0
        """The running mean of its answers along the way, and their number."""

    @property
    def is_model(self) -> bool:
        return self._model is not None

    @property
    def affordable(self) -> float:
        """How many more times it may be asked now."""
        return math.inf if self._model is None else self._allowance.affordable(self._model)

    def at(self, x: Array) -> Array:
        """Its guess at the gradient; zero if that is not finite."""
        slopes = self._slopes(x)
        if not norm(slopes) < math.inf:
            return np.zeros(len(x))
        return slopes if self.sign > 0 else -slopes

    def along(self, x: Array, centred: bool) -> Array:
        """Its answer at a point of a walk; if `centred`, less the running mean of those.

        Near a minimum true gradients cancel, so that this mean is the prior's bias.
        """
        slopes, mean, self.calls = self.at(x), self.mean, self.calls + 1
        rate = max(p.MEAN_RATE, 1 / self.calls)
        self.mean = slopes if mean is None else towards(mean, slopes, rate)
        return slopes - mean if centred and mean is not None else slopes

    def vote(self, downhill: bool) -> None:
        """Take in a step that gained. Enough that went against the prior reverse its sign."""
        self.votes = min(self.votes + (1 if downhill else -1), p.MOST_VOTES)
        if not downhill and (self.is_fixed or self.votes <= -p.REVERSING_VOTES):
            self.sign, self.votes, self.mean, self.calls = -self.sign, 1, None, 0

    def value(self, x: Array) -> float:
        """The value of the model behind it, or NaN."""
        return math.nan if self._model is None else self.sign * self._model.value(x)

    def downhill(self, x: Array, slopes: Array) -> Array:
        """The unit vector against `slopes`, in the variables that the box leaves free."""
        if self._task.box is not None:
            slopes = np.where(self._task.blocked(x, -slopes), 0.0, slopes)
        return unit(slopes, -1.0)

    def nearby(self, x: Array, distance: float) -> Array:
        """Its answer at a random point at about this `distance`."""
        return self.at(self._task.confine(x + distance * self._random.direction("signs")))

    def difference(self, x: Array, slopes: Array) -> Array:
        """How its answer nearby differs from the `slopes` at `x`, other than in length.

        For a gradient that is the Hessian times a random vector, which favours steep directions.
        For a gradient on minibatches it is the noise, which does so too.
        """
        other, way = unit(self.nearby(x, self.distance)), unit(slopes)
        cosine = float(other @ way)
        if not self.is_random:
            change = np.clip(math.sqrt(p.DECORRELATION / max(1 - cosine, 1e-12)), 1 / 2, 2)
            self.distance = min(self.distance * float(change), p.FARTHEST * extent_of(x))
        way *= cosine
        other -= way
        return other

    def curvature(self, x: Array, slopes: Array, step: Array) -> float:
        """Along `step`, given the `slopes` at `x`. NaN if the step cannot be taken."""
        end = self._task.confine(x + step)
        del step  # at large d every vector counts
        if not (length := norm(end - x)):
            return math.nan
        change, end = self.at(end) - slopes, end - x
        return float(change @ unit(end)) / length

    def examine(self, x: Array, length: float) -> None:
        """Learn its kind, and shorten a first `length` until it no longer turns back there."""
        slopes = self.at(x)
        way = self.downhill(x, slopes)
        if self._model is None:  # a model's gradient may be dear, and its value is repeatable
            self.is_random = norm(self.at(x) - slopes) > p.SAME_ANSWER * norm(slopes)
        for cuts in range(int(min(p.FIRST_CUTS, self.affordable - 2))):
            ahead = self.at(self._task.confine(x + length * way))
            self.is_fixed = not cuts and bool(slopes.any()) and np.array_equal(ahead, slopes)
            if not float(ahead @ way) > p.TURNED_BACK * min(norm(slopes), norm(ahead)):
                break
            length /= p.FIRST_CUT
        self.length = length
        self.distance = 0.0 if self.is_random else p.FIRST_DISTANCE * extent_of(x)
