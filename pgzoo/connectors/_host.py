"""A copy of the oracle in another process, and how its answers and exceptions travel back."""

from __future__ import annotations

import contextlib
import os
import pickle
import threading
import traceback
from dataclasses import dataclass
from typing import Any

import cloudpickle

from pgzoo._errors import OracleError
from pgzoo.connectors._exceptions import rebuild, state_of
from pgzoo.connectors._scope import Scope

_MAX_CAUSES = 8


def pack(oracle: object) -> bytes:
    """The oracle as bytes. Lambdas, closures and what `__main__` defines go by value."""
    try:
        return cloudpickle.dumps(oracle)
    except Exception as error:
        raise TypeError(
            f"the objective cannot be sent to other processes: {error}. Open files, locks and "
            "connections inside it, or give workers=concurrent.futures.ThreadPoolExecutor(n)"
        ) from error


class WorkersGone(OracleError):
    """The user's executor or cluster takes no more work, so the run cannot go on."""


class RemoteTraceback(Exception):
    """The traceback, as text, of an exception raised on a worker."""


@dataclass(frozen=True)
class Reply:
    """What a call gave. As bytes, so that nothing in it can break the pool that carries it."""

    answer: bytes = b""
    errors: tuple[bytes, ...] = ()
    """The exception and its causes, outermost first."""
    trace: str = ""

    def open(self) -> Any:
        """Return the answer, or raise the exception with its chain of causes."""
        if not self.errors:
            return pickle.loads(self.answer)
        error: BaseException = RemoteTraceback(f"on a worker:\n{self.trace}")
        for packed in reversed(self.errors):
            cause, error = error, pickle.loads(packed)
            error.__cause__ = cause
        raise error


def users_traceback(error: BaseException) -> str:
    """The traceback of `error`, from the first frame that is not pgzoo's or the importer's."""
    ours = (os.path.dirname(os.path.dirname(__file__)) + os.sep, "<frozen")
    frames = error.__traceback__
    while frames is not None and frames.tb_frame.f_code.co_filename.startswith(ours):
        frames = frames.tb_next
    return "".join(traceback.format_exception(type(error), error, frames)).rstrip()


class _Rebuilt:
    """Arrives as a copy of `error` that its constructor has had no part in."""

    def __init__(self, error: BaseException) -> None:
        self._error = error

    def __reduce__(self) -> tuple[Any, ...]:
        return rebuild, (type(self._error), state_of(self._error))


def _packed(error: BaseException) -> bytes:
    for form in (error, _Rebuilt(error)):
        with contextlib.suppress(Exception):
            packed = cloudpickle.dumps(form)
            pickle.loads(packed)  # An exception with its own __init__ often fails only here.
            return packed
    return pickle.dumps(RuntimeError(f"{type(error).__name__}: {error}"))


def _failure(error: BaseException) -> Reply:
    chain: list[bytes] = []
    link: BaseException | None = error
    while link is not None and len(chain) < _MAX_CAUSES:
        chain.append(_packed(link))
        link = link.__cause__
    return Reply(errors=tuple(chain), trace=users_traceback(error))


class Host:
    """Holds the oracle on a worker, and unpacks it when it is first needed."""

    def __init__(self, packed: bytes) -> None:
        self.scope = Scope()
        self._packed = packed
        self._oracle: Any = None
        self._lock = threading.Lock()

    def load(self) -> str | None:
        """Unpack the oracle. Returns why that is impossible, if it is."""
        with self._lock:
            if self._oracle is None:
                try:
                    self._oracle, self._packed = pickle.loads(self._packed), b""
                except Exception as error:
                    return f"a worker cannot load the objective: {type(error).__name__}: {error}"
        return None

    def call(self, method: str, args: tuple[Any, ...]) -> Reply:
        """Run one call. Never raises."""
        try:
            if problem := self.load():
                raise TypeError(problem)
            return Reply(cloudpickle.dumps(self.scope.call(self._oracle, method, args)))
        except BaseException as error:
            return _failure(error)
