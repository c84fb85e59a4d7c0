"""Oracles that charge a budget themselves, for use without a run."""

from __future__ import annotations

import copy
from typing import Any, Protocol

import numpy as np

from pgzoo._errors import BudgetExhausted
from pgzoo._types import Array
from pgzoo.oracles._answers import several_numbers
from pgzoo.oracles._callables import as_value_oracle, is_batched, offers, value_at
from pgzoo.oracles._difference import FiniteDifference
from pgzoo.oracles._injected import Distortion
from pgzoo.oracles._ledger import DERIVATIVES, DIRECT, VALUES, Purposes


class Account(Protocol):
    """What these oracles need of a budget's `Meter`."""

    @property
    def budget(self) -> object: ...

    def charge(self, kind: str, purposes: Purposes, count: int) -> int: ...

    def fail(self, count: int) -> None: ...

    def clock(self) -> None: ...


def metered(oracle: Any, meter: Account) -> Any:
    """`oracle`, with `meter` placed directly round the black box inside it."""
    if isinstance(oracle, (FiniteDifference, Distortion)):
        outer = copy.copy(oracle)
        outer._inner = metered(oracle._inner, meter)
        return outer
    if not offers(oracle, DERIVATIVES):
        return _MeteredValues(as_value_oracle("oracle", oracle), meter)
    return (_MeteredBoth if offers(oracle, VALUES) else _MeteredDerivatives)(oracle, meter)


def charged_to(oracle: Any) -> object:
    """The budget whose `wrap` made `oracle`, if any."""
    return oracle._meter.budget if isinstance(oracle, _Metered) else None


class _Metered:
    def __init__(self, oracle: Any, meter: Account) -> None:
        self._oracle = oracle
        self._meter = meter
        self.batched = is_batched(oracle)

    def _query(self, kind: str, *arguments: Array) -> Array:
        *shared, queries = arguments
        dtype = complex if np.iscomplexobj(queries) else float
        size = max(1, len(queries)) if self.batched else 1
        answers: list[float] = []
        while len(answers) < len(queries):
            part = queries[len(answers) : len(answers) + size]
            paid = self._meter.charge(kind, [(DIRECT, len(part))], len(part))
            try:
                if paid:
                    reply = getattr(self._oracle, kind)(*map(np.copy, shared), part[:paid])
                    answers.extend(several_numbers(reply, paid, dtype))
            except BaseException:
                self._meter.fail(paid)
                raise
            finally:
                self._meter.clock()
            if paid < len(part):
                error = BudgetExhausted(
                    f"{self._meter.budget} paid for {len(answers)} of these {len(queries)} queries"
                )
                error.answers = np.array(answers, dtype)
                raise error
        return np.array(answers, dtype)


class _MeteredValues(_Metered):
    def values(self, points: Array) -> Array:
        return self._query(VALUES, np.asarray(points))

    def __call__(self, x: Any) -> Any:
        return value_at(self, x)


class _MeteredDerivatives(_Metered):
    def derivatives(self, x: Array, directions: Array) -> Array:
        return self._query(DERIVATIVES, np.asarray(x), np.asarray(directions))


class _MeteredBoth(_MeteredValues, _MeteredDerivatives):
    pass
