"""The two kinds of oracle. Any object with the one method is one; nothing need be inherited."""

from __future__ import annotations

from typing import Protocol, runtime_checkable

from pgzoo._types import Array


@runtime_checkable
class ValueOracle(Protocol):
    """The protocol of an object that gives function values. One point is one query.

    An oracle that works through its points one by one should set `batched = False`. It then gets
    one point a call, so that each is charged, recorded and can fail on its own.

    Examples
    --------
    >>> class Cans:
    ...     def values(self, points):
    ...         return 2 * np.pi * points[:, 0] ** 2 + 660 / points[:, 0]
    >>> pgzoo.minimize(Cans(), [2.0], bounds=(1, 10), budget=100).x.round(2)
    array([3.74])
    """

    def values(self, points: Array, /) -> Array:
        """One value for each of `points`, an array of shape `(n, *x0.shape)`."""


@runtime_checkable
class DirectionalOracle(Protocol):
    """The protocol of an object that gives directional derivatives. One direction is one query.

    Examples
    --------
    >>> class Cans:
    ...     def derivatives(self, x, directions):
    ...         return directions @ (4 * np.pi * x - 660 / x**2)
    >>> pgzoo.minimize(Cans(), [2.0], bounds=(1, 10), budget=100).x.round(2)
    array([3.74])
    """

    def derivatives(self, x: Array, directions: Array, /) -> Array:
        """The derivative at `x` along each of `directions`, an array of shape `(n, *x.shape)`."""
