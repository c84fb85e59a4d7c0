"""A row of CSV for every query, written as the run goes."""

from __future__ import annotations

import math
import os
import time
import warnings
from collections.abc import Callable, Iterable
from datetime import datetime, timezone
from typing import Any, NamedTuple

import numpy as np

from pgzoo import _checks
from pgzoo._types import Array
from pgzoo.connectors._text import printable
from pgzoo.oracles._ledger import DERIVATIVES, Ledger
from pgzoo.oracles._residuals import as_given
from pgzoo.oracles._stack import Stack
from pgzoo.run._labels import variable_labels
from pgzoo.run._log_file import LAST, LogFile, text_cell
from pgzoo.run._space import Space
from pgzoo.run._ticket import Ticket

MOST_COLUMNS = 1000
"""Of variables, and of other outputs than the value. A spreadsheet has room for 16,384 in all."""
_LONGEST_CAUSE = 1000
"""Characters. Half are from the end, which names any folder that was kept."""
_LOST = "the run was killed before the answer came"


class _Query(NamedTuple):
    inputs: list[float]
    kind: str
    sent: float


class Log:
    """Follows a gate. Each query that is charged gets one row, once its outcome is known."""

    def __init__(self, path: Any, oracle: Stack, space: Space, labels: dict[str, Any]) -> None:
        if not isinstance(path, str | os.PathLike):
            raise TypeError(f"log must be a file path, not {_checks.describe(path)}")
        self._oracle, self._labels = oracle, labels.get("outputs", [])
        self._size = space.size if space.size <= MOST_COLUMNS else 0
        self._variables = variable_labels(labels, space.shape) if self._size else []
        self._number = self._widest = 0
        self._open: dict[int, _Query] = {}
        self._file = LogFile(os.fspath(path))

    def begin(self, ledger: Ledger) -> None:
        """Start the file or, if a checkpoint has filled the `ledger`, go on with it."""
        self._file.begin(self._header(0), ledger.queries)
        self._number = self._file.rows
        if self._number and ledger.queries - self._number <= ledger.failed:
            self._catch_up(ledger, _LOST)
        elif ledger.queries > self._number:
            warnings.warn(
                f"the log lacks queries {self._number + 1:,} to {ledger.queries:,}, which were "
                "made without it",
                stacklevel=1,
            )
        self._number = ledger.queries

    def sent(self, ticket: Ticket) -> None:
        """Note the queries of `ticket`, before the oracle can overwrite them."""
        count, points = ticket.stop - ticket.start, ticket.arguments[0]
        rows = points.reshape(1 if ticket.kind == DERIVATIVES else count, -1)[:, : self._size]
        inputs = rows.astype(float).tolist() * (count // len(rows))
        if self._oracle.takes_samples:
            inputs = [[*x, int(seed)] for x, seed in zip(inputs, ticket.arguments[1], strict=True)]
        now = time.monotonic()
        self._open.update(
            {i: _Query(x, ticket.kind, now) for i, x in enumerate(inputs, ticket.start)}
        )

    def withdrawn(self, ticket: Ticket) -> None:
        """Forget queries that were refunded, or that have their rows."""
        for i in range(ticket.start, ticket.stop):
            self._open.pop(i, None)

    def answered(self, start: int, values: Array, answers: Array) -> None:
        """Write the rows of the queries from `start` on, unless they have failed."""
        rows, width = [], 0
        for i, (value, answer) in enumerate(zip(values.tolist(), answers, strict=True), start):
            if query := self._open.pop(i, None):
                others = self._others(answer)
                width = max(width, len(others))
                cause = "" if math.isfinite(value) else "the answer is not finite"
                rows.append(self._row(query, value, others, cause))
        if width > self._widest:
            self._widest, header = width, self._header(width)
            if len(header) > self._file.width:
                self._file.widen(header)
        self._file.append(rows)

    def failed(self, places: Iterable[int], cause: str) -> None:
        """Write the rows of queries that got no answer."""
        cause = " ".join(printable(cause).split())
        if len(cause) > _LONGEST_CAUSE:
            cause = f"{cause[: _LONGEST_CAUSE // 2]} ... {cause[-_LONGEST_CAUSE // 2 :]}"
        queries = filter(None, (self._open.pop(i, None) for i in places))
        self._file.append([self._row(query, None, [], cause) for query in queries])

    def close(self, ledger: Ledger) -> None:
        """Give a row to what is still in flight, and let go of the file."""
        cause = "the run ended before the answer came"
        self.failed(list(self._open), cause)
        self._catch_up(ledger, cause)
        self._file.close()

    def _catch_up(self, ledger: Ledger, cause: str) -> None:
        numbers = range(self._number + 1, ledger.queries + 1)
        self._file.append([([str(number)], ["", "", cause]) for number in numbers])
        self._number += len(numbers)

    def _others(self, answer: Array) -> list[Any]:
        """The constraints or the residuals in an `answer`, if they are few enough."""
        outputs = self._oracle.outputs
        if outputs is None or np.isnan(answer).all():
            return []
        others = answer[1:] if outputs.name == "constraints" else as_given(answer).reshape(-1)
        return others.tolist() if len(others) <= MOST_COLUMNS else []

    def _row(
        self, query: _Query, value: float | None, others: list[Any], cause: str
    ) -> tuple[list[str], list[str]]:
        self._number += 1
        slope = query.kind == DERIVATIVES
        values = [None, value] if slope and self._oracle.has_values else [value]
        numbers = [self._number, *query.inputs, *values, *others]
        now = datetime.now(timezone.utc).strftime("%Y-%m-%dT%H:%M:%SZ")
        last = [now, f"{time.monotonic() - query.sent:.4g}", text_cell(cause)]
        return ["" if number is None else repr(number) for number in numbers], last

    def _header(self, others: int) -> list[str]:
        oracle, (value, *labels) = self._oracle, self._labels or [""]
        fit = oracle.outputs is not None and oracle.outputs.name == "residuals"
        labels += [""] * (others - len(labels))
        outputs = [
            *["seed"] * oracle.takes_samples,
            *[value or ("loss" if fit else "value")] * oracle.has_values,
            *["derivative"] * oracle.has_derivatives,
            *(label or f"{'r' if fit else 'c'}[{i}]" for i, label in enumerate(labels)),
        ]
        free = _unused(set(self._variables))
        last = list(map(free, LAST))
        return list(map(text_cell, [free("query"), *self._variables, *map(free, outputs), *last]))


def _unused(taken: set[str]) -> Callable[[str], str]:
    """Gives each heading in turn, with underscores after it if a variable is called the same."""

    def free(heading: str) -> str:
        while heading in taken:
            heading += "_"
        taken.add(heading)
        return heading

    return free
