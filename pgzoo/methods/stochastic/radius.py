"""How wide the probes are, and how long the steps along them."""

from __future__ import annotations

import math

import numpy as np

from pgzoo._types import Array
from pgzoo.methods.core.random_stream import RandomStream
from pgzoo.methods.core.saved import Part
from pgzoo.methods.core.task import Task
from pgzoo.methods.numerics.vectors import norm, size_of
from pgzoo.methods.stochastic import parameters as p
from pgzoo.methods.stochastic.shape import LearntShape, Shape
from pgzoo.methods.stochastic.share import Share
from pgzoo.methods.stochastic.sizes import Sizes
from pgzoo.methods.stochastic.stencil import Measured

_ROUNDINGS = 1e3  # that a probe spans at the least
_WILDEST = p.WORST_SHAPE**2  # typical bends: no shape could even out a larger one


class Radius(Part):
    """The shape and its size. On `rough` ground, which is repeatable, they shrink slowly."""

    def __init__(
        self, task: Task, random: RandomStream, x: Array, noise: float, rough: bool
    ) -> None:
        self._task, self._random, self.rough = task, random, rough
        self.sizes = Sizes(0.0 if task.oracle.takes_samples else noise)
        self.first_noise, self.room = noise, 1.0
        """How many times wider than usual the probes may be, after level ground or a setback."""
        self._widest = self._widest_at(x, norm(x), 1.0)
        self.shape = Shape(random, task.d, p.FIRST_DENSE_RADIUS * size_of(x))
        if task.d <= p.SHAPED_VARIABLES:
            self.shape = LearntShape(random, p.FIRST_RADIUS * np.maximum(np.abs(x), 1.0))
        self.shape.limit(self._widest, 0.0)

    def start_round(self, x: Array, probed: int) -> None:
        """With the average at `x`. The widest probe narrows with time, lest its bias remain."""
        size, passes = norm(x), probed / self._task.d * (not self.rough)
        self._least = _ROUNDINGS * self._task.epsilon * max(1.0, size)
        self._widest = self._widest_at(x, size, (1 + passes / p.WIDE_PASSES) ** -p.NARROWING)

    def take_in(self, found: Measured, count: int, share: float) -> Array:
        """The moves along `count` directions, in radii: `share` of one for a typical slope."""
        sizes, slopes, bends = self.sizes, found.slopes[:count], found.bends[:count]
        sound = np.isfinite(bends)
        if math.isfinite(found.noise):
            sizes.noises.add(np.array([found.noise]))
        if sound.any():
            sizes.slopes.add(slopes[sound])
            sizes.bends.add(bends[sound])
        if not (slopes.any() or bends.any()):
            self.room = min(p.LEVEL_WIDENING * self.room, p.LEVEL_WIDEST)
        divisor = self.divisor(share)
        if not divisor:
            return np.zeros(count)
        # One wild value makes a large bend, but only curvature raises both sides.
        sure = np.where(sound, bends - 2 * np.abs(slopes), 0.0) - p.CLEAR_ERRORS * sizes.bend_error
        # Between rare kinks the typical bend is nil, and a bend is judged by the slopes.
        typical = max(sizes.bends.size, p.LEAST_BEND * sizes.slopes.size)
        steepness = (sure / (typical or math.inf)).clip(1.0, _WILDEST)
        bound = sizes.slopes.bound * np.where(sound, np.sqrt(steepness), 1 / p.CLIP)
        moves = -np.clip(slopes, -bound, bound) / np.maximum(divisor, sure)
        ratios = (bends / (sizes.bends.size or math.inf)).clip(-_WILDEST, _WILDEST)
        self._reshape(np.where(sound, ratios, p.SHAPE_CHANGE), steepness)
        # On a ridge or a saddle the slope may be nil, and either side leads down.
        ridge = bends < -p.RIDGE * max(sizes.slopes.size, sizes.noise)
        moves = np.where(ridge, np.where(slopes > 0, -share, share), moves)
        return moves.clip(-p.LONGEST_STEP, p.LONGEST_STEP)

    def divisor(self, share: float) -> float:
        """A slope over this is a move in radii. It is never longer than Newton's."""
        sizes = self.sizes
        return max(sizes.slopes.size / share, sizes.bend) or sizes.bends.size

    def _reshape(self, ratios: Array, steepness: Array) -> None:
        """Shorten the directions whose bends are above the round's, in which the centre cancels."""
        if not isinstance(self.shape, LearntShape):
            return
        error = min(self.sizes.bend_error / (self.sizes.bends.size or math.inf), 1.0)
        allowed = p.ROUGH_SHAPE_NOISE if self.rough else p.SHAPE_NOISE
        rate = min(p.SHAPE_RATE, allowed / (self._task.d * error * error + 1e-300))
        changes = (ratios - np.sort(ratios)[len(ratios) // 2]).clip(-p.SHAPE_CHANGE, p.SHAPE_CHANGE)
        clear = np.maximum(np.log(steepness / p.SHAPE_CHANGE), 0.0)
        self.shape.rescale(
            np.exp(-(rate * (changes - changes.sum() / len(changes)) + p.CLEAR_RATE * clear) / 2)
        )

    def level(self, decrease: float, probed: int) -> float:
        """The bend to aim at under slight noise, given the run's `decrease` and its directions.

        The variance of the answer falls as d * d * noise**2 / (bend * probed), and the bias that
        cubic terms make grows as bend**2 / decrease.
        """
        d, noise = self._task.d, self.sizes.noise
        if not (noise and decrease > 0):
            return 0.0
        span = decrease / max(noise, self.first_noise)  # the first, in case it is relative
        balance = min(p.BIAS_BALANCE * (span * d * d / probed) ** (1 / 3), p.SPAN_SHARE * span)
        return noise * min(max(balance - p.USUAL_BEND, 0.0), p.LARGEST_BEND)

    def adapt(self, found: Measured, count: int, level: float, share: Share, rounds: int) -> None:
        """Widen or narrow, so that most bends stand clear of their slopes, and of `level`.

        That is the success rule of an evolution strategy. Noise turns some bends negative, so it
        also keeps them above the noise, with no estimate of that for a heavy tail to upset.
        """
        d, sizes, clear = self._task.d, self.sizes, 0
        error = p.CLEAR_ERRORS * sizes.bend_error
        for slope, bend in zip(found.slopes[:count].tolist(), found.bends.tolist(), strict=False):
            least = p.BEND_SLOPE * abs(slope)
            clear += bend == math.inf or bend > max(least, level) or -bend > max(least, error)
        rate = min(
            p.RADIUS_RATE + p.FEW_RATE * count / (d + count) + p.FIRST_RATE / (1 + rounds), 1
        )
        change = math.exp(rate * (p.CLEAR_SHARE - clear / count))
        if self.rough:
            change = max(change, p.ROUGH_SHRINKING ** min(1.0, count / d))
        elif sizes.slopes.size > p.FREE_SLOPE * sizes.noise and share.value < p.SHORT_SHARE:
            # Shared samples leave no noise for a wide probe to beat, only its bias.
            change = (share.value / p.SHORT_SHARE) ** rate
            share.value /= change
        self.shape.radius *= change
        self.shape.limit(self._widest, self._least)

    def shrink(self, factor: float) -> None:
        """After a setback, which wide probes may have caused."""
        self.shape.radius *= factor
        self.room *= math.sqrt(factor)

    def stretched(self, way: Array, length: float, radii: float) -> Array:
        """`way`, of this `length` in radii, made `radii` long in place, or as long as it may be."""
        if isinstance(self._widest, float):
            most = self._widest * math.sqrt(len(way)) / self.shape.radius
            way *= min(radii, most) / length
        else:
            way *= radii / length
            way /= max(1.0, norm(way / self._widest) / math.sqrt(len(way)))
        return way

    def near_feasible(self, z: Array) -> Array:
        """`z`, drawn to where its probes reach the feasible set. They are moved into it."""
        task = self._task
        if task.project is not None:
            inside = task.project(z)
            return inside + (z - inside) / max(1.0, self.shape.length(z - inside) / p.OUTSIDE)
        if task.box is None:
            return z
        margin = p.OUTSIDE * self.shape.widths(task.d)
        return np.clip(z, task.box[0] - margin, task.box[1] + margin)

    def _widest_at(self, x: Array, size: float, factor: float) -> Array | float:
        task = self._task
        if task.d > p.SHAPED_VARIABLES and task.box is None:  # without another vector
            return float(factor * p.WIDEST * self.room * max(1.0, size / task.d**0.5))
        widest = factor * p.WIDEST * self.room * np.maximum(np.abs(x), 1.0)
        if task.box is None:
            return widest
        widest = np.minimum(widest, factor * p.BOX_SHARE * (task.box[1] - task.box[0]))
        # A probe that the box cuts short is no mirror image.
        gap = np.minimum(x - task.box[0], task.box[1] - x)
        return np.clip(p.GAP_SHARE * gap, p.AT_BOUND * widest, widest)
