"""Lets one thread end the programs that other threads are waiting for.

Ctrl-C reaches only the main thread, and a program in its own session never sees it.
"""

from __future__ import annotations

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from pgzoo._errors import OracleError
from pgzoo.connectors._program import Program
from pgzoo.connectors._sessions import STOP_SIGNALS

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
        """End the programs now at work, and let no more start."""
        with self._lock:
            self.aborted = True
            for abort in self._aborts:
                abort()


@contextmanager
def supervised(
    start: Callable[[], Program], tidy: Callable[[], None] = lambda: None
) -> Iterator[Program]:
    """The program that `start` gives, which is ended if the block fails or the run is aborted.

    An abort also calls `tidy`, since a worker may exit before the block unwinds.
    """
    scope = _current.get() or Scope()
    program: Program | None = None
    starting = threading.Lock()  # A program is at work before `start` returns.

    def abort() -> None:
        with starting:
            if program is not None:
                program.kill()
        tidy()

    try:
        with _signals_deferred(), starting:
            with scope._lock:
                if scope.aborted:
                    raise OracleError("the run has been stopped")
                scope._aborts.add(abort)
            program = start()
        yield program
    except BaseException as error:
        if program is None:
            raise
        program.kill()
        program.close()
        if isinstance(error, OracleError):
            raise program.explain(error) from None
        raise
    finally:
        with scope._lock:
            scope._aborts.discard(abort)


@contextmanager
def _signals_deferred() -> Iterator[None]:
    """Run the handlers that end a run after the block. A signal mask would pass to programs."""
    main = threading.current_thread() is threading.main_thread()
    numbers = STOP_SIGNALS if main else ()
    handlers = {n: handler for n in numbers if callable(handler := signal.getsignal(n))}
    arrived: list[Any] = []
    try:
        for number in handlers:
            signal.signal(number, lambda *arrival: arrived.append(arrival))
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        for number, frame in arrived:
            handlers[number](number, frame)
