"""The signals that end a run in good order."""

from __future__ import annotations

import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager

_ENDING = ("SIGTERM", "SIGHUP", "SIGUSR1", "SIGUSR2")
"""A scheduler's notice, a closed terminal, and the warnings that schedulers send first."""


class Signals:
    """What has arrived, and whether it may still interrupt."""

    def __init__(self) -> None:
        self.received: list[int] = []
        self.interrupting = True

    def handle(self, number: int, frame: object) -> None:
        """Act as Ctrl-C does. A scheduler sends several, and only the first may cut work short."""
        self.received.append(number)
        if self.interrupting and not isinstance(sys.exc_info()[1], KeyboardInterrupt):
            raise KeyboardInterrupt


@contextmanager
def caught() -> Iterator[Signals]:
    """Handle the signals that would otherwise kill the process."""
    signals = Signals()
    numbers = [getattr(signal, name) for name in _ENDING if hasattr(signal, name)]
    ours = [number for number in numbers if signal.getsignal(number) is signal.SIG_DFL]
    for number in ours:  # Not one that nohup has us ignore.
        signal.signal(number, signals.handle)
    try:
        yield signals
    finally:
        for number in ours:
            signal.signal(number, signal.SIG_DFL)
