"""An optimiser's own time: that of a run, less the time inside the user's functions."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from pgzoo.kernels._timing import BUSY_CLOCK


class Stopwatch:
    """Adds up the time between calls, once so many queries have been `skipped`."""

    def __init__(self, skipped: int = 0) -> None:
        self._skipped, self._seen, self._left = skipped, 0, 0.0
        self.seconds, self.queries, self.calls = 0.0, 0, 0

    def around(self, function: Callable[..., Any], is_query: bool = True) -> Callable[..., Any]:
        def timed(*arguments: Any) -> Any:
            now = BUSY_CLOCK()
            if self._seen > self._skipped:
                self.seconds += now - self._left
                self.queries += is_query
                self.calls += 1
            self._seen += is_query
            answer = function(*arguments)
            self._left = BUSY_CLOCK()
            return answer

        return timed

    @property
    def per_query(self) -> float:
        return self.seconds / self.queries
