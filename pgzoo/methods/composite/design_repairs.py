"""Two things that a constrained descent does between its steps.

**Landing.** Steps approach curved constraints from outside, but the user gets the best feasible
point. So before each new Jacobian, a few calls go to the nearest one.

**Kinks.** An output such as a maximum of stresses has no curvature to learn. It shows itself by a
miss that grows like the step, not its square. From then on it is modelled as the maximum of its
recent linearisations, as in a bundle method, and a step that fails on it adds another, until
they all agree. In units that are far too wide every bend looks like a kink, so those are narrowed.
"""

from __future__ import annotations

import numpy as np

from pgzoo._types import Array
from pgzoo.methods.composite import parameters as p
from pgzoo.methods.composite.descent import Trial
from pgzoo.methods.composite.design import DesignSteps
from pgzoo.methods.composite.differences import WrongBase
from pgzoo.methods.composite.screen import Witness
from pgzoo.methods.core.requests import Asking, Points
from pgzoo.methods.core.task import Task
from pgzoo.methods.numerics.quadratic_program import solve_program
from pgzoo.oracles._ledger import CALIBRATION, SEARCH


class DesignRepairs(DesignSteps):
    """The steps, with landings and kinks."""

    def __init__(self, task: Task, logarithmic: Array, witness: Witness, stream: int) -> None:
        super().__init__(task, logarithmic, witness, stream)
        self.best_value = np.inf
        """Of the feasible iterates."""
        self.failed: list[Array] = []
        """The last step's point and outputs, if it failed on a fresh Jacobian."""
        self.tested = False
        """Whether this Jacobian has had its test for kinks."""
        self.jumpy = np.zeros(0, bool)
        self.least_violation, self.idle = np.inf, 0
        """That of any iterate, and the Jacobians since it or the best value clearly fell."""
        self.narrowed = False
        """Whether the start has turned out to be a far origin, and no guide to the units."""

    def begin(self, x: Array, outputs: Array, *, early: bool) -> None:
        super().begin(x, outputs, early=early)
        self.jumpy = np.zeros(len(outputs), bool)

    def iterate(self) -> Asking[bool]:
        self._note_progress()
        if self.due and self.gains and self.merit(self.outputs) < self.best_value:
            yield from self.land(min(1 + int(p.LANDING * self.price), p.LANDING_CALLS))
        failed, self.failed = self.failed, []
        if failed:
            yield from self._after_failure(*failed)
        if self.idle < p.IDLE:
            return (yield from super().iterate())
        if self.due or not self.fresh:
            yield from self.measure()
        return True

    def _note_progress(self) -> None:
        violation, value = self.max_violation(self.outputs), float(self.outputs[0])
        if self.is_feasible(self.outputs):
            self.idle *= not value < self.best_value - p.CRITICAL * self.tolerance()
            self.best_value = min(self.best_value, value)
        elif violation < (1 - p.SHARP) * self.least_violation:
            self.least_violation, self.idle = violation, 0

    def measure(self, *, plain: bool = False) -> Asking[None]:
        self._note_progress()
        self.tested, self.idle = False, self.idle + 1
        self.shapes.unmark(self.shapes.calm(self.units, self.scales))
        self.mark_kinked((self.shapes.turns >= p.TURNS) & (self.multipliers != 0))
        if self.shapes.kinked.any() and self._exact is None:
            # Steps end right on a kink, where differences would mix the slopes of two pieces.
            shares = self.random.generator().uniform(-p.BESIDE, p.BESIDE, self._task.d)
            x = self.x + self.base().offsets(shares * self.linearisation.steps)
            (outputs,) = yield Points((x,), CALIBRATION)
            if np.isfinite(outputs).all():
                self.adopt((yield from self._piece_at(x, outputs)))
                self.fresh, self.due, self.gains, self.failures = True, False, [], 0
                self.radius = max(self.radius, self.good_radius)
                return
        yield from super().measure(plain=plain)

    def shift(self, change: Array) -> None:
        super().shift(change)
        self.best_value, self.least_violation, self.idle = np.inf, np.inf, 0

    def land(self, calls: int) -> Asking[None]:
        """Take the shortest steps to a feasible point, with at most so many `calls`."""
        for _ in range(calls):
            worst = self.worst(self.outputs)
            if self.is_feasible(self.outputs) or not self.consistent or worst > p.LANDABLE:
                return
            x = self._nearest(worst)
            if x is None or np.array_equal(x, self.x):
                return
            (outputs,) = yield Points((x,), SEARCH)
            nearer = self.worst(outputs) < worst or self.is_feasible(outputs)
            if np.isfinite(outputs).all():
                self.learn(Trial(x, outputs, 0.0), outputs, nearer)
            if not nearer:
                return
            self.x, self.outputs, self.fresh = x, outputs, False

    def test_for_kinks(self, x: Array, outputs: Array) -> Asking[None]:
        """Given the `outputs` a short step away, see how their miss grows over a longer one."""
        near, self.tested = self._sharp_misses(x, outputs), True
        far_x = self.reached(p.FURTHER * (x - self.x) / self.units)
        stretch = self.length((far_x - self.x) / self.units) / self.length(
            (x - self.x) / self.units
        )
        if not (near * ~self.shapes.kinked).any() or stretch < p.FURTHER / 2:
            return
        (far,) = yield Points((far_x,), CALIBRATION)
        growth = self._sharp_misses(far_x, far, 0.0) / np.where(near > 0, near, np.nan)
        self.jumpy = self.jumpy | (np.abs(growth - 1) < p.JUMP)
        self.mark_kinked((growth > stretch**0.5) & (growth < stretch**p.KINK_POWER))

    def mark_kinked(self, outputs: Array) -> None:
        """Model the `outputs` that are marked by pieces, starting with the present one."""
        outputs = outputs & ~((np.arange(len(outputs)) - 1) % len(outputs) < self.equalities)
        if (outputs & ~self.shapes.kinked).any():
            self.shapes.kinked = self.shapes.kinked | outputs
            self.shapes.forget()  # the kink has spoilt its multiplier too
            self.due, self.good_radius = True, max(self.good_radius, p.FRESH_BOX)

    def learn(self, trial: Trial, outputs: Array, accepted: bool) -> None:
        poor = not accepted and trial.decrease > 0
        self.failed = [trial.x, outputs, trial.outputs] if poor and self.fresh else []
        super().learn(trial, outputs, accepted)

    def _best_units(self, guesses: list[Array]) -> Array:
        units = super()._best_units(guesses)
        if not self.narrowed:
            return units
        way = np.abs((self.x - self.start) / units).max()
        return np.minimum(units, np.maximum(p.FURTHER * way * units, 1.0))

    def _choose_units(self) -> None:
        way, old = np.abs((self.x - self.start) / self.units).max(), self.units
        narrow = not self.narrowed and way > 0 and max(way, self.good_radius) < p.CRAMPED
        if narrow := narrow and old.max() > 1 / p.CRAMPED:
            self.narrowed, self.first_scales = True, np.zeros(0)
            self.jumpy = np.zeros_like(self.jumpy)
            self.shapes.unmark(np.ones_like(self.jumpy))
        super()._choose_units()
        if narrow:
            self.linearisation.curvature = 1.0

    def _after_failure(self, x: Array, outputs: Array, predicted: Array) -> Asking[None]:
        step, matter = (x - self.x) / self.units, self._matter(outputs)
        level = self.level() & (outputs > self.outputs)  # as max(0, c) is
        self.mark_kinked(level & matter & self.shapes.compared)
        excess = (outputs - predicted) / self.scales * (self.shapes.kinked & matter & ~self.jumpy)
        if excess.max() > p.SHARP * self.length(step) and self._exact is None:
            jacobian = yield from self._piece_at(x, outputs)
            self.jumpy = self.jumpy | ((excess > 0) & level & ~jacobian.any(axis=1))
            self.radius = max(self.radius, p.KINK_SHRINK * self.length(step))
        elif not self.tested and self.length(step) < p.SHORT:
            yield from self.test_for_kinks(x, outputs)

    def _piece_at(self, x: Array, outputs: Array) -> Asking[Array]:
        base = self.base()._replace(x=x, outputs=outputs)
        try:
            jacobian = yield from self.linearisation.whole(base, self.model.jacobian, True)
        except WrongBase as refutation:
            return (yield from self._piece_at(x, refutation.outputs))
        self.shapes.take_piece(x, outputs, jacobian)
        return jacobian

    def _matter(self, outputs: Array) -> Array:
        """The objective, and the inequalities that these `outputs` break."""
        matter = outputs > 0
        matter[: 1 + self.equalities], matter[0] = False, True
        return matter

    def _sharp_misses(self, x: Array, outputs: Array, least: float = p.SHARP) -> Array:
        """By how much outputs that matter exceed their tangents, where that is a kink's worth."""
        move, measuring = x - self.x, self.linearisation
        misses = outputs - self.outputs - self.model.jacobian @ move
        luck = p.ZERO * self.noise() * (1 + np.linalg.norm(move / measuring.steps))
        luck += p.NEWS * self.scales * (measuring.errors @ np.abs(move / self.units))  # their bias
        sharp = misses > least * self.slopes() * self.length(move / self.units) + luck
        return np.where(sharp & (self._matter(outputs) | (least == 0)), misses, 0.0)

    def _nearest(self, worst: float) -> Array | None:
        """By the linear models, and a little inside if there is room, since they are not exact."""
        problem, reach = self.problem(), self.good_radius + p.FURTHER * worst
        jacobian = problem.jacobian.copy()
        inside = np.where(jacobian.any(axis=1), p.INSIDE, 0.0)
        jacobian[0], inside[: 1 + self.equalities] = 0.0, 0.0
        lower, upper = (side.clip(-reach, reach) / worst for side in self.limits())
        cuts = problem.cuts and problem.cuts._replace(
            values=np.where(problem.cuts.outputs, problem.cuts.values / worst + p.INSIDE, -np.inf)
        )
        for margins in (inside, 0.0):
            values = problem.values / worst + margins
            found = solve_program(
                np.eye(len(lower)), values, jacobian, self.equalities, (lower, upper), cuts
            )
            if found is not None and found.consistent:
                return self.reached(found.step * worst)
        return None
