"""An objective taken apart into the black box and what is wrapped round it.

A run queries the black box alone, so that the ledger counts its calls and nothing else, and
applies the wrappers' effects itself. A user's subclass of a wrapper may override the query, so it
stays part of the black box.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from pgzoo import _checks
from pgzoo._types import Array
from pgzoo.oracles._callables import Function, as_value_oracle, is_batched, offers
from pgzoo.oracles._difference import FiniteDifference
from pgzoo.oracles._injected import Distortion, Perturbed, ValueDistortion
from pgzoo.oracles._ledger import DERIVATIVES, VALUES
from pgzoo.oracles._outputs import Outputs
from pgzoo.oracles._stochastic import Stochastic


@dataclass(frozen=True)
class Stack:
    """What a run needs to know about its objective."""

    box: Any = None
    """The oracle to call; `None` in ask/tell."""
    has_values: bool = True
    has_derivatives: bool = False
    derivatives_count_as: str = DERIVATIVES
    step: float | None = None
    scheme: str | None = None
    """The user's choice of difference, if any."""
    value_errors: tuple[Distortion, ...] = ()
    slope_errors: tuple[Distortion, ...] = ()
    """Both innermost first."""
    merit: Callable[[Array], Array] | None = None
    """If each answer is a vector: the value of each row of an array of them."""
    outputs: Outputs | None = None
    """What such a vector holds, if it is residuals or constraints."""
    takes_samples: bool = False
    """Whether the call is `values(points, seeds)`."""


def vector_stack(box: Any, outputs: Outputs) -> Stack:
    """The stack of an oracle that answers with `outputs`."""
    return Stack(box, merit=outputs.values, outputs=outputs)


class _ComplexStep:
    """A complex step as a black box of its own: each derivative is one call of the function."""

    def __init__(self, difference: FiniteDifference) -> None:
        self._difference = difference
        self.batched = is_batched(difference._inner)

    def values(self, points: Array) -> Array:
        return self._difference._inner.values(points)

    def derivatives(self, x: Array, directions: Array) -> Array:
        return self._difference.derivatives(x, directions)


def take_apart(objective: Any, args: Any = ()) -> Stack:
    """The stack of `objective`, a callable or an oracle."""
    if isinstance(objective, Stochastic):
        return Stack(objective._oracle(args), takes_samples=True)
    if not isinstance(args, tuple) or args:
        if offers(objective, VALUES) or offers(objective, DERIVATIVES):
            raise ValueError(
                "args is for a plain callable; give them to Function(f, args=...) or bind them "
                "with functools.partial"
            )
        _checks.function("objective", objective)
        objective = Function(objective, args=args)
    objective, slope_errors = _peel(objective, Perturbed)
    step = scheme = None
    if type(objective) is FiniteDifference:
        if objective.scheme == "complex":
            return Stack(_ComplexStep(objective), True, True, VALUES, slope_errors=slope_errors)
        objective, step, scheme = objective._inner, objective.step, objective.scheme
    elif offers(objective, DERIVATIVES):
        return Stack(objective, offers(objective, VALUES), True, slope_errors=slope_errors)
    box, value_errors = _peel(as_value_oracle("objective", objective), ValueDistortion)
    return Stack(box, True, False, DERIVATIVES, step, scheme, value_errors, slope_errors)


def _peel(oracle: Any, kind: type[Distortion]) -> tuple[Any, tuple[Distortion, ...]]:
    layers: tuple[Distortion, ...] = ()
    while isinstance(oracle, kind) and type(oracle).__module__ == Distortion.__module__:
        layers = (oracle, *layers)
        oracle = oracle._inner
    return oracle, layers
