"""The cap on spending, and the one place where a query is charged."""

from __future__ import annotations

import math
import threading
from time import perf_counter
from typing import Any, NoReturn, TypeAlias

from pgzoo import _checks
from pgzoo._errors import BudgetExhausted
from pgzoo.oracles._ledger import DERIVATIVES, VALUES, Ledger, Purposes
from pgzoo.oracles._metered import metered

_ROUNDING = 1e-12  # so that a cost of 0.3 buys three queries at 0.1

Mark: TypeAlias = tuple[int, int, float, dict[str, int]]


class Budget:
    """A hard cap on queries, cost or seconds, whichever runs out first.

    Several runs and threads may share one. It cannot be copied or sent to another process.

    Parameters
    ----------
    queries : int, optional
        The most queries.
    cost : float, optional
        The most that queries and surrogate calls may cost. One of the latter costs its
        `Surrogate`'s `cost`.
    seconds : float, optional
        The time from the first query, after which none starts. Those under way are waited for.
    value_price, derivative_price : float, default 1
        The cost of a query of each kind.

    Raises
    ------
    TypeError, ValueError
        There is no limit, or a number is out of range.

    Examples
    --------
    >>> valley, budget = pgzoo.problems.f3(10), pgzoo.Budget(queries=60)
    >>> first = pgzoo.minimize(valley, valley.x0, budget=budget, max_iterations=3)
    >>> second = pgzoo.minimize(valley, first.x, budget=budget)
    >>> first.nfev + second.nfev, budget.ledger.queries
    (60, 60)
    """

    @_checks.spell_checked
    def __init__(
        self,
        queries: int | None = None,
        cost: float | None = None,
        seconds: float | None = None,
        *,
        value_price: float = 1.0,
        derivative_price: float = 1.0,
    ) -> None:
        if queries is None and cost is None and seconds is None:
            raise ValueError("a Budget needs at least one of queries, cost and seconds")
        self.queries = None if queries is None else _checks.whole("queries", queries)
        self.cost = None if cost is None else _checks.positive("cost", cost)
        self.seconds = None if seconds is None else _checks.positive("seconds", seconds)
        self._prices = {
            VALUES: _checks.positive("value_price", value_price, or_zero=True),
            DERIVATIVES: _checks.positive("derivative_price", derivative_price, or_zero=True),
        }
        # Re-entrant, because the garbage collector may end an abandoned run at any moment.
        self._lock = threading.RLock()
        self._ledgers: dict[object, Ledger] = {}
        self._queries_spent = 0
        self._cost_spent = 0.0
        self._cost_error = 0.0
        self._started: float | None = None

    def __repr__(self) -> str:
        return f"Budget(queries={self.queries}, cost={self.cost}, seconds={self.seconds})"

    def __reduce__(self) -> NoReturn:
        raise TypeError("a Budget cannot be copied or pickled: the copy would spend it again")

    @property
    def ledger(self) -> Ledger:
        """All that has been spent from this budget so far."""
        with self._lock:
            total = Ledger(seconds=0.0 if self._started is None else perf_counter() - self._started)
            for ledger in self._ledgers.values():
                total._add(ledger)
        return total

    def wrap(self, oracle: Any) -> Any:
        """`oracle` (or a callable), with each query charged to this budget, for use without a run.

        A call that the budget cannot pay for in full raises `BudgetExhausted`, whose `answers`
        are those that it could.
        """
        return metered(oracle, Meter(self))

    def _limits(self, kind: str) -> bool:
        """Whether queries of this `kind` alone would ever use the budget up."""
        return self.queries is not None or self.seconds is not None or self._prices[kind] > 0

    def _affordable(self, count: int, price: float) -> int:
        """How many of `count` calls at `price` the cost and the clock allow."""
        if self.seconds and self._started and perf_counter() - self._started >= self.seconds:
            return 0
        if self.cost and price:
            left = self.cost * (1 + _ROUNDING) - self._cost_spent
            return math.floor(max(0, min(count, left / price)))
        return count

    def _spend(self, cost: float) -> None:
        """Add to the cost by Kahan's sum: over many queries a plain one drifts by a whole query."""
        cost -= self._cost_error
        total = self._cost_spent + cost
        self._cost_error, self._cost_spent = total - self._cost_spent - cost, total


