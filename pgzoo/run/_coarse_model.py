"""A `Surrogate` that gives the same outputs as the simulator, in the method's variables."""

from __future__ import annotations

import contextlib
import math
from typing import Any

import numpy as np

from pgzoo import _checks
from pgzoo._errors import BadAnswer, BudgetExhausted
from pgzoo._types import Array
from pgzoo.methods.core.requests import Points, Request
from pgzoo.oracles._budget import Meter
from pgzoo.oracles._callables import is_batched
from pgzoo.oracles._constrained import Constrained
from pgzoo.oracles._ledger import VALUES
from pgzoo.oracles._outputs import Outputs, vector_oracle
from pgzoo.oracles._surrogate import Surrogate
from pgzoo.run._guidance import Skip, SurrogateModel
from pgzoo.run._space import Space, batch_rows


class CoarseModel(SurrogateModel):
    """Gives rows and their derivatives. As a scalar model it gives their value, for a sum."""

    def __init__(
        self, surrogate: Surrogate, outputs: Outputs, space: Space, meter: Meter, skip: Skip | None
    ) -> None:
        super().__init__(surrogate, space, meter, 1.0, skip)
        self._outputs, self._oracle = (
            outputs,
            vector_oracle("surrogate's f", _simulator(surrogate.f)),
        )
        self._rows = batch_rows(space.size) if is_batched(self._oracle) else 1
        self._early: tuple[Array, Array] | None = None
        self.width = 0
        self.call_price = surrogate.cost / (meter.budget._prices[VALUES] or 1.0)
        self.has_jacobian = surrogate.gradient is not None

    def try_at(self, x: Array) -> None:
        """Call it at the start, so that one of the wrong kind costs no query."""
        with contextlib.suppress(BudgetExhausted):
            point = self._space.outer(x)[None]
            answers = self._answers(point)
            if self._outputs.name == "residuals" and isinstance(answers[0], (float, np.floating)):
                if math.isfinite(answers[0]):
                    raise ValueError(self._refusal("it returned one number"))
            else:
                self._early = self._space.outer(x)[None], self._read(answers, 1)

    def answers(self, request: Request, width: int) -> Array:
        """A row of this `width` for each point of `request`, with NaN for a failed call."""
        self.width, rows = width, np.empty((request.size, width))
        for start in range(0, request.size, self._rows):
            stop = min(start + self._rows, request.size)
            points = self._space.points(request, start, stop)
            early, self._early = self._early, None
            if early and np.array_equal(early[0], points) and early[1].shape == (1, width):
                rows[start:stop] = early[1]
            else:
                rows[start:stop] = self._read(self._answers(points), stop - start)
        return rows

    def jacobian(self, x: Array) -> Array | None:
        """The user's Jacobian of the modelled outputs, or `None` if its call failed."""
        space, gradient = self._space, self._surrogate.gradient
        assert gradient is not None
        answer = self._call(1, gradient, space.outer(x), ())
        if isinstance(answer, np.ndarray) and not answer.ndim:  # the NaN of a skipped call
            return None
        rows = self._outputs.derivative_rows(answer, space.size)
        if rows.shape[1] != self.width:
            raise ValueError(self._refusal("its gradient does not have a row for each of them"))
        jacobian = self._outputs.modelled(rows[space.free]).T
        jacobian = jacobian if space.scale is None else jacobian * space.scale
        return jacobian if np.isfinite(jacobian).all() else None

    def gradient(self, x: Array, sizes: Array | None = None) -> Array:
        if not self.has_jacobian:
            return super().gradient(x, sizes)
        outputs: Any = self._outputs
        residuals = outputs.modelled(self.answers(Points((x,), ""), self.width))[0]
        jacobian = self.jacobian(x)
        if jacobian is None:
            return np.full(len(x), np.nan)
        return 2 * (outputs.loss.weights(residuals) ** 2 * residuals) @ jacobian

    def _values(self, request: Request) -> Array:
        return self._outputs.values(self.answers(request, self.width))

    def _answers(self, points: Array) -> list[Any]:
        count = len(points)
        return list(self._call(count, lambda at: list(self._oracle.values(at)), points, (count,)))

    def _read(self, answers: list[Any], count: int) -> Array:
        try:
            return self._outputs.rows(answers, count, self.width)
        except BadAnswer as error:
            raise ValueError(self._refusal(str(error).replace(" as before", ""))) from None

    def _refusal(self, cause: str) -> str:
        wanted = "residuals" if self._outputs.name == "residuals" else "(value, constraints)"
        return f"the surrogate must return the same {wanted} as the true model: {cause}"


def _simulator(model: Any) -> Any:
    return model.simulate if isinstance(model, Constrained) else model


def read_coarse_model(
    prior: Any, outputs: Outputs, space: Space, meter: Meter, skip: Skip | None, start: Array
) -> list[SurrogateModel]:
    """The one prior that vector answers can use, if it is given, tried at the `start`."""
    entries = list(prior) if isinstance(prior, (list, tuple)) else [prior] * (prior is not None)
    if len(entries) > 1 or not all(isinstance(entry, Surrogate) for entry in entries):
        raise ValueError(
            f"with {outputs.name} the prior must be one pgzoo.Surrogate(coarse), where coarse "
            f"gives the same outputs as the true model, not {_checks.describe(prior)}"
        )
    if not entries:
        return []
    model = CoarseModel(entries[0], outputs, space, meter, skip)
    model.try_at(space.inner(start))
    return [model]
