"""A method that only measures the gradient at its start, for `estimate_gradient`."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from pgzoo._types import Array
from pgzoo.kernels._basis import Basis
from pgzoo.methods.core.requests import Asking
from pgzoo.methods.core.solver import Halt, Method, Solver
from pgzoo.methods.core.task import Task
from pgzoo.methods.numerics.vectors import norm
from pgzoo.methods.paper import estimators
from pgzoo.methods.paper.methods import fit_q
from pgzoo.methods.paper.sensor import Sensor

FORMS = ("orthogonal", "plain", "control-variate")


@dataclass(frozen=True)
class Survey(Method):
    """The settings of a measurement."""

    q: int | None
    directions: str
    form: str

    def _solver(self, task: Task, x: Array) -> Solver:
        return Surveyor(task, x, self)


class Surveyor(Solver):
    """Makes the measurement, and halts."""

    def __init__(self, task: Task, x: Array, survey: Survey) -> None:
        super().__init__(task, x)
        self._survey = survey
        self._sensor = Sensor(task, self.random)
        priors = task.priors(x)
        self._priors = self.random.basis(survey.directions, 0, priors)
        orthogonal = survey.form == "orthogonal"
        q = fit_q(survey.q, task.d, self._priors.k if orthogonal else 0)
        self._basis = self.random.basis(survey.directions, q, priors if orthogonal else ())
        self._value: float | None = None
        self.estimates: tuple[Array, Array] | None = None
        """g1 and g2, unless a query failed."""
        self.quality = 0.0

    def begin(self, value: float | None) -> Asking[Halt | None]:
        yield from ()
        self._value = value
        return None if value is None or math.isfinite(value) else Halt.NO_FINITE_VALUE

    def iterate(self) -> Asking[Halt | None]:
        basis = self._basis
        found = yield from self._measure(basis)
        if found is None:
            return Halt.NO_FINITE_VALUE
        if basis.k or not self._priors.k:
            self.quality = estimators.prior_quality(basis, found)
            self.estimates = basis.combine(found), basis.combine(estimators.unbiased(basis, found))
        elif (along := (yield from self._measure(self._priors))) is not None:
            self._estimate_freely(found, along)
        return Halt.CONVERGED

    def _measure(self, basis: Basis) -> Asking[Array | None]:
        reading = yield from self._sensor.measure(self.x, norm(self.x), basis, self._value)
        return basis.coordinates(reading.slopes) if reading.failed is None else None

    def _estimate_freely(self, found: Array, along: Array) -> None:
        """C.2.1, for random directions that are not perpendicular to the priors."""
        basis, priors = self._basis, self._priors
        random = np.array([basis.combine(row) for row in np.eye(basis.size)])
        directions = np.vstack([priors.directions(0, priors.k), random])
        projection = np.linalg.lstsq(directions, np.append(along, found), rcond=None)[0]  # B.2
        known = priors.combine(along)
        ratio = basis.d / basis.q
        rest = found - random @ known
        whole = math.hypot(norm(along), math.sqrt(ratio) * norm(rest))
        self.quality = (norm(along) / whole) ** 2 if whole else 0.0
        if self._survey.form == "plain":
            self.estimates = projection, ratio * basis.combine(found)
        else:
            self.estimates = projection, known + ratio * basis.combine(rest)
