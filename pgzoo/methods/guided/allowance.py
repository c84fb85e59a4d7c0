"""How much work a surrogate may do. It has to earn more."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TypeVar

from pgzoo._types import Array
from pgzoo.methods.core.requests import Asking
from pgzoo.methods.core.saved import Part
from pgzoo.methods.core.task import Model
from pgzoo.methods.guided import parameters as p

_T = TypeVar("_T")


class Allowance(Part):
    """The surrogates' account with one engine. Costs are in queries."""

    def __init__(self, d: int, proven: bool) -> None:
        self._d = d
        self.proven = proven
        """Whether minimising a surrogate has been seen to pay, or is too little work to matter."""
        self.queries, self.gradients = 1, 0
        self.balance = p.FIRST_CREDIT * min(d, p.CREDIT_VARIABLES)

    def metered(self, model: Model) -> Model:
        """`model`, with its calls charged here."""
        return _Metered(model, self)

    def counting(self, script: Asking[_T]) -> Asking[_T]:
        """Run `script`, whose queries add to the allowance."""
        try:
            request = next(script)
            while True:
                answers = yield request
                self.queries += request.size
                self.balance += p.COST_SHARE * request.size
                request = script.send(answers)
        except StopIteration as end:
            return end.value

    def affordable(self, model: Model) -> float:
        """How many more gradients `model` may give now, each with a value."""
        count = math.inf if self.proven else p.UNPROVEN_GRADIENTS * self.queries - self.gradients
        return max(0.0, min(count, self.balance / model.price if model.price else math.inf))

    def credit(self, saved: float) -> None:
        """For a step that `saved` so many queries. One gradient can save no more than d."""
        self.balance += p.SAVINGS_SHARE * min(saved, self._d) if saved > 0 else 0.0


@dataclass(frozen=True)
class _Metered:
    model: Model
    allowance: Allowance

    @property
    def price(self) -> float:
        return self.model.price

    @property
    def value_price(self) -> float:
        return self.model.value_price

    def value(self, x: Array) -> float:
        self.allowance.balance -= self.value_price
        return self.model.value(x)

    def gradient(self, x: Array, sizes: Array | None = None) -> Array:
        self.allowance.balance -= self.price - self.value_price
        self.allowance.gradients += 1
        return self.model.gradient(x, sizes)
