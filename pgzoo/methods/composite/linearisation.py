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
from pgzoo.methods.composite.first_look import first_look, least_share
from pgzoo.methods.composite.noise import Base, Table, measure_table
from pgzoo.methods.composite.screen import Witness
from pgzoo.methods.core.random_stream import RandomStream
from pgzoo.methods.core.requests import Asking
from pgzoo.methods.core.saved import Part
from pgzoo.methods.numerics.colouring import column_groups
from pgzoo.methods.numerics.differences import three_point
from pgzoo.methods.numerics.vectors import norm
from pgzoo.oracles._ledger import VERIFICATION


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
        self.price = d
        """The calls that a Jacobian takes."""
        self.skipped = np.zeros(d, bool)
        """The columns that the last one took from the model."""
        self.steps, self.errors = np.ones(d), np.zeros(d)
        """Each column's last difference step, and its error relative to the column."""
        self.at: Array | None = None
        self.jacobian: Array | None = None
        self.earlier: list[Array] = []
        """In a fit: the point, matrix and steps of the one with the widest steps near there."""
        self.bends: Array | None = None
        """The second derivatives along the axes there, if both sides were measured."""
        self.provisional = True
        """Whether it was the first, or rests on the pattern."""
        self.walled = np.zeros(d, bool)

    def level(self, base: Base, jacobian: Array) -> Array:
        """The noise in each output, with rounding."""
        task, reach = base.task, np.abs(base.x) + base.task.rounding / base.task.epsilon
        rounding = task.epsilon * (np.abs(base.outputs) + np.abs(jacobian) @ reach)
        return rounding if self.noise is None else np.maximum(self.noise, rounding)

    def is_noisy(self, base: Base, jacobian: Array) -> bool:
        """Whether any output has measured noise beyond its rounding."""
        noise = self.noise
        return noise is not None and bool(
            ((noise > 0) & (noise >= self.level(base, jacobian))).any()
        )

    def first_columns(self, base: Base, columns: Array) -> Asking[Array]:
        """Some columns, with nothing to go by. The first call, a test for noise, gives 0 or 1."""
        if self.noise is None:
            look = yield from first_look(base, columns[:1], self._pooled, self._table)
            self.noise, self.first_share, self.first_response = look[:3]
            if look.column is None:
                return np.empty((len(base.outputs), 0))
            return self._slopes(columns[:1], *look.column)
        steps = base.offsets(self.first_share * base.units)[columns]
        expected = np.full(len(columns), self.first_response)
        rises, steps = yield from single_columns(base, self._witness, columns, steps, expected)
        return self._slopes(columns, rises, steps)

    def first_whole(self, base: Base, jacobian: Array, rises: Array) -> Array:
        """Learn the pattern from the first `rises` along every axis. The cleaned `jacobian`."""
        cleaned = self._learn_pattern(base, rises, self.level(base, jacobian))
        groups = self._groups(np.zeros(self._d, bool))
        self.price = self._d if groups is None else int(groups.max()) + 2
        return np.where(cleaned == rises, jacobian, cleaned / self.steps)

    def whole(
        self, base: Base, old: Array, plain: bool = False, known: Array | None = None
    ) -> Asking[Array]:
        """The Jacobian, given an `old` one. A `plain` one takes nothing for granted of zeros.

        The columns that are marked as `known` are copied.
        """
        noise, columns = self.level(base, old), np.zeros(self._d, bool) if known is None else known
        strengths = np.linalg.norm(old / base.sizes[:, None], axis=0) * base.units
        relative, wanted = norm(noise / base.sizes), np.flatnonzero(~columns)
        alternate = self._alternates(base, old)
        curvature = self.curvature * (p.BIAS_LEFT if alternate else 1.0)
        shares = balanced_shares(relative, curvature * strengths)
        steps = base.offsets((-np.sign(self.steps) if alternate else 1.0) * shares * base.units)
        groups = None if plain else self._groups(columns)
        if groups is not None:
            assert self.pattern is not None
            mix = self._random.generator().uniform(*p.CHECK_SHARES, self._d)
            found = yield from grouped_columns(
                base, self.pattern, groups, steps * ~columns, noise, mix
            )
            if found is not None:
                jacobian = np.where(columns, old, self._slopes(np.arange(self._d), found, steps))
                self.keep(base, jacobian)
                self.provisional, self.price = True, int(groups.max()) + 2
                self.skipped = columns
                return jacobian
        responses = np.maximum(strengths, np.median(strengths)) * np.abs(steps) / base.units
        expected = np.maximum(responses, relative)[wanted]
        rises, steps[wanted] = yield from single_columns(
            base, self._witness, wanted, steps[wanted], expected
        )
        measured = old * steps
        measured[:, wanted] = rises
        jacobian = self._slopes(np.arange(self._d), measured, steps)
        jacobian = np.where(self.walled, old, jacobian)
        cleaned = self._learn_pattern(base, measured := jacobian * steps, noise)
        exact = plain or np.array_equal(cleaned, measured)
        self.keep(base, jacobian := jacobian if exact else cleaned / steps)
        self.provisional, self.price = not exact or bool(columns.any()), len(wanted)
        self.skipped = columns
        return jacobian

    def keep(self, base: Base, jacobian: Array) -> None:
        """Take `jacobian` as measured whole at `base`."""
        if self._pooled:
            at, _, steps = self.earlier or (base.x, jacobian, self.steps)
            near = np.abs((base.x - at) / base.units).max() < p.NEAR_IN_UNITS
            if not (near and np.median(np.abs(self.steps / steps)) < 1):
                self.earlier = [base.x, jacobian, self.steps]
        self.at, self.jacobian, self.bends = base.x, jacobian, None
        self.skipped = np.zeros(self._d, bool)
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
        left = np.minimum(self.curvature * np.abs(behind) / base.units, 1.0)
        self.errors = self.errors * np.where(sound, left, 1.0)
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
        table = yield from self._table(base, max(usual, least_share(base)), p.TABLE, 2)
        known, self.noise = self.noise, table.noise
        factor = norm(self.level(base, jacobian) / base.sizes) / (before or math.inf)
        if 1 / p.NEWS < factor < p.NEWS:
            self.noise, factor = known, 1.0
        return factor

    def _alternates(self, base: Base, jacobian: Array) -> bool:
        """Noise makes steps wide, and curvature then biases the slopes.

        A constrained problem models curvature, so its differences change sides every time. Two
        Jacobians in a row then measure the bias, as a central difference would at twice the price.
        """
        return not self._pooled and self.is_noisy(base, jacobian)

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
        return cleaned

    def _groups(self, columns: Array) -> Array | None:
        """The group of each column, without those `columns`, if groups save calls."""
        if self.pattern is None:
            return None
        pattern, count = self.pattern & ~columns, np.count_nonzero(~columns)
        if 2 * (pattern.sum(axis=1).max(initial=0) + 1) > count:
            return None
        groups = column_groups(pattern)
        return groups if 3 * (groups.max() + 2) <= 2 * count else None
