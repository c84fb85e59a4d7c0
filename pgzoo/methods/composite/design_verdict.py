"""The verdict on a constrained problem, when a fresh model proposes no step.

The learnt curvature is not trusted for this. The point must be critical for the linear models
alone, on a Jacobian from both sides.

- If it is, and is feasible, no longer step that the measured slopes and bends suggest may gain, and
  the Lagrangian must not fall along the active constraints either. A kink must show on both sides.
- If it is critical for the violation, the run starts again from elsewhere a few times before it
  calls the problem infeasible.
- If it is not, the noise is measured again, the way down is tested for a kink, a jump or a wall,
  and the curvature is forgotten. A few such attempts without gain end the run as stalled.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from pgzoo._types import Array
from pgzoo.methods.composite import parameters as p
from pgzoo.methods.composite.design_repairs import DesignRepairs
from pgzoo.methods.composite.promises import kept_promise
from pgzoo.methods.composite.screen import Witness
from pgzoo.methods.composite.tangents import way_down
from pgzoo.methods.core.requests import Asking, Points
from pgzoo.methods.core.solver import Halt
from pgzoo.methods.core.task import Task
from pgzoo.methods.numerics.vectors import norm
from pgzoo.oracles._ledger import VERIFICATION

_NONE_FEASIBLE = "No point was feasible, so x is the least infeasible one."
_JUMP = "{} jumps there, as a pass or fail does. Return the margin by which it holds or fails."
_KINK = "{} has a kink there, such as abs or max makes. Return its pieces as separate constraints."
_WALL = (
    "It is held by failed calls. Add a constraint that says how near the simulator is to failing."
)
_NOISY = "The noise in {} is beyond the tolerance. Give Constrained a wider tolerance."
_BLURRED = (
    "The noise in the active constraints is too large, against their slopes, to tell whether a "
    "better point holds them."
)
_CRAWLING = (
    "Its steps gain next to nothing, though the slopes show a way down. Give the variables' sizes "
    "as scale, or start elsewhere."
)


def _named(outputs: Array) -> str:
    return " and ".join(
        f"constraint {i - 1}" if i else "the value" for i in np.flatnonzero(outputs)[:3]
    )


def _sentence(text: str) -> str:
    return text[0].upper() + text[1:]


class Design(DesignRepairs):
    """A constrained problem's steps, with its verdict."""

    def __init__(self, task: Task, logarithmic: Array, witness: Witness, stream: int) -> None:
        super().__init__(task, logarithmic, witness, stream)
        self.strikes = self.fresh_starts = 0
        self.mark = [math.inf, math.inf]
        """The least violation and the least feasible value at any verdict so far."""
        self.unyielding = math.inf
        """The least violation that was shown to be a local minimum."""
        self.noise_checked = self.walled = False

    def is_beaten_by(self, outputs: Array) -> bool:
        own, other = self.max_violation(self.outputs), self.max_violation(outputs)
        if not self.is_feasible(outputs):
            return bool(other < (1 - p.SHARP) * own - p.ZERO * self.noise()[1:].max())
        slack = np.abs(self.multipliers[1:]) @ (self._allowed + p.ZERO * self.noise()[1:])
        lower = outputs[0] < self.outputs[0] - p.BEATEN * (self.tolerance() + slack)
        return bool(lower or not (self.is_feasible(self.outputs) or self.consistent))

    def is_unbounded(self) -> bool:
        far = np.abs(self.x - self.start) > p.ENDLESS * np.maximum(np.abs(self.start), 1.0)
        fallen = self.first_outputs[0] - self.outputs[0] > p.ENDLESS**0.5 * abs(
            self.first_outputs[0]
        )
        return bool(
            far.any() and fallen and self.consistent and self.radius >= self.good_radius > 1
        )

    def findings(self, x: Array, outputs: Array) -> dict[str, Any]:
        remarks = [_NONE_FEASIBLE] * (not self.is_feasible(outputs))
        if self.known < len(x):
            return {"remarks": remarks}
        margins = np.maximum(p.NEAR * self.scales, p.ZERO * self.noise())[1:]
        return {"remarks": remarks, "margins": np.maximum(margins, self._allowed)}

    def conclude(self) -> Asking[Halt | None]:
        measuring, smooth = self.linearisation, not self.shapes.kinked.any()
        self.cause = ""
        violation = self.max_violation(self.outputs)
        if not self.consistent and abs(violation - self.unyielding) < p.UNYIELDING * violation:
            return (yield from self._seek_feasible())  # it has come back there
        if self.even == self.consistent:  # the least violation is sought in the user's own units
            self.even = not self.consistent
            self._choose_units()
            self.radius = self.good_radius = max(self.good_radius, p.FRESH_BOX)
            return self._strike(_CRAWLING) if self.consistent else None
        if measuring.provisional and smooth:
            yield from self.measure(plain=True)
            return None
        if not self.noise_checked and self.is_noisy():
            return (yield from self._recheck_noise())
        if measuring.bends is None and smooth:
            return (yield from self._look_behind())
        feasible = self.is_feasible(self.outputs)
        if self.consistent and not feasible:
            yield from self.land(p.LANDING_CALLS)
            feasible = self.is_feasible(self.outputs)
        way = self._way_down()
        if way is not None or self.jumpy.any() or measuring.walled.any():
            return (yield from self._unstick(way))
        if not feasible:
            return self._fail_to_land() if self.consistent else (yield from self._seek_feasible())
        return (yield from self._seek_lower() if smooth else self._confirm_kinks())

    def _seek_lower(self) -> Asking[Halt | None]:
        """At a feasible point that is critical, so far as a short step can tell."""
        self.stretch, least = np.ones(self._task.d), self._negligible()
        lower = yield from kept_promise(self, p.NEWS * least)
        if lower is None:
            lower = yield from way_down(self, max(self._look(), p.TANGENT_LOOK), p.ZERO * least)
        if lower is None and self._is_blurred():
            self.cause = _BLURRED
            return Halt.STALLED
        if lower is None:
            return Halt.FLAT if self._is_flat() else Halt.CONVERGED
        self._try_afresh()
        self.restart(*lower)
        return self._strike(_CRAWLING)

    def _confirm_kinks(self) -> Asking[Halt | None]:
        """Pieces show a minimum only on a kink. A tight bend may have passed for one."""
        self.shapes.unmark(self.shapes.kinked)
        yield from self.measure(plain=True)
        yield from self._look_behind()
        if self.shapes.kinked.any():
            return Halt.CONVERGED
        self.radius = self.good_radius = p.FRESH_BOX
        return self._strike(_CRAWLING)

    def _is_blurred(self) -> bool:
        """Whether the constraints' noise hides large gains, which the value itself would show."""
        if self.level()[0] or not self.is_noisy():
            return False
        noise, gain = self.noise(), abs(self.first_outputs[0] - self.outputs[0])
        hidden = norm(self.multipliers[1:] * noise[1:])
        size = max(gain, min(abs(self.outputs[0]), self.first_scales[0]))
        return bool(hidden > max(p.BLURRED * size, p.BEATEN * noise[0]))

    def _is_flat(self) -> bool:
        return bool(self.level().all()) and np.array_equal(self.outputs, self.first_outputs)

    def _recheck_noise(self) -> Asking[Halt | None]:
        self.noise_checked = True
        if (yield from self.linearisation.recheck_noise(self.base(), self.model.jacobian)) != 1:
            self._try_afresh()
        return None

    def _look_behind(self) -> Asking[Halt | None]:
        """Make the Jacobian one of second order. Slopes that differ by side show a kink."""
        measuring, noise = self.linearisation, self.noise()[:, None]
        jacobian = yield from measuring.other_side(self.base())
        assert measuring.bends is not None
        reach, active = measuring.reach(self.units), self.multipliers != 0
        turns = np.abs(measuring.bends) * reach / 2 - p.ZERO * noise / np.abs(measuring.steps)
        smooth = p.BEATEN * np.clip(measuring.curvature, 1.0, p.BEATEN)
        limit = np.maximum(p.SHARP, smooth * reach / self.units)
        sharp = (turns * self.units > limit * self.slopes()[:, None]).any(axis=1) & active
        slopes = np.linalg.norm(self.model.jacobian * self.units, axis=1)
        self.jumpy = self.jumpy | (active & (slopes > p.STEEPER * self.first_scales) & sharp)
        self.model = self.model.measured(np.arange(len(reach)), jacobian)
        self.mark_kinked(sharp & ~self.jumpy)
        return None

    def _negligible(self) -> float:
        """The tolerance, which vanishes with the value, plus a rounding of the gain so far."""
        return self.tolerance() + self._task.epsilon * abs(self.first_outputs[0] - self.outputs[0])

    def _look(self) -> float:
        """A step over which slopes stand clear of the noise."""
        return max(float(np.median(np.abs(self.linearisation.steps) / self.units)), p.CRITICAL_LOOK)

    def _way_down(self) -> Array | None:
        """The linear models' step within a short distance, unless the point is critical."""
        measuring, look, d = self.linearisation, self._look(), self._task.d
        found = self.solve(self.problem(linear=True), look)
        if found is None:
            return np.zeros(d)
        solution, predicted = found
        tolerance, spans = self._negligible(), np.abs(measuring.steps) / self.units
        if not self.consistent:
            gain = self.worst(self.outputs) - self.worst(predicted)
            luck = p.ZERO * np.max(self.noise()[1:] / self.scales[1:]) * np.sum(1 / spans)
            allowed = p.UNYIELDING * (self.worst(self.outputs) + d**0.5) + luck
            if measuring.bends is not None and not self.shapes.kinked.any():
                row = 1 + np.argmax(self.violations(self.outputs) / self.scales[1:])
                bends = np.abs(measuring.bends[row]) * self.units**2 / self.scales[row]
                negligible = p.NEWS * p.VIOLATION_TOLERANCE * self.worst(self.outputs)
                allowed += np.sum(np.sqrt(negligible * bends))
            return solution.step if gain > look * allowed else None
        # A slope may be left whose decrease, against its own axis's curvature, is negligible.
        bends = np.full(d, self.scales[0])
        if measuring.bends is not None and not self.shapes.kinked.any():
            bends += np.abs(self.multipliers) @ np.abs(measuring.bends) * self.units**2
        blur = p.ZERO * norm(self.multipliers * self.noise()) / spans
        allowed = np.sum(np.sqrt(p.CRITICAL * tolerance * bends) + blur)
        gain = self.gain(self.outputs, predicted)
        return solution.step if gain > look * allowed + p.NEWS * tolerance else None

    def _unstick(self, way: Array | None) -> Asking[Halt | None]:
        """Find out what holds a point that is not critical, and try again."""
        self.walled = bool(self.linearisation.walled.any())
        if way is not None and way.any():
            x = self.reached(way / p.FURTHER)
            (outputs,) = yield Points((x,), VERIFICATION)
            self.walled |= not np.isfinite(outputs).all()
            if not self.walled:
                yield from self.test_for_kinks(x, outputs)
        if not (self.noise_checked or self.walled or self.jumpy.any() or self.due):
            yield from self._recheck_noise()
        self._try_afresh()
        causes = [
            (_JUMP, self.jumpy),
            (_WALL, np.array([self.walled])),
            (_KINK, self.shapes.kinked),
        ]
        found = (text.format(_named(marked)) for text, marked in causes if marked.any())
        return self._strike(next(found, _CRAWLING))

    def _fail_to_land(self) -> Halt | None:
        noisy = np.append(False, p.MARGIN * self.noise()[1:] > self._allowed)
        noisy[1:] &= self.violations(self.outputs) > self._allowed
        self._try_afresh()
        return self._strike(_NOISY.format(_named(noisy)) if noisy.any() else _CRAWLING)

    def _seek_feasible(self) -> Asking[Halt | None]:
        """At a least violation. It may be a maximum, a local minimum, or so only in our scales."""
        violation = self.max_violation(self.outputs)
        self.idle, self.unyielding = 0, min(self.unyielding, violation)
        while self.fresh_starts < len(p.FRESH_STARTS):
            shares = self.random.generator().uniform(-1, 1, (p.FRESH_DRAWS, self._task.d))
            reach, self.fresh_starts = p.FRESH_STARTS[self.fresh_starts], self.fresh_starts + 1
            points = [self.reached(reach * way) for way in (*shares, *-shares)]
            answers = yield Points(points, VERIFICATION)
            broken = np.nan_to_num([self.worst(outputs) for outputs in answers], nan=np.inf)
            if broken[best := int(np.argmin(broken))] < np.inf:
                self._try_afresh()
                self.restart(points[best], answers[best])
                self.even, self.good_radius = False, p.FIRST_BOX
                return None
        return Halt.FLAT if self._is_flat() else Halt.INFEASIBLE

    def _try_afresh(self) -> None:
        self.shapes.forget()
        self.due, self.radius, self.good_radius = True, p.FRESH_BOX, p.FRESH_BOX

    def _strike(self, cause: str) -> Halt | None:
        """Count an attempt that has gained next to nothing. A few in a row are a stall."""
        violation, value = self.max_violation(self.outputs), float(self.outputs[0])
        violation = max(violation, self._allowed)
        near = violation <= max(self._allowed, p.NEWS * self.mark[0])
        share = 0.5 if self.consistent else 1 - p.SHARP
        gained = violation < share * self.mark[0] or (
            near and value < self.mark[1] - p.CRITICAL**2 * self.tolerance()
        )
        self.mark = [
            min(self.mark[0], float(violation)),
            min(self.mark[1], value) if near else self.mark[1],
        ]
        self.idle = 0
        self.strikes = 0 if gained else self.strikes + 1
        self.cause = _sentence(cause) if self.strikes >= p.STRIKES else ""
        return Halt.STALLED if self.cause else None
