"""The progress bar."""

from __future__ import annotations

import math

from tqdm import tqdm

from pgzoo.run._driver import Run


class ProgressBar:
    """Queries, the best value, any violation and the time left, on standard error."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self._request, self._best = -1, math.inf
        """Where the open request starts, and the lowest value with its answers so far."""
        spent = run.meter.ledger.queries
        self._bar = tqdm(total=self._expected(), initial=spent, unit=" queries", miniters=1)

    def tick(self) -> None:
        """Show the run as it stands, if the last look is old enough."""
        run, bar = self._run, self._bar
        if self._request != run.gate.position:
            self._request, self._best = run.gate.position, run.gate.record.value
        self._best = min([self._best, *filter(math.isfinite, run.gate.latest_values().tolist())])
        record = run.gate.record
        if record.violation is not None:  # the lowest value may be far from feasible
            text = f"best {record.fun:.6g}, violation {record.violation:.2g}"
            bar.set_postfix_str(text, refresh=False)
        elif self._best < math.inf:
            bar.set_postfix_str(f"best {run.gate.record.sign * self._best:.6g}", refresh=False)
        bar.total = self._expected()
        bar.update(run.meter.ledger.queries - bar.n)

    def close(self) -> None:
        """Show the end."""
        self.tick()
        self._bar.close()

    def _expected(self) -> int | None:
        """The queries that the budget will allow, at the price and pace so far."""
        meter = self._run.meter
        meter.clock()
        budget, ledger = meter.budget, meter.ledger
        limits = [] if budget.queries is None else [budget.queries]
        for cap, spent in ((budget.cost, ledger.cost), (budget.seconds, ledger.seconds)):
            if cap is not None and spent > 0:
                limits.append(int(min(ledger.queries * cap / spent, 1e15)))
        return max(min(limits), ledger.queries) if limits else None
