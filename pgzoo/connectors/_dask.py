"""Workers of a Dask cluster."""

from __future__ import annotations

import contextlib
import time
import uuid
from concurrent.futures import CancelledError
from typing import Any

import distributed

from pgzoo._errors import WorkerLost
from pgzoo.connectors._host import Host, Reply, WorkersGone, pack

_RECOUNT = 2.0
"""Seconds between looks at the size of the cluster, which may grow or shrink."""


class DaskWorkers:
    """The oracle travels as a plugin, which the scheduler also gives to workers that join later."""

    def __init__(self, client: Any, oracle: object) -> None:
        if client.asynchronous or client.status != "running":
            raise ValueError("workers must be a Dask Client that is open and not asynchronous")
        self._client = client
        self._name = f"pgzoo-{uuid.uuid4().hex}"
        self._futures: set[Any] = set()
        self._closed = False
        self._size, self._counted = 1, -_RECOUNT
        client.register_plugin(_Plugin(pack(oracle)), name=self._name)

    @property
    def size(self) -> int:
        if time.monotonic() - self._counted >= _RECOUNT:
            with contextlib.suppress(Exception):  # A lost cluster is for `call` to report.
                self._size = max(1, sum(self._client.nthreads().values()))
            self._counted = time.monotonic()
        return self._size

    def call(self, method: str, args: tuple[Any, ...]) -> Any:
        if self._closed or self._client.status != "running":
            raise WorkersGone("the Dask client is closed, or has lost its scheduler")
        key = f"pgzoo-{uuid.uuid4().hex}"  # Dask merges calls that share a key.
        future = self._client.submit(_call, self._name, key, method, *args, key=key, retries=0)
        self._futures.add(future)
        try:
            if self._closed:
                future.cancel()
            reply = future.result()
        except (distributed.KilledWorker, CancelledError) as error:
            raise WorkerLost(f"Dask lost a query: {error}") from error
        finally:
            self._futures.discard(future)
            future.release()
            with contextlib.suppress(Exception):  # Tidying up must not cost an answer.
                distributed.Event(key, self._client).clear()
        if reply is None:
            raise WorkerLost("a Dask worker died during a query")
        return reply.open()

    def close(self, kill: bool) -> None:
        self._closed = True
        if self._client.status == "running":
            with contextlib.suppress(OSError):
                self._client.cancel(list(self._futures.copy()))
                self._client.unregister_worker_plugin(self._name)


# What follows runs in the worker.


class _Plugin(distributed.WorkerPlugin):  # type: ignore[misc]
    def __init__(self, packed: bytes) -> None:
        self._packed = packed

    def setup(self, worker: Any) -> None:
        self.host = Host(self._packed)

    def teardown(self, worker: Any) -> None:
        self.host.scope.abort()


def _call(plugin: str, key: str, method: str, *args: Any) -> Reply | None:
    """Run the call, unless Dask is repeating it after a death: a repeat would go uncharged."""
    started = distributed.Event(key)
    if started.is_set():
        return None
    started.set()
    return distributed.get_worker().plugins[plugin].host.call(method, args)
