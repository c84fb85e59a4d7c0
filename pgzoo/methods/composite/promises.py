"""The long-range test of a constrained minimum: what measured slopes and bends promise.

A descent may stop because its box has shrunk, or its learnt curvature is too stiff. Noise then
hides the slope that is left from any short step, though a long one would gain much.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pgzoo._types import Array
from pgzoo.methods.composite import parameters as p
from pgzoo.methods.composite.design import DesignSteps
from pgzoo.methods.core.requests import Asking, Points
from pgzoo.methods.numerics.curvatures import Curvatures
from pgzoo.oracles._ledger import VERIFICATION


def kept_promise(design: DesignSteps, least: float) -> Asking[tuple[Array, Array] | None]:
    """A point, with its outputs, whose merit is lower by `least`, if the measurements lead to one.

    The models have only the Jacobian from both sides, and the bends along the axes. Their steps are
    tried in ever smaller boxes, until they promise less than that.
    """
    measuring, units, jacobian = design.linearisation, design.units, design.model.jacobian
    assert measuring.bends is not None
    rises = np.abs(measuring.bends * measuring.steps) * measuring.reach(units) / 2
    bends = measuring.bends * (rises > p.MARGIN * design.noise()[:, None])
    curvatures, radius = replace(Curvatures.zeros(*bends.shape), diagonal=bends), p.FIRST_BOX
    weights, idle = design.shapes.weights(jacobian, units), design.weights == 0
    for _ in range(p.PROMISES):
        found = design.solve(replace(design.problem(), curvatures=curvatures), radius)
        if found is None or not design.gain(design.outputs, found[1]) > least:
            break
        x, length = design.reached(found[0].step), design.length(found[0].step)
        (outputs,) = yield Points((x,), VERIFICATION)
        broken = (design.violations(outputs) / design.scales[1:])[idle].max(initial=0.0)
        if design.gain(design.outputs, outputs) > least and broken <= p.SHARP * length:
            return x, outputs
        if np.isfinite(outputs).all():
            curvatures = curvatures.with_values(x - design.x, units, outputs - found[1], weights)
        radius = p.SHRINK * length
    return None
