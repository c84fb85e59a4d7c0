"""Workers of a Dask cluster.

Dask may run a task again after a death, or after it was cancelled. Two events on the scheduler keep
the ledger exact. A task sets its own, then looks whether the run's is still set, and only then
calls the objective. So once the run's is cleared, a task whose own is not set will never call it.
"""

from __future__ import annotations

import contextlib
import math
import time
import warnings
from collections.abc import Mapping
from concurrent.futures import CancelledError
from typing import Any

import distributed

from pgzoo._errors import NeverStarted, WorkerLost
from pgzoo.connectors._cluster import Cluster, new_key
from pgzoo.connectors._host import Host, Reply, WorkersGone, pack

_LOOK = 0.25
"""Seconds between looks at the cluster, which may grow or shrink. Each is a round trip."""
_SILENCE = 3.0
"""Seconds without a worker before the user is told. A local one restarts in less."""
_REPEAT, _TOO_LATE = "repeat", "too late"
"""Why a task did not call the objective."""


class DaskWorkers:
    """The oracle travels as a plugin, which the scheduler also gives to workers that join later."""

    def __init__(self, client: Any, oracle: object, options: Mapping[str, Any]) -> None:
        if client.asynchronous or client.status != "running":
            raise ValueError("workers must be a Dask Client that is open and not asynchronous")
        self._client = client
        self._cluster = Cluster(client, options)
        self._name = new_key()
        self._futures: dict[str, Any] = {}
        self._unstarted: set[str] = set()
        self._closed = self._recalled = self._warned = False
        self._slots = self._cluster.slots()
        self._looked, self._staffed = -math.inf, time.monotonic()
        client.register_plugin(_Plugin(pack(oracle)), name=self._name)
        self._open = distributed.Event(self._name, client)
        self._open.set()

    @property
    def size(self) -> int:
        return max(1, self._slots)  # With no workers, one call waits for the first.

    def attend(self, unserved: int, recall: bool) -> float:
        """Look after the cluster while calls are out. Returns the seconds until the next look."""
        now = time.monotonic()
        if now - self._looked >= _LOOK or (recall and not self._recalled):
            self._looked = now
            with contextlib.suppress(Exception):  # A lost cluster is for `call` to report.
                self._slots = self._cluster.slots()
                self._cluster.want(0 if recall else unserved)
                if recall:
                    self._recall()
            if self._slots:
                self._staffed = now
            elif recall or now - self._staffed >= _SILENCE:
                self._warn(recall)
        return _LOOK

    def call(self, method: str, args: tuple[Any, ...]) -> Any:
        if self._closed or self._client.status != "running":
            raise WorkersGone("the Dask client is closed, or has lost its scheduler")
        key, where = new_key(), self._cluster.restrictions
        future = self._futures[key] = self._client.submit(
            _call, self._name, key, method, *args, key=key, retries=0, **where
        )
        try:
            if self._closed:
                future.cancel()
            reply = future.result()
        except (distributed.KilledWorker, CancelledError) as error:
            if key not in self._unstarted:
                raise WorkerLost(f"Dask lost a query: {error}") from error
            reply = _TOO_LATE
        finally:
            del self._futures[key]
            future.release()
            with contextlib.suppress(Exception):  # Tidying up must not cost an answer.
                distributed.Event(key, self._client).clear()
        if isinstance(reply, Reply):
            return reply.open()
        if reply == _TOO_LATE and self._recalled:
            raise NeverStarted
        raise WorkerLost("a Dask worker died during a query")

    def close(self, kill: bool) -> None:
        self._closed = True
        if self._client.status == "running":
            with contextlib.suppress(OSError):
                self._cluster.want(0)
                self._open.clear()
                self._client.cancel(list(self._futures.copy().values()))
                self._client.unregister_worker_plugin(self._name)

    def _recall(self) -> None:
        """Let no more calls start, and stop waiting for those that no worker is running."""
        self._recalled = True
        self._open.clear()
        for key, future in self._futures.copy().items():
            if not distributed.Event(key, self._client).is_set():
                self._unstarted.add(key)
                future.cancel()
            elif not self._slots and not any(key in k for k in self._client.processing().values()):
                future.cancel()  # Its worker died, and no other is there to say so.

    def _warn(self, ending: bool) -> None:
        if not self._warned:
            self._warned = True
            limits = ", ".join(f"{k}={v!r}" for k, v in self._cluster.restrictions.items())
            lack = f"no worker that fits {limits}" if limits else "no workers"
            outcome = "the run ends without one" if ending else "the run is waiting for one"
            warnings.warn(f"the Dask cluster has {lack}, and {outcome}", stacklevel=1)


# What follows runs in the worker.


class _Plugin(distributed.WorkerPlugin):  # type: ignore[misc]
    def __init__(self, packed: bytes) -> None:
        self._packed = packed

    def setup(self, worker: Any) -> None:
        self.host = Host(self._packed)

    def teardown(self, worker: Any) -> None:
        self.host.scope.abort()


def _call(run: str, key: str, method: str, *args: Any) -> Reply | str:
    """Run the call, unless it would go uncharged: as a repeat, or after it was recalled."""
    started = distributed.Event(key)
    if started.is_set():
        return _REPEAT
    started.set()
    if not distributed.Event(run).is_set():
        started.clear()
        return _TOO_LATE
    return distributed.get_worker().plugins[run].host.call(method, args)
