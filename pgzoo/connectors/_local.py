"""Worker processes on this machine, started for one run."""

from __future__ import annotations

import multiprocessing
import os
import queue
import signal
import threading
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, Future, wait
from contextlib import contextmanager
from multiprocessing import resource_tracker
from typing import Any

import loky

from pgzoo._errors import WorkerLost
from pgzoo.connectors._host import Host, Reply, pack
from pgzoo.connectors._loky import lift_memory_limit
from pgzoo.connectors._sessions import STOP_SIGNALS

_THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "BLIS_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMBA_NUM_THREADS",
    "NUMEXPR_NUM_THREADS",
)
_POSIX = os.name == "posix"
_GRACE = 2.0
"""Seconds that a worker gets to end its programs before it is killed."""


class LocalWorkers:
    """One executor for each process: when one of an executor's processes dies, all of them do."""

    def __init__(self, size: int, oracle: object) -> None:
        self.size = size
        self._packed = pack(oracle)
        self._environment = _thread_limits(max(1, loky.cpu_count() // size))
        self._lifeline, self._cut = multiprocessing.Pipe(duplex=False)
        self._lock = threading.Lock()
        self._closed = False
        self._executors = [self._new_executor() for _ in range(size)]
        self._latest: dict[int, Future[Any]] = {}
        self._idle: queue.SimpleQueue[int] = queue.SimpleQueue()
        try:
            for slot in range(size):
                self._submit(slot, _load)
            for slot in range(size):
                if problem := self._latest[slot].result():
                    raise TypeError(problem)
                self._idle.put(slot)
        except BaseException as error:
            self.close(kill=True)
            if isinstance(error, BrokenExecutor):
                raise TypeError("a worker died while it loaded the objective") from error
            raise

    def call(self, method: str, args: tuple[Any, ...]) -> Any:
        slot = self._idle.get()
        try:
            reply = self._submit(slot, _call, method, args).result()
        except BrokenExecutor as error:
            raise WorkerLost(
                "a worker process died during a query: it crashed, was killed or ran out of memory"
            ) from error
        finally:
            self._idle.put(slot)
        return reply.open()

    def close(self, kill: bool) -> None:
        with self._lock:
            self._closed = True
        if kill:
            self._cut.send_bytes(b"")
            wait(self._latest.values(), timeout=_GRACE)
        # Each shutdown waits for an interpreter to exit, so they overlap.
        threads = [
            threading.Thread(target=executor.shutdown, kwargs={"kill_workers": kill})
            for executor in self._executors
        ]
        for thread in threads:
            thread.start()
        for thread in threads:
            thread.join()
        self._cut.close()
        self._lifeline.close()

    def _submit(self, slot: int, function: Any, *args: Any) -> Future[Any]:
        with self._lock, _ctrl_c_held():
            if self._closed:
                raise WorkerLost("the workers have been stopped")
            try:
                future = self._executors[slot].submit(function, *args)
            except BrokenExecutor:  # It died earlier, and has not seen this call.
                self._executors[slot].shutdown(wait=False)
                self._executors[slot] = self._new_executor()
                future = self._executors[slot].submit(function, *args)
            self._latest[slot] = future
        return future

    def _new_executor(self) -> Any:
        return loky.ProcessPoolExecutor(
            max_workers=1,
            initializer=_start,
            initargs=(self._packed, self._lifeline),
            env=self._environment,
        )


@contextmanager
def _ctrl_c_held() -> Iterator[None]:
    """A worker started in this block cannot be interrupted before `_start` has run."""
    if not _POSIX:
        yield
        return
    resource_tracker.ensure_running()  # loky would start it, and starting it unblocks signals.
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _thread_limits(share: int) -> dict[str, str]:
    """Give each numerical library `share` threads, or fewer if the user has asked for fewer."""

    def limit(name: str) -> int:
        asked = os.environ.get(name) or os.environ.get("OMP_NUM_THREADS", "")
        return min(share, int(asked)) if asked.isdecimal() and int(asked) > 0 else share

    return {name: str(limit(name)) for name in _THREAD_VARIABLES}


# What follows runs in the worker.

_host: Host


def _start(packed: bytes, lifeline: Any) -> None:
    global _host
    _host = Host(packed)
    lift_memory_limit()
    # Ctrl-C is for the parent to act on. SIG_IGN would be inherited by the programs we start.
    signal.signal(signal.SIGINT, lambda *_: None)
    if _POSIX:
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGINT])
        for number in STOP_SIGNALS:
            if signal.getsignal(number) is signal.SIG_DFL:
                signal.signal(number, lambda *_: _exit())
    threading.Thread(target=_follow_parent, args=(lifeline,), daemon=True).start()


def _follow_parent(lifeline: Any) -> None:
    """Exit when the parent says so, or dies."""
    try:
        lifeline.poll(None)
    finally:
        _exit()


def _exit() -> None:
    """Exit, and take our programs along."""
    try:
        # In a thread, since a signal may have come while this one held the scope's lock.
        ending = threading.Thread(target=_host.scope.abort)
        ending.start()
        ending.join(_GRACE)
    finally:
        os._exit(1)


def _load() -> str | None:
    return _host.load()


def _call(method: str, args: tuple[Any, ...]) -> Reply:
    return _host.call(method, args)
