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

    Its calls are counted on the ledger's `surrogate` line, and none is a query. They stay within
    the bounds, and are made in the calling process.

    Parameters
    ----------
    f : callable or value oracle
        The model, on the objective's points. Its unit and offset may differ from the objective's.
        For `least_squares` or `Constrained` it returns the same outputs as the true model.
    gradient : callable, optional
        Its gradient; for residuals their Jacobian, and with constraints `(gradient, jacobian)`. By
        default differences of `f` are taken.
    cost : float, default 0
        The price of a call of either, where a query costs 1. It limits how much the model is
        called.

    Raises
    ------
    TypeError, ValueError
        An argument is of the wrong kind, or out of range.

    Examples
    --------
    The length of a path from (0, 0) to (1, 1) through a medium whose slowness is known roughly:

    >>> def time(heights, slowness):
    ...     y = np.r_[0, heights, 1]
    ...     return np.hypot(np.diff(y), 1 / 31) @ (1 + slowness * (y[1:] + y[:-1]))
    >>> rough = pgzoo.Surrogate(lambda heights: time(heights, 0.45))
    >>> plain, guided = (
    ...     pgzoo.minimize(time, np.zeros(30), args=(0.5,), budget=50, prior=prior, seed=0)
    ...     for prior in (None, rough)
    ... )
    >>> guided.fun < plain.fun
    True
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
