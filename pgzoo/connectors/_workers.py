"""One face for every kind of `workers=`: local processes, an executor, a Dask client."""

from __future__ import annotations

import numbers
import sys
from collections.abc import Callable, Collection
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from typing import Any, Protocol

from pgzoo import _checks
from pgzoo.connectors._host import WorkersGone

MAX_PROCESSES = 1024
MAX_IN_FLIGHT = 4096


class _Workers(Protocol):
    @property
    def size(self) -> int:
        """How many calls can run at once."""

    def call(self, method: str, args: tuple[Any, ...]) -> Any:
        """Run one call of the oracle on a worker, at most once, and wait for it."""

    def close(self, kill: bool) -> None:
        """Release what the run held."""


class Pool:
    """Runs an oracle's methods on workers. A thread of ours waits for each call in flight."""

    def __init__(
        self, workers: _Workers, attend: Callable[[int, bool], float] | None = None
    ) -> None:
        self._workers, self._attend = workers, attend
        self._threads = ThreadPoolExecutor(MAX_IN_FLIGHT, thread_name_prefix="pgzoo")
        self._closed = False
        self._gone: WorkersGone | None = None

    @property
    def size(self) -> int:
        """How many calls to keep in flight. It follows a Dask cluster that grows or shrinks."""
        return min(self._workers.size, MAX_IN_FLIGHT)

    def submit(self, method: str, *args: Any) -> Future[Any]:
        """Start `getattr(oracle, method)(*args)`.

        The future raises what the oracle raised, or `WorkerLost` if its worker died. Once no
        worker can ever answer, this raises, so that a run that skips failures does not spend its
        budget on them.
        """
        if self._gone is not None:
            raise WorkersGone(str(self._gone))
        return self._threads.submit(self._call, method, args)

    def wait(self, calls: Collection[Future[Any]], unserved: int, recall: bool) -> set[Future[Any]]:
        """Those of `calls` that are done, once one is. Or none, as `size` may have changed.

        A cluster is told of the `unserved` queries, which more workers could take. With `recall`
        it gives back the calls that have not started, whose futures raise `NeverStarted`.
        """
        seconds = None if self._attend is None else self._attend(unserved, recall)
        return wait(calls, seconds, FIRST_COMPLETED).done

    def _call(self, method: str, args: tuple[Any, ...]) -> Any:
        try:
            return self._workers.call(method, args)
        except WorkersGone as error:
            self._gone = error
            raise

    def close(self, kill: bool = False) -> None:
        """Wait for the calls in flight or, with `kill`, abandon them and end their programs.

        A user's executor or client stays open.
        """
        if self._closed:
            return
        self._closed = True
        try:
            self._threads.shutdown(wait=not kill, cancel_futures=kill)
        except BaseException:  # Ctrl-C while waiting.
            kill = True
            raise
        finally:
            self._workers.close(kill)


def open_pool(workers: Any, oracle: object) -> Pool:
    """A pool for `oracle`. Makes no query, and refuses what cannot work."""
    if isinstance(workers, numbers.Real):
        size = _checks.whole("workers", workers)
        if size > MAX_PROCESSES:
            raise ValueError(f"workers must be at most {MAX_PROCESSES}, not {size}")
        from pgzoo.connectors._local import LocalWorkers

        return Pool(LocalWorkers(size, oracle))

    if distributed := sys.modules.get("distributed"):
        options = {}
        if isinstance(workers, distributed.cfexecutor.ClientExecutor):
            # As an executor it would merge and repeat calls.
            workers, options = workers._client, workers._kwargs
        if isinstance(workers, distributed.Client):
            from pgzoo.connectors._dask import DaskWorkers

            cluster = DaskWorkers(workers, oracle, options)
            return Pool(cluster, cluster.attend)

    if isinstance(workers, Executor):
        from pgzoo.connectors._executor import ExecutorWorkers

        return Pool(ExecutorWorkers(workers, oracle))

    raise TypeError(
        "workers must be a number of processes, a concurrent.futures.Executor or a Dask Client, "
        f"not {_checks.describe(workers)}"
    )
