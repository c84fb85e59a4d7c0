"""What a result calls things. `Naming.labels` makes them, as plain data that a checkpoint holds."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Mapping
from typing import Any

from pgzoo.oracles._names import Names


def names_in(labels: Mapping[str, Any]) -> Names | None:
    """The variables' names among a run's `labels`."""
    if "names" not in labels:
        return None
    keys, shapes = zip(*labels["names"], strict=True)
    return Names(keys, tuple(map(tuple, shapes)), labels["dicts"])


def named(result: Any, labels: dict[str, Any]) -> Any:
    """`result` as the user is to get it, from a run with these `labels`."""
    if not labels:
        return result
    names = names_in(labels)
    fields = _converted(result, names.split) if names and names.as_dicts else {}
    return dataclasses.replace(result, **fields, _labels=labels)


def by_position(result: Any) -> Any:
    """`result` with arrays in place of any dicts."""
    names = names_in(result._labels)
    if names is None or not isinstance(result.x, dict):
        return result
    return dataclasses.replace(result, **_converted(result, lambda x: names.joined("x", x)))


def _converted(result: Any, convert: Callable[[Any], Any]) -> dict[str, Any]:
    points = {name: getattr(result, name) for name in ("x", "iterate", "standard_errors")}
    fields = {name: convert(point) for name, point in points.items() if point is not None}
    if result._lowest is not None:
        fields["_lowest"] = convert(result._lowest[0]), result._lowest[1]
    return fields


def variable_labels(labels: Mapping[str, Any], shape: tuple[int, ...]) -> list[str]:
    """The name of each variable in points of this `shape`: its own, or such as `x[2]`."""
    return (names_in(labels) or Names(("x",), (shape,))).labels()
