"""A cheap model of the objective."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from pgzoo import _checks
from pgzoo._types import Array
from pgzoo.oracles._callables import as_value_oracle
from pgzoo.oracles._constrained import Constrained


class Surrogate:
    """A cheap, approximate model of the objective, to pass as `prior=`.

    `f` is a callable or a value oracle on the objective's points. `gradient(x)` is its gradient;
    without one, finite differences of `f` are used. Each call of either is counted on the ledger's
    `surrogate` line and adds `cost` to its cost; none is a query.

    For `least_squares` or `Constrained`, `f` returns the same outputs as the true model, and
    `gradient` their Jacobian: a matrix, or with constraints `(gradient, jacobian)`.
    """

    @_checks.spell_checked
    def __init__(
        self, f: Any, gradient: Callable[[Array], Any] | None = None, cost: float = 0
    ) -> None:
        self._oracle = as_value_oracle(
            "the surrogate's f", f.simulate if isinstance(f, Constrained) else f
        )
        if gradient is not None:
            _checks.function("gradient", gradient)
        self.f = f
        self.gradient = gradient
        self.cost = _checks.positive("cost", cost, or_zero=True)
