"""Workers that belong to the user's own `concurrent.futures.Executor`."""

from __future__ import annotations

import os
import tempfile
import threading
import time
import uuid
from concurrent.futures import BrokenExecutor, Executor, Future, ThreadPoolExecutor
from typing import Any

from pgzoo._errors import WorkerLost
from pgzoo.connectors._host import Host, Reply, WorkersGone, pack
from pgzoo.connectors._loky import lift_memory_limit, restore_memory_limit
from pgzoo.connectors._scope import Scope

_MAX_HOSTS = 16
"""How many runs' oracles a worker keeps, if it cannot see when a run ends."""


class ExecutorWorkers:
    """Threads share the oracle. Any other worker is sent a copy when it says that it has none."""

    def __init__(self, executor: Executor, oracle: object) -> None:
        # The interface has no way to ask, but the standard executors and loky's agree on this.
        self.size: int = getattr(executor, "_max_workers", None) or os.cpu_count() or 1
        self._executor = executor
        self._oracle = oracle
        self._scope = Scope()
        self._futures: set[Future[Any]] = set()
        self._shared = isinstance(executor, ThreadPoolExecutor)
        if not self._shared:
            self._packed = pack(oracle)
        try:
            executor.submit(int)
        except RuntimeError as error:
            raise ValueError(f"workers is an executor that takes no work: {error}") from error
        if not self._shared:
            # An executor cannot be told to stop a task. This file's removal tells its workers.
            self._marker = tempfile.NamedTemporaryFile(prefix=f"pgzoo-{uuid.uuid4().hex}-")  # noqa: SIM115

    def call(self, method: str, args: tuple[Any, ...]) -> Any:
        if self._shared:
            return self._run(self._scope.call, self._oracle, method, args)
        reply = self._run(_call, self._marker.name, None, method, args)
        if reply is None:
            reply = self._run(_call, self._marker.name, self._packed, method, args)
        return reply.open()

    def close(self, kill: bool) -> None:
        if kill:
            self._scope.abort()
        for future in self._futures.copy():
            future.cancel()
        if not self._shared:
            self._marker.close()

    def _run(self, function: Any, *args: Any) -> Any:
        if self._scope.aborted:
            raise WorkerLost("the workers have been stopped")
        try:
            future = self._executor.submit(function, *args)
        except RuntimeError as error:
            raise WorkersGone(
                f"the executor takes no more work ({error}). With workers=N, pgzoo starts its "
                "own processes and replaces any that die"
            ) from error
        self._futures.add(future)
        try:
            return future.result()
        except BrokenExecutor as error:
            raise WorkerLost(f"a worker of the executor died during a query: {error}") from error
        finally:
            self._futures.discard(future)


# What follows runs in the worker.

_hosts: dict[str, Host] = {}


def _call(marker: str, packed: bytes | None, method: str, args: tuple[Any, ...]) -> Reply | None:
    host = _hosts.get(marker)
    if host is None:
        if packed is None:
            return None
        host = _hosts.setdefault(marker, Host(packed))
        for old in list(_hosts)[:-_MAX_HOSTS]:
            _hosts.pop(old, None)
        if os.path.exists(marker):  # Otherwise the run is on another machine.
            threading.Thread(target=_follow_run, args=(marker, host), daemon=True).start()
    lift_memory_limit()
    return host.call(method, args)


def _follow_run(marker: str, host: Host) -> None:
    while os.path.exists(marker):
        time.sleep(0.1)
    host.scope.abort()
    _hosts.pop(marker, None)
    if not _hosts:
        restore_memory_limit()
