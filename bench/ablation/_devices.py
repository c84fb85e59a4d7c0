"""The stages and devices of the smooth and stochastic engines, each with a way to turn it off.

The library has no switches, so a device is turned off by replacing the function that admits it.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from inspect import isgenerator
from typing import Any, NamedTuple
from unittest.mock import patch

import numpy as np

from pgzoo.methods import handover, supervisor
from pgzoo.methods.guided import blocks, walks
from pgzoo.methods.smooth.stages import (
    eigenvectors,
    estimator,
    guided,
    kinks,
    quasi_newton,
    recovery,
    regression,
    surrogate_step,
    sweeps,
    trust_region,
    walls,
)
from pgzoo.methods.stochastic import leads, shape


class Device(NamedTuple):
    """It is off while `owner.name` is `instead`, in the calls whose arguments pass `only`."""

    owner: Any
    name: str
    instead: Callable[..., Any]
    only: Callable[..., bool] = lambda *arguments: True

    @contextmanager
    def off(self) -> Iterator[None]:
        original = getattr(self.owner, self.name)

        def call(*arguments: Any) -> Any:
            return (self.instead if self.only(*arguments) else original)(*arguments)

        with patch.object(self.owner, self.name, call):
            yield

    @contextmanager
    def watched(self, note: Callable[[], None]) -> Iterator[None]:
        """Call `note` whenever it may take part. Other runs need not be repeated without it."""
        original = getattr(self.owner, self.name)

        def call(*arguments: Any) -> Any:
            found = original(*arguments)
            declined = not isgenerator(found) and (found is False or np.size(found) == 0)
            if not declined and self.only(*arguments):
                note()
            return found

        with patch.object(self.owner, self.name, call):
            yield


def _never(owner: Any, name: str, only: Callable[..., bool] = lambda *_: True) -> Device:
    return Device(owner, name, lambda *arguments: False, only)


def _at_once(result: Callable[..., Any]) -> Callable[..., Any]:
    """A script that asks for no query."""

    def script(*arguments: Any) -> Any:
        yield from ()
        return result(*arguments)

    return script


def _no_way(owner: Any) -> Device:
    return Device(owner, "way", lambda lead, x, shape: 0 * x)


DEVICES = {
    "trust region": _never(trust_region.TrustRegion, "applies"),
    "regression": _never(regression.Regression, "applies"),
    "kinks": _never(kinks.Kinks, "applies"),
    "coordinate sweeps": _never(sweeps.CoordinateSweeps, "applies"),
    "estimator rounds": _never(estimator.EstimatorRounds, "applies"),
    "walls": _never(walls.Walls, "applies"),
    "diagonal start": Device(quasi_newton.QuasiNewton, "_diagonals", lambda *_: []),
    "banded start": Device(quasi_newton, "banded_solvers", lambda *_: []),
    "way off a saddle": Device(recovery, "_leave_saddle", _at_once(lambda state: (state, False))),
    "step-width search": Device(
        recovery, "_next_width", lambda s: recovery.Outcome(s, halt=recovery._verdict(s))
    ),
    "guess of variables": Device(
        supervisor, "guess_variables", _at_once(lambda task, start, given: (start, None))
    ),
    "surrogate step": _never(surrogate_step.SurrogateStep, "applies"),
    "eigenvector sweeps": _never(eigenvectors.EigenvectorSweeps, "applies"),
    "corrected surrogate": Device(quasi_newton.QuasiNewton, "_dampings", lambda *_: []),
    "guided rounds": _never(guided.GuidedRounds, "applies"),
    "wide walk": _never(walks.WideWalk, "is_ready"),
    "quasi-Newton walk": _never(walks.QuasiNewtonWalk, "is_ready"),
    "momentum walk": _never(walks.Walk, "is_ready", lambda walk: not walk._centred),
    "centred walk": _never(walks.Walk, "is_ready", lambda walk: walk._centred),
    "differences of a prior": _never(blocks.Differences, "is_ready"),
    "pass over rough ground": Device(handover.Handover, "_pass_over_rough_ground", lambda _: None),
    "opening on one sample": Device(
        handover, "open_on_one_sample", _at_once(lambda task, engine, first, *_: first)
    ),
    "learnt shape": Device(shape.LearntShape, "rescale", lambda *_: None),
    "recent path": _no_way(leads.Path),
    "prior's slope": _no_way(leads.PriorSlope),
    "prior's minimum": _no_way(leads.PriorMinimum),
}
