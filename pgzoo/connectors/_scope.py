"""Lets one thread end the programs that other threads are waiting for.

Ctrl-C reaches only the main thread, and a program in its own process group never sees it.
"""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

_current: ContextVar[Scope | None] = ContextVar("pgzoo_scope", default=None)


class Scope:
    """The calls made for one run, and how to cut each short."""

    def __init__(self) -> None:
        self.aborted = False
        self._lock = threading.Lock()
        self._aborts: set[Callable[[], None]] = set()

    def call(self, oracle: Any, method: str, args: tuple[Any, ...]) -> Any:
        """Call the oracle, so that `abort` reaches any program that it waits for."""
        token = _current.set(self)
        try:
            return getattr(oracle, method)(*args)
        finally:
            _current.reset(token)

    def abort(self) -> None:
        """End the programs now at work, and any that start later."""
        with self._lock:
            self.aborted = True
            for abort in self._aborts:
                abort()


@contextmanager
def abortable(abort: Callable[[], None]) -> Iterator[None]:
    """Have `abort` called, from any thread, if the run is interrupted during the block."""
    scope = _current.get() or Scope()
    with scope._lock:
        scope._aborts.add(abort)
        if scope.aborted:
            abort()
    try:
        yield
    finally:
        with scope._lock:
            scope._aborts.discard(abort)
