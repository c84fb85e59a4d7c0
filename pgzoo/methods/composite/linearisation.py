"""What has been measured of the outputs: their noise, their Jacobian, and its pattern."""

from __future__ import annotations

import math

import numpy as np

from pgzoo._types import Array
from pgzoo.methods.composite import parameters as p
from pgzoo.methods.composite.differences import (
    WrongBase,
    along_axes,
    balanced_shares,
    grouped_columns,
    single_columns,
    without_noise,
)
from pgzoo.methods.composite.noise import Base, Table, measure_table
from pgzoo.methods.composite.screen import Witness
from pgzoo.methods.core.random_stream import RandomStream
from pgzoo.methods.core.requests import Asking
from pgzoo.methods.core.saved import Part
from pgzoo.methods.numerics.colouring import column_groups
from pgzoo.methods.numerics.differences import three_point
from pgzoo.methods.numerics.vectors import norm
from pgzoo.oracles._ledger import COORDINATE, VERIFICATION


class Linearisation(Part):
    """Measures Jacobians, and keeps the last that was taken whole at one point."""

    def __init__(self, d: int, random: RandomStream, witness: Witness, pooled: bool) -> None:
        self._d, self._random, self._witness, self._pooled = d, random, witness, pooled
        self.noise: Array | None = None
        """Each output's, as measured. Rounding comes on top."""
        self.first_share = self.first_response = p.FIRST_SHARE
        self.curvature = 1.0
        """By how much a slope changes over a unit, relative to itself."""
        self.pattern: Array | None = None
        self.groups: Array | None = None
        self.steps, self.errors = np.ones(d), np.zeros(d)
        """Each column's last difference step, and its error relative to the column."""
        self.at: Array | None = None
        self.jacobian: Array | None = None
        self.bends: Array | None = None
        """The second derivatives along the axes there, if both sides were measured."""
        self.provisional = True
        """Whether it was the first, or rests on the pattern."""
        self.walled = np.zeros(d, bool)

    @property
    def price(self) -> int:
        """The calls that a whole Jacobian takes."""
        return self._d if self.groups is None else int(self.groups.max()) + 2

    def level(self, base: Base, jacobian: Array) -> Array:
        """The noise in each output, with rounding."""
        task, reach = base.task, np.abs(base.x) + base.task.rounding / base.task.epsilon
        rounding = task.epsilon * (np.abs(base.outputs) + np.abs(jacobian) @ reach)
        return rounding if self.noise is None else np.maximum(self.noise, rounding)

    def first_columns(self, base: Base, columns: Array) -> Asking[Array]:
        """Some columns, with nothing to go by. The very first is also a test for noise."""
        found = np.empty((len(base.outputs), 0))
        if self.noise is None:
            found = yield from self._calibrate(base, columns[:1])
        rest = columns[found.shape[1] :]
        if len(rest):
            steps = base.offsets(self.first_share * base.units)[rest]
            expected = np.full(len(rest), self.first_response)
            rises, steps = yield from single_columns(base, self._witness, rest, steps, expected)
            found = np.hstack([found, self._slopes(rest, rises, steps)])
        return found

    def first_whole(self, base: Base, jacobian: Array, rises: Array) -> Array:
        """Learn the pattern from the first `rises` along every axis. The cleaned `jacobian`."""
        cleaned = self._learn_pattern(base, rises, self.level(base, jacobian))
        return np.where(cleaned == rises, jacobian, cleaned / self.steps)

    def whole(self, base: Base, old: Array, *, plain: bool = False) -> Asking[Array]:
        """The Jacobian, given an `old` one. A `plain` one takes nothing for granted of zeros."""
        noise, every = self.level(base, old), np.arange(self._d)
        strengths = np.linalg.norm(old / base.sizes[:, None], axis=0) * base.units
        relative = norm(noise / base.sizes)
        shares = balanced_shares(relative, self.curvature * strengths)
        steps, rises = base.offsets(shares * base.units), None
        if self.groups is not None and self.pattern is not None and not plain:
            mix = self._random.generator().uniform(0.3, 1.0, self._d)
            rises = yield from grouped_columns(base, self.pattern, self.groups, steps, noise, mix)
        grouped, self.provisional = rises is not None, not plain and self._d >= p.SPARSE_FROM
        if rises is None:
            responses = np.maximum(strengths, np.median(strengths)) * np.abs(steps) / base.units
            expected = np.maximum(responses, relative)
            rises, steps = yield from single_columns(base, self._witness, every, steps, expected)
        jacobian = self._slopes(every, rises, steps)
        if not grouped:
            cleaned = self._learn_pattern(base, measured := jacobian * steps, noise)
            jacobian = jacobian if plain else cleaned / steps
            self.provisional &= not np.array_equal(cleaned, measured)
        self.keep(base, jacobian)
        return jacobian

    def keep(self, base: Base, jacobian: Array) -> None:
        """Take `jacobian` as measured whole at `base`."""
        self.at, self.jacobian, self.bends = base.x, jacobian, None
        self.errors = self.curvature * np.abs(self.steps) / base.units / 2

    def other_side(self, base: Base) -> Asking[Array]:
        """Make the last Jacobian, which is that at `base`, one of second order."""
        assert self.jacobian is not None
        x, ahead, task = base.x, self.steps, base.task
        behind = base.offsets(-np.sign(ahead) * self.reach(base.units))
        halved = task.snap(x + ahead / 2) - x
        behind = np.where(np.abs(behind - ahead) < np.abs(ahead) / 2, halved, behind)
        rises = yield from along_axes(base, np.arange(self._d), behind, VERIFICATION)
        for _ in range(p.RETRIES // 2):  # failures may be scattered
            if len(failed := np.flatnonzero(np.isnan(rises[0]))):
                behind[failed] = base.offsets(p.SIDESTEP * behind)[failed]
                rises[:, failed] = yield from along_axes(base, failed, behind[failed], VERIFICATION)
        both = np.array([self.jacobian * ahead, rises])
        slopes, bends = three_point(np.array([ahead, behind])[:, None], both)
        sound = np.isfinite(slopes).all(axis=0)
        self.walled = self.walled | ~sound
        self.jacobian = np.where(sound, slopes, self.jacobian)
        self.bends = np.where(sound, bends, 0.0)
        self.errors = np.where(
            sound,
            self.errors * np.minimum(self.curvature * np.abs(behind) / base.units, 1.0),
            self.errors,
        )
        return self.jacobian

    def reach(self, units: Array) -> Array:
        """The steps to the other side: long enough to show curvature clear of the noise."""
        steps = np.abs(self.steps)
        usual = np.sqrt(steps * units / max(self.curvature, 1.0))
        return np.maximum(np.minimum(usual, 2 * p.WIDEST_SHARE * units), 2 * steps)

    def column_errors(self, jacobian: Array, noise: Array) -> Array:
        """The norm of each column's error, from this `noise` and from curvature."""
        biases = np.minimum(self.errors, p.WIDEST_SHARE) * np.linalg.norm(jacobian, axis=0)
        return np.hypot(math.sqrt(2) * norm(noise) / self.steps, biases)

    def recheck_noise(self, base: Base, jacobian: Array) -> Asking[float]:
        """Measure the noise again. By what factor it differs, if that is news; else one."""
        before = norm(self.level(base, jacobian) / base.sizes)
        usual = p.RECHECK / max(self.curvature, 1.0)
        table = yield from self._table(base, max(usual, self._least(base)), p.TABLE, 2)
        known, self.noise = self.noise, table.noise
        factor = norm(self.level(base, jacobian) / base.sizes) / (before or math.inf)
        if 1 / p.NEWS < factor < p.NEWS:
            self.noise, factor = known, 1.0
        return factor

    def _least(self, base: Base) -> float:
        return max(p.FIRST_LOOK, p.FLOATS * base.task.epsilon)

    def _calibrate(self, base: Base, first: Array) -> Asking[Array]:
        """Find the noise and the first step. The `first` column, if the test gave it."""
        least = self._least(base)
        steps = base.offsets(least * base.units)[first]
        rises = yield from along_axes(base, first, steps, COORDINATE)
        self.first_share = self.first_response = math.sqrt(least)
        response = norm(rises[:, 0] / base.sizes)
        if 0 < response < min(p.QUIET * least, self.first_share / p.QUIET):
            self.noise = np.zeros(len(rises))
            return self._slopes(first, rises, steps)
        if self._pooled and self._d < p.HALFWAY_FROM and 0 < response < p.WIDEST_SHARE**2:
            # If that was noise, a wide step confirms it, and is the column too.
            share = min(2 * math.sqrt(response), p.WIDEST_SHARE)
            wide = base.offsets(share * base.units)[first]
            more = yield from along_axes(base, first, wide, COORDINATE)
            if norm(more[:, 0] / base.sizes) < min(p.WIDENING * share, p.LARGEST_RESPONSE):
                self.noise = np.full(len(rises), norm(rises[:, 0]) / math.sqrt(2 * len(rises)))
                self.first_share = self.first_response = share
                return self._slopes(first, more, wide)
        table = yield from self._table(base, least, p.TABLE - 1, 1)
        self.noise = table.noise
        response = max(2 * math.sqrt(norm(table.noise / base.sizes)), self.first_response)
        self.first_response = min(response, p.WIDEST_SHARE)
        self.first_share = max(self.first_response / max(table.slope, 1.0), table.share)
        return rises[:, :0]

    def _table(self, base: Base, share: float, count: int, degree: int) -> Asking[Table]:
        signs = np.sign(self._random.direction("signs"))
        table = yield from measure_table(base, signs, share, count, degree)
        if table.base_is_odd:
            outputs = yield from self._witness.second_opinion(base.x, base.outputs, base.sizes)
            if outputs is not base.outputs:
                raise WrongBase(outputs)
        return table

    def _slopes(self, columns: Array, rises: Array, steps: Array) -> Array:
        self.steps, self.walled = self.steps.copy(), self.walled.copy()
        self.steps[columns], self.walled[columns] = steps, np.isnan(rises[0])
        return np.nan_to_num(rises / steps, nan=0.0, posinf=0.0, neginf=0.0)

    def _learn_pattern(self, base: Base, rises: Array, noise: Array) -> Array:
        cleaned, pattern = without_noise(rises, noise)
        # Entries that are each lost in noise may add up to a part of a fit's gradient.
        dropped = np.median(np.abs(base.outputs @ (rises - cleaned))) if self._pooled else 0.0
        if dropped > p.NEWS * norm(base.outputs * noise) / 2:
            cleaned, pattern = rises, np.ones_like(pattern)
        self.pattern = pattern if self.pattern is None else pattern | self.pattern
        self.groups = None
        if 2 * (self.pattern.sum(axis=1).max() + 1) <= self._d:
            groups = column_groups(self.pattern)
            self.groups = groups if 3 * (groups.max() + 2) <= 2 * self._d else None
        return cleaned