class Meter:
    """One spender's access to a budget, with a ledger of its own.

    A `private` budget is only a count of queries, which nobody else can see or spend.
    """

    def __init__(self, budget: Budget, *, private: bool = False) -> None:
        self.budget, self.private = budget, private
        self.ledger = Ledger()
        self._started: float | None = None
        with budget._lock:
            budget._ledgers[id(self.ledger)] = self.ledger

    def charge(self, kind: str, purposes: Purposes, count: int, start: int = 0) -> int:
        """Pay for as many of `count` queries as the budget allows, and say how many that is.

        They are those from `start` on in `purposes`.
        """
        budget, ledger = self.budget, self.ledger
        price = budget._prices[kind]
        with budget._lock:
            if self._started is None:
                self._start_clocks()
            if budget.queries and budget._queries_spent + count > budget.queries:
                count = max(0, budget.queries - budget._queries_spent)
            if budget.cost or budget.seconds:
                count = budget._affordable(count, price)
                budget._spend(count * price)
            budget._queries_spent += count
            ledger._enter(kind, purposes, start, count, price)
        return count

    def refund(self, kind: str, purposes: Purposes, count: int, start: int) -> None:
        """Undo a `charge` for queries that were certainly never made."""
        budget, charged = self.budget, Ledger()
        charged._enter(kind, purposes, start, count, budget._prices[kind])
        with budget._lock:
            budget._queries_spent -= count
            budget._spend(-charged.cost)
            self.ledger._add(charged, -1)

    def mark(self) -> Mark:
        """What a private budget's `rewind` needs."""
        ledger = self.ledger
        return self.budget._queries_spent, ledger.values, ledger.cost, ledger.by_purpose.copy()

    def rewind(self, mark: Mark) -> None:
        """Undo the charges for values since `mark`, even one that a signal has cut short."""
        ledger = self.ledger
        self.budget._queries_spent, ledger.values, ledger.cost, ledger.by_purpose = mark

    def can_pay(self, kind: str) -> bool:
        """Whether the budget allows one more query, as things stand."""
        budget = self.budget
        with budget._lock:
            if budget.queries and budget._queries_spent >= budget.queries:
                return False
            return budget._affordable(1, budget._prices[kind]) == 1

    def charge_surrogate(self, count: int, price: float) -> None:
        """Pay for `count` surrogate calls, or raise `BudgetExhausted`."""
        with self.budget._lock:
            if self.budget._affordable(count, price) < count:
                raise BudgetExhausted(f"{self.budget} cannot pay for another surrogate call")
            self.budget._spend(count * price)
            self.ledger.cost += count * price
            self.ledger.surrogate += count

    def fail(self, count: int) -> None:
        """Note that `count` queries that were paid for got no answer."""
        with self.budget._lock:
            self.ledger.failed += count

    def clock(self) -> None:
        """Bring the ledger's seconds up to date."""
        if self._started is not None:
            self.ledger.seconds = perf_counter() - self._started

    def carry_over(self, run: str, spent: Ledger) -> None:
        """Go on from what the run named `run` has `spent`, counting it once in the budget."""
        budget = self.budget
        with budget._lock:
            counted = budget._ledgers.get(run, Ledger())
            budget._queries_spent += spent.queries - counted.queries
            budget._spend(spent.cost - counted.cost)
            self.ledger._add(spent)
            self.ledger.seconds = spent.seconds
            budget._ledgers[run] = budget._ledgers.pop(id(self.ledger))
            if spent.queries:
                self._start_clocks()

    def _start_clocks(self) -> None:
        self._started = perf_counter() - self.ledger.seconds
        if self.budget._started is None:
            self.budget._started = self._started
