"""Steps on a coarse model, corrected to match the true outputs seen so far.

The corrected model is the coarse one, plus its error at the iterate, plus a linear term that every
true call corrects by the least change. A second descent minimises that in a box, and the truth is
asked at its answer. The guide falls back by degrees:

1. When its steps stop paying, the true Jacobian is measured, and makes the linear term exact.
2. It retires when it is too dear for that to pay, or predicts worse than that Jacobian alone.
3. A model that fails its very first test is dropped at once, for the price of one true call.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pgzoo._types import Array
from pgzoo.methods.composite import parameters as p
from pgzoo.methods.composite.descent import Descent
from pgzoo.methods.core.requests import Asking, Points, Request
from pgzoo.methods.core.saved import Part
from pgzoo.methods.core.task import Task
from pgzoo.methods.numerics.secant_model import SecantModel
from pgzoo.methods.numerics.vectors import norm
from pgzoo.oracles._ledger import PRIOR

UNLIKE = "The coarse model did not lead to a better point, so it was dropped."
DEAR = "The coarse model costs too much to save anything, so it was not used."


class Coarse(NamedTuple):
    """A coarse model in the engine's variables."""

    outputs: Callable[[Array], Array]
    """At each of some rows of points."""
    jacobian: Callable[[Array], Array | None] | None
    price: float


