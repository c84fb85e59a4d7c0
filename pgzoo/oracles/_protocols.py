"""The two kinds of oracle. Any object with the one method is one; nothing need be inherited."""

from __future__ import annotations

from typing import Protocol, runtime_checkable

from pgzoo._types import Array


@runtime_checkable
class ValueOracle(Protocol):
    """Gives function values. One point is one query.

    An oracle that works through its points one by one should set `batched = False`. It then gets
    one point a call, so that each is charged, recorded and can fail on its own.
    """

    def values(self, points: Array, /) -> Array:
        """One value for each of `points`, an array of shape `(n, *x0.shape)`."""


@runtime_checkable
class DirectionalOracle(Protocol):
    """Gives directional derivatives. One direction is one query."""

    def derivatives(self, x: Array, directions: Array, /) -> Array:
        """The derivative at `x` along each of `directions`, an array of shape `(n, *x.shape)`."""
