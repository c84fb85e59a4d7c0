"""The record of what was spent."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TypeAlias

VALUES = "values"
DERIVATIVES = "derivatives"

BASE = "base"
PRIOR = "prior"
RANDOM = "random"
COORDINATE = "coordinate"
SEARCH = "search"
CALIBRATION = "calibration"
VERIFICATION = "verification"
DIRECT = "direct"

Purposes: TypeAlias = Sequence[tuple[str, int]]
"""What some queries are for, in order, and how many of each."""


@dataclass
class Ledger:
    """What was spent, and on what.

    Attributes
    ----------
    values, derivatives : int
        Queries of each kind, failed ones included.
    failed : int
        Queries that got no answer: the call raised, timed out or was lost. NaN is an answer.
    surrogate : int
        Calls of a `Surrogate`'s function or gradient. They are not queries.
    cost : float
        The price of all queries and surrogate calls.
    seconds : float
        Wall-clock time from the first query to the last answer.
    by_purpose : dict
        Queries by what they were for. The counts add up to `queries`.

    Examples
    --------
    >>> valley = pgzoo.problems.f3(2)
    >>> ledger = pgzoo.minimize(valley, valley.x0, budget=25).ledger
    >>> ledger.queries, sum(ledger.by_purpose.values())
    (25, 25)
    """

    values: int = 0
    derivatives: int = 0
    failed: int = 0
    surrogate: int = 0
    cost: float = 0.0
    seconds: float = 0.0
    by_purpose: dict[str, int] = field(default_factory=dict)

    @property
    def queries(self) -> int:
        """Values plus derivatives."""
        return self.values + self.derivatives

    def _copy(self) -> Ledger:
        return replace(self, by_purpose=dict(self.by_purpose))

    def _enter(self, kind: str, purposes: Purposes, start: int, count: int, price: float) -> None:
        """Count `count` of the queries that `purposes` lists, from `start` on."""
        self.cost += count * price
        if kind == VALUES:
            self.values += count
        else:
            self.derivatives += count
        tally = self.by_purpose
        for purpose, share in purposes:
            if share <= start:
                start -= share
            elif share - start < count:
                tally[purpose] = tally.get(purpose, 0) + share - start
                start, count = 0, count - share + start
            else:
                if count:
                    tally[purpose] = tally.get(purpose, 0) + count
                return

    def _add(self, other: Ledger, times: int = 1) -> None:
        self.values += times * other.values
        self.derivatives += times * other.derivatives
        self.failed += times * other.failed
        self.surrogate += times * other.surrogate
        self.cost += times * other.cost
        for purpose, count in other.by_purpose.items():
            self.by_purpose[purpose] = self.by_purpose.get(purpose, 0) + times * count
            if not self.by_purpose[purpose]:
                del self.by_purpose[purpose]
