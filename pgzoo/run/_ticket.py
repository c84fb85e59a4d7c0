"""Queries that are paid for, as the oracle is to be called with them."""

from __future__ import annotations

import zlib
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pgzoo._types import Array
from pgzoo.kernels._checksum import LONG, Neighbours, checksum
from pgzoo.methods.core.random_stream import SAMPLES
from pgzoo.methods.core.requests import Axes, Probes, Request
from pgzoo.oracles._ledger import DERIVATIVES

_STRIDE = 1_327_217_885  # the golden section of SAMPLES, so that successive ones lie far apart
_SUMMED = 2**32  # added to the checksum of a long query, which format 1 took as a plain CRC


@dataclass(slots=True)
class Ticket:
    """A request's queries `start` to `stop`: call `getattr(oracle, kind)(*arguments)`."""

    kind: str
    arguments: tuple[Array, ...]
    """Points, with their samples if the oracle takes those; or one point and directions."""
    start: int
    stop: int
    checks: list[int] | None = None
    """For a checkpoint: a checksum of each query, taken before the oracle can touch it."""

    def shorten(self, count: int) -> None:
        """Keep the first `count` queries."""
        shared, own = _split(self.kind, self.arguments)
        self.arguments = (*shared, *(argument[:count] for argument in own))
        self.stop = self.start + count


def checksums(kind: str, arguments: tuple[Array, ...]) -> list[int]:
    """A checksum for each query in an oracle's `arguments`."""
    shared, own = _split(kind, arguments)
    first, mark = _checksum(shared, 0, checksum), _SUMMED * (own[0].nbytes >= LONG * len(own[0]))
    return [mark + _checksum(query, first, checksum) for query in zip(*own, strict=True)]


class ProbeChecksums:
    """The same `checksums`, but cheaply for long probes along axes, where the `x` recurs."""

    def __init__(self) -> None:
        self._near: Neighbours | None = None

    def of(self, ticket: Ticket, request: Request) -> list[int]:
        """For a `ticket` whose points are the `request`'s own, bit for bit."""
        axes = request.directions if isinstance(request, Probes) and not request.base else None
        points, *others = ticket.arguments
        if not isinstance(axes, Axes) or others or points[0].nbytes < LONG:
            return checksums(ticket.kind, ticket.arguments)
        assert isinstance(request, Probes)
        if self._near is None or self._near.x is not request.x:
            self._near = Neighbours(request.x)
        return [
            _SUMMED
            + self._near.checksum(np.asarray(point, "<f8"), axes.indices.item(i % axes.size))
            for i, point in enumerate(points, ticket.start)
        ]


def has_checksum(arguments: tuple[Array, ...], check: int) -> bool:
    """Whether `check` is that of the one query in `arguments`, in any format of checkpoint."""
    way = checksum if check >= _SUMMED else lambda part, check: zlib.crc32(part.data, check)
    return _checksum(arguments, 0, way) == check % _SUMMED


def fresh_samples(seed: int, position: int, count: int) -> Array:
    """The samples of the queries from `position` on. None recurs in a run of under 2**31."""
    places = (position + np.arange(count, dtype=np.int64)) % SAMPLES
    return 1 + (zlib.crc32(b"%d" % seed) + places * _STRIDE) % SAMPLES


def _split(kind: str, arguments: tuple[Array, ...]) -> tuple[tuple[Array, ...], tuple[Array, ...]]:
    """The arguments that the queries share, and those with a row for each."""
    return (arguments[:1], arguments[1:]) if kind == DERIVATIVES else ((), arguments)


def _checksum(parts: tuple[Array, ...], check: int, way: Callable[[Array, int], int]) -> int:
    for part in parts:  # a long double has padding bytes of no fixed value
        check = way(np.ascontiguousarray(part, f"<f{min(part.itemsize, 8)}"), check)
    return check
