"""What a method knows about its problem."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

from pgzoo._types import Array
from pgzoo.methods.numerics.domain import Domain
from pgzoo.oracles._stack import Stack


class Model(Protocol):
    """A surrogate, in the method's variables."""

    @property
    def price(self) -> float:
        """The cost of a value and a gradient, in queries."""

    @property
    def value_price(self) -> float:
        """The cost of a value alone."""

    def value(self, x: Array) -> float: ...

    def gradient(self, x: Array, sizes: Array | None = None) -> Array:
        """If by differences, their steps are shares of `sizes`, by default the variables' own."""


@dataclass(frozen=True, kw_only=True)
class Task(Domain):
    """A minimisation over `d` free variables, flat, in float64 and of typical size one."""

    d: int
    seed: int
    oracle: Stack
    hints: Sequence[Callable[[Array], Array]]
    """Priors that are only a direction."""
    models: Sequence[Model]
    has_target: bool
    logarithmic: Array | None = None
    """The variables for which the user asked for a logarithm, if any."""

    def priors(self, x: Array) -> list[Array]:
        """Every prior's direction at `x`."""
        return [hint(x) for hint in self.hints] + [model.gradient(x) for model in self.models]
