"""The devices of the composite engine, each with a way to turn it off, and runs to score them on.

A device's name starts with the kind of problem that it serves, unless it serves both.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from functools import partial
from statistics import fmean
from typing import Any
from unittest.mock import patch

import numpy as np

from pgzoo.methods.composite import parameters
from pgzoo.methods.composite.descent import Descent
from pgzoo.methods.composite.design import DesignSteps
from pgzoo.methods.composite.design_merit import DesignMerit
from pgzoo.methods.composite.design_model import Shapes
from pgzoo.methods.composite.design_repairs import DesignRepairs
from pgzoo.methods.composite.fit import FitSteps
from pgzoo.methods.composite.iterate import Iterate
from pgzoo.methods.composite.linearisation import Linearisation
from pgzoo.methods.numerics import model_problem
from pgzoo.methods.numerics.secant_model import SecantModel

from ..constraints import _digits as design_digits
from ..constraints import _problems as designs
from ..fits import _digits as fit_digits
from ..fits import _problems as fits

BUDGET = 10
"""In calls for each variable. A run's score is its mean digits on the way there."""
MOST_VARIABLES = 50

_set = partial(patch.multiple, parameters)


def _returning(owner: Any, name: str, value: Any = None) -> AbstractContextManager[Any]:
    return patch.object(owner, name, lambda *arguments: value)


DEVICES: dict[str, AbstractContextManager[Any]] = {
    "groups of columns": _returning(Linearisation, "_groups"),
    "secant corrections": patch.object(SecantModel, "corrected", lambda model, *_: model),
    "choice of units": patch.object(Iterate, "_best_units", lambda _, guesses: guesses[0]),
    "steps from curvature": _returning(Iterate, "note_curvature"),
    "fit: steps between Jacobians": _returning(Descent, "_has_slowed", True),
    "fit: early steps": _set(EARLY_FROM=math.inf, HALFWAY_FROM=math.inf),
    "fit: bent steps": _returning(FitSteps, "_bent"),
    "fit: second-order term": _set(PREFER=0.0),
    "fit: damping by errors": _set(FLOOR=0.0),
    "fit: lenient shrinking": _set(LENIENT=0.0),
    "design: steps between Jacobians": _returning(DesignSteps, "_has_slowed", True),
    "design: curvature from Jacobians": _returning(Shapes, "_take_slopes"),
    "design: curvature from calls": _returning(Shapes, "take_values"),
    "design: convex Lagrangian": _returning(Shapes, "make_convex"),
    "design: graded curvature": _set(GRADED=0.0),
    "design: changing sides": _returning(Linearisation, "_alternates", False),
    "design: blurred slopes": _set(BLUR=0.0),
    "design: stretched box": _set(STRETCH=1.0),
    "design: evenest units": patch.object(
        DesignMerit, "_best_units", lambda merit, guesses: Iterate._best_units(merit, guesses)
    ),
    "design: landings": patch.object(DesignRepairs, "land", lambda *_: iter(())),
    "design: held variables": _set(FULL_EVERY=1),
    "design: caution while straying": _set(DRIFT=1.0),
    "design: restoring steps": _set(RESTORING=math.inf),
    "design: second chance": patch.object(DesignSteps, "_shrunk", Descent._shrunk),
    "design: corrections on the model": _returning(model_problem.ModelProblem, "_correction", 0.0),
    "design: bounded multipliers": patch.object(model_problem, "_MOST_MULTIPLIER", math.inf),
}


def _fits(condition: str) -> Iterator[float]:
    for group in fits.SETS:
        for key in fit_digits.keys(group, "tuning", condition):
            if not key.seed and fits.size(key.problem) <= MOST_VARIABLES:
                yield fmean(fit_digits.score("pgzoo", key, BUDGET).digits)


def _designs(condition: str) -> Iterator[float]:
    """The digits of the point that is returned, so that feasibility counts."""
    budgets = [budget for budget in design_digits.BUDGETS if budget <= BUDGET]
    for name in (name for group in designs.GROUPS for name in designs.names(group, "tuning")):
        if (d := len(designs.design(name).x0)) <= MOST_VARIABLES:
            task = design_digits.solved("pgzoo", name, condition, BUDGET)
            yield fmean(task.after(budget * d)[1] for budget in budgets)


SUITES: dict[str, Callable[[], Iterator[float]]] = {
    f"{kind}, {condition}": partial(scores, condition)
    for kind, scores in (("fit", _fits), ("design", _designs))
    for condition in ("clean", "noise")
}


def serves(device: str, suite: str) -> bool:
    """Whether the device can take part in the suite's runs."""
    return ":" not in device or device.partition(":")[0] == suite.partition(",")[0]


def score(suite: str) -> np.ndarray:
    """The digits of each run in one of `SUITES`, with whatever devices are on."""
    return np.fromiter(SUITES[suite](), float)
