"""The trust-region loop that fits and constrained problems share.

A Jacobian is measured, and then steps of one call each are taken on a model that every call
corrects. The Jacobian is measured again when the steps gain much less for a call than the cycle as
a whole has done, or when the model promises nothing more.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from pgzoo._types import Array
from pgzoo.methods.composite import parameters as p
from pgzoo.methods.composite.differences import WrongBase
from pgzoo.methods.composite.linearisation import Linearisation
from pgzoo.methods.composite.noise import Base
from pgzoo.methods.composite.screen import Witness, relayed
from pgzoo.methods.composite.units import chosen_units, guessed_units
from pgzoo.methods.core.random_stream import RandomStream
from pgzoo.methods.core.requests import Asking, Points, Request
from pgzoo.methods.core.saved import Part
from pgzoo.methods.core.solver import Halt
from pgzoo.methods.core.task import Task
from pgzoo.methods.numerics.secant_model import SecantModel
from pgzoo.methods.numerics.vectors import norm
from pgzoo.oracles._ledger import SEARCH


class Trial(NamedTuple):
    """A point to try, the outputs that are predicted there, and the decrease that they promise."""

    x: Array
    outputs: Array
    decrease: float


class Descent(Part):
    """A subclass says what the outputs are worth, and proposes the steps."""

    _pooled = True
    """Whether the outputs are in one unit."""

    def __init__(self, task: Task, logarithmic: Array, witness: Witness, stream: int) -> None:
        d = task.d
        self._task, self._logarithmic, self._witness = task, logarithmic, witness
        self._exact: Callable[[Array], Array | None] | None = None
        """Gives the Jacobian, if it need not be measured."""
        self._steps_within = task.box or (np.full(d, -np.inf), np.full(d, np.inf))
        self.cause = ""
        """What to tell the user of its last verdict."""
        self.random = RandomStream(task)
        self.random.draws = stream
        self.x, self.start, self.units = np.zeros(d), np.zeros(d), np.ones(d)
        self.outputs: Array = np.zeros(d + 1)
        self.linearisation = Linearisation(d, self.random, witness, self._pooled)
        self.model = SecantModel(np.zeros((0, d)), np.zeros((d, d)))
        self.first_rises: Array | None = None
        self.known = self.calls = 0
        """Columns of the first Jacobian so far, and the calls until it is whole."""
        self.early = False
        """Whether to take steps before that."""
        self.radius = self.good_radius = p.FIRST_RADIUS * math.sqrt(d)
        self.due, self.fresh = True, False
        """Whether to measure next, and whether the Jacobian was measured at `x`."""
        self.cautious = False
        """Whether each step changes the variables by only a share of their present sizes."""
        self.gains: list[float] = []
        self.cycle_price = self.failures = 0

    # What a subclass provides

    def merit(self, outputs: Array) -> float:
        """What the steps lower."""
        raise NotImplementedError

    def sizes(self) -> Array:
        """Of the outputs: a change whose norm, over these, is one is a large one."""
        raise NotImplementedError

    def propose(self) -> Trial | None:
        """The model's best point in the trust region, unless it promises nothing measurable."""
        raise NotImplementedError

    def tolerance(self) -> float:
        """The decrease that cannot be told from none."""
        raise NotImplementedError

    def findings(self, x: Array, outputs: Array) -> dict[str, Any]:
        """What to report of the best point `x`, which has these `outputs`."""
        raise NotImplementedError

    def gain(self, before: Array, after: Array) -> float:
        """The progress from one point's outputs to another's, in a measure that adds up."""
        raise NotImplementedError

    def verdict(self) -> Asking[Halt | None]:
        """When a fresh model proposes nothing: why to stop, or `None` to go on."""
        raise NotImplementedError

    def learn(self, trial: Trial, outputs: Array, accepted: bool) -> None:
        """Correct the model by a call's `outputs`, before `x` moves."""
        raise NotImplementedError

    def adopt(self, jacobian: Array) -> None:
        """Take a Jacobian that is right at `x`."""
        self.model = SecantModel(jacobian, np.zeros((self._task.d, self._task.d)))

    # The loop

    def begin(self, x: Array, outputs: Array, *, early: bool) -> None:
        """Start at `x`."""
        d = self._task.d
        self.x, self.start, self.outputs, self.calls = x, x, outputs, 1
        self.units, self.early = guessed_units(self._task, x, self._logarithmic)[0], early
        self.model = SecantModel(np.zeros((len(outputs), d)), np.zeros((d, d)))

    def iterate(self) -> Asking[bool]:
        """Measure if that is due, and take one step. Whether a fresh model proposed none."""
        if self.due:
            yield from self.measure()
        if self.cautious:
            self.radius = min(self.radius, p.CAUTIOUS_RADIUS)
        trial = self.propose()
        if trial is None:
            self.due = not self.fresh
            return self.fresh
        (outputs,) = yield Points((trial.x,), SEARCH)
        self.calls += 1
        self._judge(trial, outputs)
        return False

    def measure(self, *, plain: bool = False) -> Asking[None]:
        """Measure the Jacobian, or the next columns of the first."""
        d, before = self._task.d, self.model.jacobian
        jacobian = None if self._exact is None else self._exact(self.x)
        self.cycle_price, self.gains = self.linearisation.price, []
        if jacobian is not None:
            self.known, self.cycle_price = d, 1
            self.linearisation.keep(self.base(), jacobian)
        while jacobian is None:
            try:
                if self.known < d:
                    jacobian = yield from self._grow()
                    if self.known < d:
                        return
                else:
                    jacobian = yield from self.linearisation.whole(self.base(), before, plain=plain)
                    self.fresh = True
            except WrongBase as refutation:
                self.outputs = refutation.outputs
        self.fresh = self.linearisation.at is self.x
        self.due, self.failures = False, 0
        self.radius = max(self.radius, self.good_radius)
        if self.fresh:
            self.adopt(jacobian)
        self._choose_units()

    def move(self, x: Array, outputs: Array) -> None:
        """Go to a point that was found in another way."""
        self.model = self.model.displaced((x - self.x) / self.units)
        self.fresh &= np.array_equal(x, self.x)
        self.x, self.outputs = self.x if self.fresh else x, outputs

    def restart(self, x: Array, outputs: Array) -> None:
        """Go there, and measure anew."""
        self.move(x, outputs)
        self.due, self.good_radius = not self.fresh, max(self.good_radius, p.WIDEST_SHARE)

    def shift(self, change: Array) -> None:
        """Add to the Jacobian, because the function has changed by a linear term."""
        self.model = SecantModel(self.model.jacobian + change, self.model.covariance)

    def is_beaten_by(self, outputs: Array) -> bool:
        """Whether a point with these is clearly better than the iterate."""
        return self.merit(outputs) < self.merit(self.outputs) - p.BEATEN * self.tolerance()

    @property
    def region(self) -> tuple[Array, Array]:
        """The box in which steps stay."""
        return self._steps_within

    @property
    def price(self) -> int:
        """The calls that a Jacobian takes."""
        return self.linearisation.price if self._exact is None else 1

    def base(self) -> Base:
        """The iterate, as a point round which to measure."""
        return Base(self._task, self.x, self.outputs, self.units, self.sizes())

    def noise(self) -> Array:
        """The noise in each output at the iterate."""
        return self.linearisation.level(self.base(), self.model.jacobian)

    def limits(self) -> tuple[Array, Array]:
        """The box, as scaled steps."""
        lower, upper = self._steps_within
        return (lower - self.x) / self.units, (upper - self.x) / self.units

    def reached(self, step: Array) -> Array:
        """The point at a scaled `step`, as the objective will get it. A bound is met exactly."""
        (low, high), (lower, upper) = self._steps_within, self.limits()
        x = np.where(step <= lower, low, np.where(step >= upper, high, self.x + step * self.units))
        return self._task.snap(self._task.clip(x))

    def _grow(self) -> Asking[Array]:
        """The columns up to the next call that is kept for a step: the (d / 2)th, and the dth."""
        d, stop = self._task.d, self._task.d
        for call, least in ((d, p.EARLY_FROM), (d // 2, p.HALFWAY_FROM)):
            if self.early and d >= least and self.calls + 1 < call:
                stop = self.known + call - 1 - self.calls
        columns, measuring = np.arange(self.known, min(stop, d)), self.linearisation
        if measuring.noise is None and len(columns) < d:  # noise takes a few calls to measure
            columns = columns[:1]
        entries = yield from relayed(measuring.first_columns(self.base(), columns), self._counted)
        rises = np.zeros_like(self.model.jacobian) if self.first_rises is None else self.first_rises
        self.first_rises = rises = rises.copy()
        rises[:, columns] = entries * measuring.steps[columns]
        self.model = self.model.measured(columns, entries)
        self.known, self.cycle_price, self.fresh = self.known + len(columns), d // 2, False
        if self.known == 1 < d:
            return (yield from self._grow())
        if self.known < d:
            self.due = False
            return self.model.jacobian
        jacobian = measuring.first_whole(self.base(), self.model.jacobian, rises)
        self.model, self.first_rises = SecantModel(jacobian, self.model.covariance), None
        self.cycle_price = measuring.price
        if not self.model.covariance.any():
            measuring.keep(self.base(), jacobian)
        return jacobian

    def _counted(self, request: Request) -> Asking[Array]:
        self.calls += request.size
        return (yield request)

    def _choose_units(self) -> None:
        strengths = np.linalg.norm(self.model.jacobian / self.sizes()[:, None], axis=0)
        guesses = guessed_units(self._task, self.start, self._logarithmic)
        guesses.append(guessed_units(self._task, self.x, self._logarithmic)[0])
        units = chosen_units(guesses, strengths)
        if self.cautious:
            least = p.CAUTIOUS_FLOOR * guesses[0]
            units = np.where(self._logarithmic, 1.0, np.maximum(np.abs(self.x), least))
        factor = float(np.exp(np.mean(np.log(self.units / units))))
        self.radius, self.good_radius = factor * self.radius, factor * self.good_radius
        self.units, self.model = (
            units,
            replace(self.model, covariance=factor**2 * self.model.covariance),
        )

    def _judge(self, trial: Trial, outputs: Array) -> None:
        step, was_fresh = (trial.x - self.x) / self.units, self.fresh
        length, stale = norm(step), self.model.stale_share(step)
        miss = norm((outputs - trial.outputs) / self.sizes())
        decrease = self.merit(self.outputs) - self.merit(outputs)
        accepted, ratio = decrease > 0, decrease / trial.decrease
        self.gains = [*self.gains, self.gain(self.outputs, outputs) if accepted else 0.0]
        self.failures = 0 if accepted else self.failures + 1
        if accepted or miss < p.EXPLOSION:
            self.learn(trial, outputs, accepted)
        if accepted:
            self.x, self.outputs, self.fresh = trial.x, outputs, False
        if ratio > p.GOOD:
            self.radius = max(self.radius, p.GROW * length)
        elif not (accepted or miss < p.EXPLOSION):
            self.radius = p.COLLAPSE * length
        elif ratio < p.POOR:
            self.radius = length * (p.SHRINK + (1 - p.SHRINK) * stale * p.LENIENT)
        if was_fresh or ratio > p.GOOD:
            self.good_radius = self.radius if was_fresh else max(self.radius, self.good_radius)
        self.due = not self.fresh and self._has_slowed()

    def _has_slowed(self) -> bool:
        window, gains = max(round(p.WINDOW * self.cycle_price), p.LEAST_WINDOW), self.gains
        if self.known < self._task.d:
            return gains[-1] <= p.EARLY_GAIN
        pace = sum(gains) / (len(gains) + self.cycle_price)
        return len(gains) >= window and sum(gains[-window:]) <= p.SLOW * pace * window
