"""The trust-region loop that fits and constrained problems share.

A Jacobian is measured, and then steps of one call each are taken on a model that every call
corrects. The Jacobian is measured again when the steps gain much less for a call than the cycle as
a whole has done, or when the model promises nothing more.
"""

from __future__ import annotations

from typing import Any, NamedTuple

from pgzoo._types import Array
from pgzoo.methods.composite import parameters as p
from pgzoo.methods.composite.differences import WrongBase
from pgzoo.methods.composite.iterate import Iterate
from pgzoo.methods.composite.screen import Witness
from pgzoo.methods.core.requests import Asking, Points
from pgzoo.methods.core.solver import Halt
from pgzoo.methods.core.task import Task
from pgzoo.methods.numerics.vectors import norm
from pgzoo.oracles._ledger import SEARCH


class Trial(NamedTuple):
    """A point to try, the outputs that are predicted there, and the decrease that they promise."""

    x: Array
    outputs: Array
    decrease: float


class Descent(Iterate):
    """A subclass says what the outputs are worth, proposes the steps, and gives the verdict."""

    def __init__(self, task: Task, logarithmic: Array, witness: Witness, stream: int) -> None:
        super().__init__(task, logarithmic, witness, stream)
        self.cause = ""
        """What to tell the user of its last verdict."""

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

    def verdict(self) -> Asking[Halt | None]:
        """What `conclude` says, unless the iterate's outputs turn out to have been wild."""
        try:
            return (yield from self.conclude())
        except WrongBase as refutation:
            self.outputs, self.due = refutation.outputs, True
            return None

    def merit(self, outputs: Array) -> float:
        """What the steps lower."""
        raise NotImplementedError

    def propose(self) -> Trial | None:
        """The model's best point in the trust region, unless it promises nothing measurable."""
        raise NotImplementedError

    def tolerance(self) -> float:
        """The decrease that cannot be told from none."""
        raise NotImplementedError

    def gain(self, before: Array, after: Array) -> float:
        """The progress from one point's outputs to another's, in a measure that adds up."""
        raise NotImplementedError

    def learn(self, trial: Trial, outputs: Array, accepted: bool) -> None:
        """Correct the model by a call's `outputs`, before `x` moves."""
        raise NotImplementedError

    def conclude(self) -> Asking[Halt | None]:
        """When a fresh model proposes nothing: why to stop, or `None` to go on."""
        raise NotImplementedError

    def findings(self, x: Array, outputs: Array) -> dict[str, Any]:
        """What to report of the best point `x`, which has these `outputs`."""
        raise NotImplementedError

    def ratio(self, trial: Trial, outputs: Array) -> float:
        """The share of its promise that a step has kept. It is accepted if that is positive."""
        return (self.merit(self.outputs) - self.merit(outputs)) / trial.decrease

    def length(self, step: Array) -> float:
        """In the norm of the trust region."""
        return norm(step)

    def is_unbounded(self) -> bool:
        """Whether the merit seems to fall without end."""
        return False

    def is_beaten_by(self, outputs: Array) -> bool:
        """Whether a point with these is clearly better than the iterate."""
        return self.merit(outputs) < self.merit(self.outputs) - p.BEATEN * self.tolerance()

    def _judge(self, trial: Trial, outputs: Array) -> None:
        step, was_fresh = (trial.x - self.x) / self.units, self.fresh
        length, stale = self.length(step), self.model.stale_share(step)
        miss = norm((outputs - trial.outputs) / self.sizes())
        ratio = self.ratio(trial, outputs)
        accepted = ratio > 0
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
            self.radius = self._shrunk(length, stale)
        if was_fresh or ratio > p.GOOD:
            self.good_radius = self.radius if was_fresh else max(self.radius, self.good_radius)
        elif not accepted:
            self.good_radius = max(
                min(self.good_radius, p.RECOVER * length), self.good_radius / p.RECOVER
            )
        self.due = not self.fresh and self._has_slowed()

    def _shrunk(self, length: float, stale: float) -> float:
        """The radius after a poor step."""
        return length * (p.SHRINK + (1 - p.SHRINK) * stale * p.LENIENT)

    def _has_slowed(self) -> bool:
        window, gains = max(round(p.WINDOW * self.cycle_price), p.LEAST_WINDOW), self.gains
        if self.known < self._task.d:
            return gains[-1] <= p.EARLY_GAIN
        pace = sum(gains) / (len(gains) + self.cycle_price)
        return len(gains) >= window and sum(gains[-window:]) <= p.SLOW * pace * window