class Guide(Part):
    """Moves a descent on the truth, by means of an `inner` one on the corrected model."""

    def __init__(self, task: Task, coarse: Coarse | None, inner: Descent) -> None:
        d = task.d
        self._task, self._model = task, coarse
        self.inner = inner
        if coarse is not None and coarse.jacobian is not None:
            inner._exact = self._jacobian
        self.active, self.remark = False, ""
        self.x, self.offset = np.zeros(d), np.zeros(d + 1)
        self.factor = 1.0
        """The coarse outputs are multiplied by it, in case their unit or sign is another."""
        self.correction = SecantModel(np.zeros((0, d)), np.zeros((d, d)))
        self.radius, self.allowance, self.credit = np.inf, p.ALLOWANCE, 0.0
        self.gains: list[float] = []
        self.sound = self.anchored = False
        """Whether it has passed a test, and whether a true Jacobian has corrected it."""

    @property
    def _coarse(self) -> Coarse:
        assert self._model is not None
        return self._model

    def begin(self, truth: Descent) -> None:
        """Start at the iterate of `truth`, unless the model is of no use."""
        coarse, d = self._model, self._task.d
        if coarse is None:
            return
        if coarse.price * (d if coarse.jacobian is None else 1) >= p.DEAREST * d:
            self.remark = DEAR
            return
        self.x, self.offset = truth.x, truth.outputs - coarse.outputs(truth.x[None])[0]
        self.active = bool(np.isfinite(self.offset).all())
        self.remark = "" if self.active else UNLIKE
        self.correction = SecantModel(np.zeros((len(self.offset), d)), p.DOUBT * np.eye(d))
        self.inner.begin(truth.x, truth.outputs, early=False)

    def iterate(self, truth: Descent) -> Asking[None]:
        """Take one true step, or fall back by one degree."""
        inner = self.inner
        if not self._descend(truth):
            return (yield from self._fall_back(truth))
        x, predicted, before = inner.x, inner.outputs, truth.outputs
        (outputs,) = yield Points((x,), PRIOR)
        move, sizes = x - truth.x, inner.sizes()
        step, change, miss = move / inner.units, outputs - before, outputs - predicted
        promise = inner.merit(before) - inner.merit(predicted)
        ratio = (inner.merit(before) - inner.merit(outputs)) / promise
        accepted, answered = ratio > 0, bool(np.isfinite(miss).all())
        factor = self.factor
        if answered and not self.sound and not self._passes(predicted - before, change, sizes):
            self.active, self.remark = False, UNLIKE
            return None
        if answered and not self.sound:
            miss = self._rescale(truth, predicted - before, change, sizes)
        worse = (
            self.anchored
            and truth.fresh
            and norm(miss / sizes) > norm((change - truth.model.jacobian @ move) / sizes)
        )
        self.gains = [*self.gains, inner.gain(before, outputs) if accepted else 0.0]
        if answered and (accepted or norm(miss / truth.sizes()) < p.EXPLOSION):
            self._correct(step, miss, accepted)
        if accepted:
            truth.move(x, outputs)
            truth.due = True
        if ratio > p.GOOD:
            self.radius = max(self.radius, p.GROW * np.abs(step).max())
            self.allowance *= 2
        elif not ratio > p.POOR and factor == self.factor:
            self.radius = p.SHRINK * np.abs(step).max()
        self.active &= not worse
        if self.active and self._has_slowed():
            yield from self._fall_back(truth)

    def _passes(self, predicted: Array, change: Array, sizes: Array) -> bool:
        predicted, change = predicted / sizes, change / sizes
        aligned = abs(predicted @ change) > p.ALIGNED * norm(predicted) * norm(change)
        return bool(aligned or norm(change - predicted) < p.UNLIKE * norm(change))

    def _rescale(self, truth: Descent, predicted: Array, change: Array, sizes: Array) -> Array:
        """After the first test: mend a wrong factor. The miss that is left."""
        self.sound, inner = True, self.inner
        factor = float((predicted / sizes) @ (change / sizes)) / norm(predicted / sizes) ** 2
        if norm((change - factor * predicted) / sizes) > norm((change - predicted) / sizes) / 3:
            return change - predicted
        self.factor, self.offset = factor, truth.outputs - factor * (truth.outputs - self.offset)
        inner.model = replace(inner.model, jacobian=factor * inner.model.jacobian)
        return change - factor * predicted

    def _correct(self, step: Array, miss: Array, accepted: bool) -> None:
        inner, old = self.inner, self.correction.jacobian
        self.correction = self.correction.corrected(step, inner.units, miss, accepted)
        inner.shift(self.correction.jacobian - old)
        if accepted:
            self.x, self.offset = inner.x, self.offset + old @ (inner.x - self.x) + miss

    def _has_slowed(self) -> bool:
        gains, window = self.gains, max(round(p.GUIDE_WINDOW * self._task.d), 2)
        pace = sum(gains) / (len(gains) + self._task.d)
        if len(gains) <= window or sum(gains[-window:]) > p.GUIDE_SLOW * pace * window:
            return False
        # Gains that shrink fast lead to the model's own answer in a few more steps.
        return not 0 < max(gains[-2:]) < p.CONTRACTING ** (window - 1) * gains[-window - 1]

    def _fall_back(self, truth: Descent) -> Asking[None]:
        inner = self.inner
        self.active = self.sound and any(self.gains) and self._coarse.price <= p.CHEAP
        truth.early = not (self.sound and any(self.gains))
        self.remark = "" if self.sound else UNLIKE
        if not self.active:
            return
        while truth.due:
            yield from truth.measure()
        inner.move(truth.x, truth.outputs)
        self._run(inner.measure())
        error, d = truth.model.jacobian - inner.model.jacobian, self._task.d
        self.correction = SecantModel(self.correction.jacobian + error, np.zeros((d, d)))
        inner.shift(error)
        self.anchored, self.gains, self.radius = True, [], np.inf

    def _descend(self, truth: Descent) -> bool:
        """Move the inner descent from the true iterate. Whether it found a better point."""
        inner, task, x = self.inner, self._task, truth.x
        sides = x - self.radius * inner.units, x + self.radius * inner.units
        inner._steps_within = task.clip(sides[0]), task.clip(sides[1])
        inner.move(x, truth.outputs)
        inner.radius = inner.good_radius = max(inner.good_radius, inner.radius, p.FRESH_BOX)
        start = inner.x
        for _ in range(p.MOST_INNER_STEPS):
            moved, price = inner.x is not start, self._coarse.price
            if moved and self.credit < price * (1 + inner.due * inner.price):
                break
            before = inner.outputs
            if self._run(inner.iterate()):
                break
            if not moved:  # the first step is always paid for
                self.credit = self.allowance * max(1.0, price * inner.price) - price
            whole = inner.gain(truth.outputs, inner.outputs)
            if moved and 0 < inner.gain(before, inner.outputs) < p.FLATTENED * whole and price:
                break
        least = truth.tolerance() if self.anchored else inner.tolerance()
        return inner.merit(truth.outputs) - inner.merit(inner.outputs) > least

    def _run(self, script: Asking[bool] | Asking[None]) -> bool | None:
        try:
            request = next(script)
            while True:
                request = script.send(self._corrected(request))
        except StopIteration as end:
            return end.value

    def _corrected(self, request: Request) -> Array:
        points = np.empty((request.size, self._task.d))
        request.fill(0, request.size, points)
        self.credit -= request.size * self._coarse.price
        linear = self.offset + (points - self.x) @ self.correction.jacobian.T
        outputs = self.factor * self._coarse.outputs(points) + linear
        return np.where(np.isfinite(outputs).all(axis=1, keepdims=True), outputs, np.nan)

    def _jacobian(self, x: Array) -> Array | None:
        assert self._coarse.jacobian is not None
        self.credit -= self._coarse.price
        jacobian = self._coarse.jacobian(x)
        return None if jacobian is None else self.factor * jacobian + self.correction.jacobian
