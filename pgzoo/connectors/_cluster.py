"""What a Dask cluster has to offer a run, and telling it how much more the run could use."""

from __future__ import annotations

import contextlib
import inspect
import uuid
from collections.abc import Mapping
from typing import Any

from distributed.comm import resolve_address

_RESTRICTIONS = ("workers", "resources", "allow_other_workers")
_NOWHERE = {"pgzoo-placeholder": 1}
"""A resource that no worker has."""
_MAX_PLACEHOLDERS = 1024
"""Enough to ask for a large cluster, and no burden on its scheduler."""
_NEW_PLACEHOLDERS = 32
"""The most that are added at a time. Each costs as much as a query, and the need may soon pass."""


def new_key() -> str:
    """A task's name. Dask merges tasks of one name, and expects one prefix to mean one duration."""
    return f"pgzoo-{uuid.uuid4().hex}"


class Cluster:
    """The workers of `client` that an executor's `options` allow."""

    def __init__(self, client: Any, options: Mapping[str, Any]) -> None:
        self._client = client
        self.restrictions = {name: options[name] for name in _RESTRICTIONS if options.get(name)}
        named = options.get("workers")
        if named is not None:  # A worker's name may be the number 0.
            self.restrictions["workers"] = [named] if isinstance(named, str | int) else list(named)
        self._names = set(map(str, self.restrictions.get("workers", ())))
        for name in list(self._names):
            with contextlib.suppress(ValueError, OSError):  # It is a host, or a worker's own name.
                self._names.add(resolve_address(name))
        self._placeholders: list[Any] = []

    def slots(self) -> int:
        """How many calls the allowed workers can run at once."""
        if not self.restrictions or "allow_other_workers" in self.restrictions:
            return sum(self._client.nthreads().values())
        describe = self._client.scheduler_info
        everyone = (
            {"n_workers": -1} if "n_workers" in inspect.signature(describe).parameters else {}
        )
        return sum(self._slots(*worker) for worker in describe(**everyone)["workers"].items())

    def _slots(self, address: str, worker: Mapping[str, Any]) -> int:
        if self._names and self._names.isdisjoint((address, worker["host"], str(worker["name"]))):
            return 0
        needs = self.restrictions.get("resources", {}).items()
        shares = (worker["resources"].get(name, 0) / need for name, need in needs if need)
        return int(min([worker["nthreads"], *shares]))

    def want(self, calls: int) -> None:
        """Show the scheduler that so many more `calls` could run, if it had the workers.

        An adaptive cluster grows with the tasks that wait. Real queries would be charged while they
        waited, and lost if the run were killed, so tasks that can never run stand in for them.
        """
        wanted = min(calls, _MAX_PLACEHOLDERS, len(self._placeholders) + _NEW_PLACEHOLDERS)
        while len(self._placeholders) > wanted:
            self._placeholders.pop().release()
        if keys := [new_key() for _ in range(wanted - len(self._placeholders))]:
            self._placeholders += self._client.map(len, keys, key=keys, resources=_NOWHERE)
