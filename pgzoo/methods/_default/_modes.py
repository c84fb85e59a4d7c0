"""Sweeps along the modes of a surrogate's Hessian, steepest first."""

from __future__ import annotations

import math

import numpy as np

from pgzoo._types import Array
from pgzoo.methods._default._correction import Correction
from pgzoo.methods._default._differences import slopes_along_rows
from pgzoo.methods._default._spectrum import find_modes
from pgzoo.methods._default._walker import Walker
from pgzoo.methods._requests import Asking
from pgzoo.methods._task import Part, norm, size_of

_MOST_NUMBERS = 2**21
_FEWEST_MODES = 12
_FIRST_BLOCK = 6


class Modes(Part):
    """Block descent in a basis where a good surrogate makes the objective nearly separable.

    One sweep is then a Newton step, whose early blocks gain the most. Each block has a search of
    its own, which makes up for a surrogate that is too stiff or too soft in that part of its
    spectrum.
    """

    def __init__(self, walker: Walker, correction: Correction) -> None:
        self._walker, self._correction = walker, correction
        self.rows = np.zeros((0, 0))
        self.bends = np.zeros(0)
        """The modes still to visit in this sweep, and the surrogate's curvature along each."""
        self.visited = self.blocks = 0
        self.idle = 0
        """Sweeps in a row without a clear gain."""
        self.steep: list[float] = []
        """The curvature that the very first block met, and the surrogate's."""
        self.start = 0.0
        self.gain = math.inf
        """The value at the start of this sweep, and the gain of the last."""
        self.tried = self.informative = False
        """Whether the modes were sought, and proved to tell steep directions from flat ones."""

    def block(self) -> Asking[bool]:
        """Measure the next block, and step along it. Whether to go on."""
        walker, self.tried = self._walker, True
        free = self._free()
        # Only whole gradients tell which bounds to leave, so many held variables call for those.
        if np.mean(free) < 0.9 or not (len(self.bends) or self._begin(free)):
            return False
        size = max(_FIRST_BLOCK, min(self.visited, int(2 * math.sqrt(walker.task.d))))
        size += -size % walker.batch
        size = size if len(self.bends) >= 1.5 * size else len(self.bends)
        # The second block comes from the flat end, to put the surrogate to the test.
        testing = self.blocks == 1
        at = (len(self.bends) - size) * 2 // 3 if testing else 0
        block = np.arange(at, at + size)
        rows, bends = self.rows[block] * free, self.bends[block]
        self.rows, self.bends = np.delete(self.rows, block, 0), np.delete(self.bends, block)
        self.visited += size
        self.blocks += 1
        met, own = yield from self._step(rows, bends)
        if not self.steep:
            self.steep = [met, own]
            self._correction.rescale(met, own)
        if testing and not self._passes(met, own):
            return False
        return len(self.bends) > 0 or (yield from self._end())

    def _free(self) -> Array:
        box, x = self._walker.task.box, self._walker.x
        return np.ones(len(x), bool) if box is None else (box[0] < x) & (x < box[1])

    def _begin(self, free: Array) -> bool:
        """Find the modes at the iterate, if enough of them can be afforded."""
        walker, task, model = self._walker, self._walker.task, self._correction.model
        x, count = walker.x, min(int(np.count_nonzero(free)), _MOST_NUMBERS // task.d)
        if model.price:
            count = min(count, int(task.d / model.price))
        if count < _FEWEST_MODES:
            return False
        step = task.epsilon**0.25 * size_of(x)
        if walker.gauge.noisy:  # the curvature on the scale of the steps, kinks and all
            step = max(step, 5 * walker.gauge.dense_step(walker.spot))
        bends, rows = find_modes(task, walker.chance, model, x, free, count, step)
        if not 0 < bends[0] < math.inf:
            return False
        damping = 0.3 * np.median(bends[bends > 1e-8 * bends[0]])  # flat modes are the least sure
        self.rows, self.bends = rows, bends + damping
        self.visited, self.start = 0, walker.value
        walker.begin_sweep()
        return True

    def _step(self, rows: Array, bends: Array) -> Asking[tuple[float, float]]:
        """A Newton step along `rows`. The curvature that it met, and the surrogate's."""
        walker, correction = self._walker, self._correction
        central = self._faint()
        slopes = yield from slopes_along_rows(walker, rows, correction.factor * bends, central)
        moves = -slopes / correction.factor / bends
        length = norm(moves)
        if not 0 < length < math.inf:
            return 0.0, 0.0
        moves = moves / length
        slope, reach = -float(slopes @ moves), max(size_of(walker.x), correction.radius)
        found = yield from walker.descend(moves @ rows, slope, min(length, reach), 0.05)
        return slope / found.t if found.t > 0 else 0.0, float(bends @ moves**2)

    def _passes(self, flat: float, own_flat: float) -> bool:
        steep, own_steep = self.steep
        self.informative = self._correction.trusted
        if min(steep, flat, own_flat) > 0 and own_steep > 4 * own_flat:
            self.informative = steep / flat > math.sqrt(own_steep / own_flat)
        return self.informative

    def _end(self) -> Asking[bool]:
        """Close a sweep. Another follows while their gains shrink as fast convergence would."""
        walker = self._walker
        yield from walker.end_sweep()
        before, self.gain = self.gain, self.start - walker.value
        self.idle = 0 if self.gain > 3 * walker.noise else self.idle + 1
        if self.visited < walker.task.d:
            return False
        if self._faint():
            return self.idle < 4
        return not self.idle and self.gain < 0.4 * before

    def _faint(self) -> bool:
        """Whether the last sweep gained so little that noise would spoil forward differences."""
        walker = self._walker
        return walker.gauge.noisy and self.gain < 30 * walker.task.d * walker.noise
