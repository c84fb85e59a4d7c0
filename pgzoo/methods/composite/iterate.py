"""The iterate, and what is known there: its outputs, their Jacobian and noise, and the units."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pgzoo._types import Array
from pgzoo.methods.composite import parameters as p
from pgzoo.methods.composite.differences import WrongBase
from pgzoo.methods.composite.linearisation import Linearisation
from pgzoo.methods.composite.noise import Base
from pgzoo.methods.composite.screen import Witness, relayed
from pgzoo.methods.composite.units import chosen_units, guessed_units
from pgzoo.methods.core.random_stream import RandomStream
from pgzoo.methods.core.requests import Asking, Request
from pgzoo.methods.core.saved import Part
from pgzoo.methods.core.task import Task
from pgzoo.methods.numerics.secant_model import SecantModel
from pgzoo.methods.numerics.vectors import norm


class Iterate(Part):
    """Measures Jacobians, the first of them a block at a time. Steps are in `units`."""

    _pooled = True
    """Whether the outputs are in one unit."""

    def __init__(self, task: Task, logarithmic: Array, witness: Witness, stream: int) -> None:
        d = task.d
        self._task, self._logarithmic = task, logarithmic
        self._exact: Callable[[Array], Array | None] | None = None
        """Gives the Jacobian, if it need not be measured."""
        self._steps_within = task.box or (np.full(d, -np.inf), np.full(d, np.inf))
        self.random = RandomStream(task)
        self.random.draws = stream
        self.x, self.start, self.units = np.zeros(d), np.zeros(d), np.ones(d)
        self.outputs: Array = np.zeros(d + 1)
        self.linearisation = Linearisation(d, self.random, witness, self._pooled)
        self.model = SecantModel(np.zeros((0, d)), np.zeros((d, d)))
        self.first_rises: Array | None = None
        self.known = self.calls = 0
        """Columns of the first Jacobian so far; and the calls for it and for steps."""
        self.early = False
        """Whether to take steps before that is whole."""
        self.radius = self.good_radius = p.FIRST_RADIUS * math.sqrt(d)
        """The trust region's, and that which a fresh Jacobian would deserve."""
        self.due, self.fresh = True, False
        """Whether to measure next, and whether the Jacobian was measured at `x`."""
        self.bent_at, self.bent_over = self.x, 0.0
        """Where the curvature was last measured, and over how many units."""
        self.cautious = False
        """Whether each step changes the variables by only a share of their present sizes."""
        self.gains: list[float] = []
        """Of each step since the last Jacobian."""
        self.cycle_price = self.failures = 0
        """The calls that it took, and the steps in a row that have failed."""

    def sizes(self) -> Array:
        """Of the outputs: a change whose norm, over these, is one is a large one."""
        raise NotImplementedError

    def known_columns(self) -> Array | None:
        """The variables whose slopes the next Jacobian may take from the model."""
        return None

    def adopt(self, jacobian: Array) -> None:
        """Take a Jacobian that is right at `x`."""
        self.model = SecantModel(jacobian, np.zeros((self._task.d, self._task.d)))

    def begin(self, x: Array, outputs: Array, *, early: bool) -> None:
        """Start at `x`."""
        d = self._task.d
        self.x, self.start, self.outputs, self.calls = x, x, outputs, 1
        self.units, self.early = guessed_units(self._task, x, self._logarithmic)[0], early
        self.model = SecantModel(np.zeros((len(outputs), d)), np.zeros((d, d)))

    def measure(self, *, plain: bool = False) -> Asking[None]:
        """Measure the Jacobian, or the next columns of the first."""
        d, before = self._task.d, self.model.jacobian
        jacobian = None if self._exact is None else self._exact(self.x)
        known = None if plain else self.known_columns()
        self.gains = []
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
                    jacobian = yield from self.linearisation.whole(
                        self.base(), before, plain, known
                    )
                    self.cycle_price = self.linearisation.price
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

    @property
    def region(self) -> tuple[Array, Array]:
        """The box in which steps stay."""
        return self._steps_within

    @property
    def price(self) -> int:
        """The calls that a Jacobian takes."""
        return self.linearisation.price if self._exact is None else 1

    def note_curvature(self, move: Array, miss: Array) -> None:
        """From the `miss` of a fresh Jacobian: the curvature that difference steps allow for."""
        sizes = self.sizes()
        bend = max(norm(miss / sizes) - 2 * norm(self.noise() / sizes), 0.0)
        response = np.linalg.norm(self.model.jacobian * move / sizes[:, None])
        length, known = float(np.abs(move / self.units).max()), self.linearisation.curvature
        curvature = float(np.nan_to_num(2 * bend / (response * length), posinf=1.0))
        # Curvature does not grow as the step shrinks. Jumps that no table has met yet seem to.
        near = np.abs((self.x - self.bent_at) / self.units).max() < p.SAME_GROUND * self.bent_over
        shorter = near and not self._task.rounds and p.SHORTER * length < self.bent_over
        if self._pooled and shorter and curvature > p.SHORTER * known:
            return
        self.linearisation.curvature = max(curvature, p.LEAST_CURVATURE)
        self.bent_at, self.bent_over = self.x, length

    def base(self) -> Base:
        """The iterate, as a point round which to measure."""
        return Base(self._task, self.x, self.outputs, self.units, self.sizes())

    def noise(self) -> Array:
        """The noise in each output at the iterate."""
        return self.linearisation.level(self.base(), self.model.jacobian)

    def is_noisy(self) -> bool:
        """Whether there is more of it than rounding."""
        return self.linearisation.is_noisy(self.base(), self.model.jacobian)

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
        looking = measuring.noise is None
        entries = yield from relayed(measuring.first_columns(self.base(), columns), self._counted)
        columns = columns[: entries.shape[1]]
        rises = np.zeros_like(self.model.jacobian) if self.first_rises is None else self.first_rises
        self.first_rises = rises = rises.copy()
        rises[:, columns] = entries * measuring.steps[columns]
        self.model = self.model.measured(columns, entries)
        self.known, self.cycle_price, self.fresh = self.known + len(columns), d // 2, False
        if looking and self.known < d:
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

    def _best_units(self, guesses: list[Array]) -> Array:
        strengths = np.linalg.norm(self.model.jacobian / self.sizes()[:, None], axis=0)
        return chosen_units(guesses, strengths)

    def _choose_units(self) -> None:
        guesses = guessed_units(self._task, self.start, self._logarithmic)
        guesses.append(guessed_units(self._task, self.x, self._logarithmic)[0])
        units = self._best_units(guesses)
        if self.cautious:
            least = p.CAUTIOUS_FLOOR * guesses[0]
            units = np.where(self._logarithmic, 1.0, np.maximum(np.abs(self.x), least))
        factor = float(np.exp(np.mean(np.log(self.units / units))))
        self.radius, self.good_radius = factor * self.radius, factor * self.good_radius
        self.units, self.model = (
            units,
            replace(self.model, covariance=factor**2 * self.model.covariance),
        )
