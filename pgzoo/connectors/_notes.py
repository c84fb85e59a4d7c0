"""A warning that an oracle gives once in a run, however many workers have a copy of it."""

from __future__ import annotations

import threading
import warnings
from typing import Any

import numpy as np

from pgzoo._types import Array


class Noted(np.ndarray):  # type: ignore[type-arg, unused-ignore]
    """A worker's answers, with a warning for the process that has the run."""

    note = ""

    def __reduce__(self) -> tuple[Any, ...]:
        return _noted, (np.asarray(self), self.note)


class NotedList(list[Any]):
    """The same, for answers that are no array."""

    note = ""


def _noted(answers: Array | list[Any], note: str) -> Any:
    carrier = NotedList(answers) if isinstance(answers, list) else answers.view(Noted)
    carrier.note = note
    return carrier


class Notes:
    """Gives its first warning and no other. A copy in another process sends it back instead."""

    def __init__(self, remote: bool = False) -> None:
        self._remote, self._given = remote, threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        return Notes, (True,)

    def warn(self, note: str) -> None:
        """Give `note`, if it is not empty and is the first."""
        if note and self._given.acquire(blocking=False):
            warnings.warn(note, stacklevel=1)

    def pass_on(self, answers: Any, note: str) -> Any:
        """`answers`, once `note` is given or goes with them."""
        if note and self._remote:
            return _noted(answers, note)
        self.warn(note)
        return answers

    def receive(self, reply: Any) -> Any:
        """A worker's `reply`, once any warning that came with it is given."""
        if isinstance(reply, Noted | NotedList):
            self.warn(reply.note)
        return reply
