"""Saying at which point a call failed, although the objective may have overwritten it."""

from __future__ import annotations

from pgzoo._types import Array
from pgzoo.oracles._names import Names

SHOWN = 20
"""Numbers of a point that a message shows: a few lines, and all of most simulators' points."""


def locate(arguments: tuple[Array, ...], head: Array, names: Names | None = None) -> str:
    """A sentence on a call's `arguments`, given `arguments[0].flat[:SHOWN]` from before it.

    It has every digit, so that the call can be repeated.
    """
    points = arguments[0]
    # Derivatives are all taken at one point, which has an axis fewer than their directions.
    count = 1 if arguments[-1].ndim > points.ndim else len(points)
    size = points.size // count
    numbers, (left, right) = list(map(str, head[:size])), "[]"
    if names is not None and names.as_dicts:
        pairs = zip(names.labels(SHOWN), numbers, strict=True)
        numbers, (left, right) = [f"{name!r}: {number}" for name, number in pairs], "{}"
    point = (
        left + ", ".join(numbers) + (right if size <= SHOWN else f", ...{right} ({size} numbers)")
    )
    if count > 1:
        return f"The call held {count} points, of which the first was {point}."
    return f"The point was {point}."
