"""Whether a fit has converged.

Gauss-Newton can show a minimum where the residuals have vanished, or where a Jacobian from both
sides promises no decrease, no axis curves down, and no direction without slope leads lower. Where
it cannot, as on a kink, a wall or a plateau, the fit says that it has stalled. Its supervisor then
lets the smooth engine examine the point.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from pgzoo._types import Array
from pgzoo.methods.composite import parameters as p
from pgzoo.methods.composite.descent import Trial
from pgzoo.methods.composite.fit import FitSteps
from pgzoo.methods.composite.fit_errors import errors_at
from pgzoo.methods.composite.screen import Witness
from pgzoo.methods.composite.units import guessed_units
from pgzoo.methods.core.requests import Asking, Points
from pgzoo.methods.core.solver import Halt
from pgzoo.methods.core.task import Task
from pgzoo.methods.numerics.covariance import Spectrum, spectrum
from pgzoo.methods.numerics.vectors import norm
from pgzoo.oracles._ledger import VERIFICATION

_FAR = 1e6
"""A radius that holds back no step."""


class Fit(FitSteps):
    """A fit's steps, with its verdict."""

    def __init__(self, task: Task, logarithmic: Array, witness: Witness, stream: int) -> None:
        super().__init__(task, logarithmic, witness, stream)
        self.first_value, self.rank = 0.0, 0
        """The loss at the start, and the highest rank that a Jacobian has had."""
        self.first_outputs: Array | None = None
        """Those at the start, until the fit has gone back there."""
        self.checked_at = np.inf
        """The loss when the noise was last measured for a verdict."""
        self.milestone, self.passed_at = np.inf, 0
        """The loss when it last fell clearly, and the calls until then."""

    def begin(self, x: Array, outputs: Array, *, early: bool) -> None:
        super().begin(x, outputs, early=early)
        self.first_value, self.first_outputs = self.merit(outputs), outputs

    def iterate(self) -> Asking[bool]:
        if (value := self.merit(self.outputs)) < (1 - p.CRAWL) * self.milestone:
            self.milestone, self.passed_at = value, self.calls
        if self.first_outputs is not None and self._is_lost():
            self._start_again()
        return super().iterate()

    def restart(self, x: Array, outputs: Array) -> None:
        super().restart(x, outputs)
        self.cautious = False

    def propose(self, radius: float | None = None) -> Trial | None:
        return None if self._has_vanished() else super().propose(radius)

    def adopt(self, jacobian: Array) -> None:
        first = not self.previous
        super().adopt(jacobian)
        if first:
            self.rank = max(self.rank, int(self._spectrum(jacobian).resolved.sum()))

    def conclude(self) -> Asking[Halt | None]:
        halt = yield from self._verdict()
        if halt is Halt.CONVERGED and self.first_outputs is not None and self._has_drifted():
            self._start_again()
            return None
        if halt is Halt.STALLED and self.first_outputs is not None:
            rank = self._spectrum(self.model.jacobian).resolved.sum()
            if rank < self.rank or self._has_run_away() or self._has_drifted():
                self._start_again()
                return None
        return halt

    def _is_lost(self) -> bool:
        """Far away, or crawling along a valley such as that where two large terms cancel."""
        patience = p.PATIENCE * self._task.d
        crawls = self.calls - self.passed_at > patience
        return crawls or (self.due and self.calls > patience and self._has_run_away())

    def _has_drifted(self) -> bool:
        """Far along a way without slope. A redundancy draws no steps, but such a valley does."""
        if self._has_vanished():
            return False
        found, units = self._spectrum(self.model.jacobian), self._first_units()
        ways = np.linalg.qr((found.ways[~found.resolved] / units).T)[0]
        return norm((self.x - self.start) / units @ ways) > p.DRIFTED

    def _first_units(self) -> Array:
        return guessed_units(self._task, self.start, self._logarithmic)[0]

    def _has_run_away(self) -> bool:
        far = np.abs(self.x - self.start) > p.RUNAWAY * self._first_units()
        return self.first_outputs is not None and bool(far.any())

    def _start_again(self) -> None:
        """Bold steps may cross a pole, or land on a plateau. Short ones follow the valley."""
        assert self.first_outputs is not None
        self.restart(self.start, self.first_outputs)
        self.first_outputs, self.second_order, self.previous = None, None, []
        self.cautious, self.checked_at = True, np.inf

    def _verdict(self) -> Asking[Halt | None]:
        measured, value = self.linearisation, self.merit(self.outputs)
        if self._has_vanished():
            return Halt.CONVERGED
        promising = super().propose(_FAR) is not None
        if (promising or self.is_noisy()) and value < self.checked_at - p.NEWS * self.tolerance():
            self.checked_at = value
            if (yield from measured.recheck_noise(self.base(), self.model.jacobian)) != 1:
                self.due, self.good_radius = True, max(self.good_radius, p.WIDEST_SHARE)
                return None
        if measured.bends is None:
            if measured.provisional:
                yield from self.measure(plain=True)
            self.previous = []
            super().adopt((yield from measured.other_side(self.base())))
            self.radius, self.curved = max(self.radius, p.NEAR), False
            return None
        noise = self.noise()
        if value <= p.NEWS * (noise @ noise):
            return Halt.CONVERGED if self._is_fine() else Halt.STALLED
        if promising or measured.walled.any() or not self._is_fine() or self._curves_down():
            return Halt.STALLED
        return (yield from self._try_level_ways())

    def _has_vanished(self) -> bool:
        response = np.linalg.norm(self.model.jacobian * self.units)
        value = self.merit(self.outputs)
        if value <= p.VANISHED * min(self.first_value, 1e6):
            return True
        return bool(norm(self.outputs) <= p.SOLVED * response)

    def _is_fine(self) -> bool:
        """Whether the tolerance is narrow enough for stairs or kinks not to pass for noise."""
        value = self.merit(self.outputs)
        return self.tolerance() <= p.COARSE * max(self.first_value - value, value)

    def _curves_down(self) -> bool:
        """Whether the loss does along a free axis, by more than noise explains."""
        measured, weights = self.linearisation, self._weights(self.outputs) ** 2
        assert measured.bends is not None
        curvatures = weights @ self.model.jacobian**2 + (weights * self.outputs) @ measured.bends
        lower, upper = self.limits()
        spans = np.abs(measured.steps) * measured.reach(self.units)
        luck = p.ZERO * 2 * norm(self.noise() * weights * self.outputs) / spans
        return bool(((curvatures < -luck) & (lower < 0) & (upper > 0)).any())

    def _spectrum(self, jacobian: Array) -> Spectrum:
        return spectrum(jacobian, self.linearisation.column_errors(jacobian, self.noise()))

    def _try_level_ways(self) -> Asking[Halt | None]:
        """Directions without slope may be a redundancy of the model, a saddle or a plateau."""
        jacobian, value = self.model.jacobian, self.merit(self.outputs)
        found = self._spectrum(jacobian)
        ways = found.ways[~found.resolved] / self.units
        if not len(ways):
            return Halt.CONVERGED
        if len(ways) > p.MOST_LEVEL_WAYS:
            ways /= np.linalg.norm(ways, axis=1)[:, None]
            ways = self.random.generator().standard_normal((p.MOST_LEVEL_WAYS, len(ways))) @ ways
        shares = [sign * share for share in p.LEVEL_LOOKS for sign in (1, -1)]
        points = [self.reached(share * way / norm(way)) for way in ways for share in shares]
        answers = yield Points(points, VERIFICATION)
        values = np.nan_to_num(self._loss.total(answers), nan=np.inf)
        best = int(np.argmin(values))
        if values[best] < value - p.NEWS * self.tolerance():
            self.restart(points[best], answers[best])
            return None
        dead = np.linalg.norm(jacobian * self.units, axis=0) <= p.NEAR * norm(self.outputs)
        redundant = found.resolved.sum() >= self.rank and not dead.any()
        return Halt.CONVERGED if redundant else Halt.STALLED

    def findings(self, x: Array, outputs: Array) -> dict[str, Any]:
        slack = self.merit(outputs) if self._has_vanished() else p.NEWS * self.tolerance()
        return errors_at(self, self._options, x, outputs, slack)
