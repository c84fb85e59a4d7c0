"""Variables that have names: between the user's dicts and the flat points of a run."""

from __future__ import annotations

import copy
import itertools
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from pgzoo import _checks
from pgzoo._types import Array

_LISTED = 10
"""Names that a message lists."""
_CALLABLES = ("_f", "_jvp")
_ORACLES = ("_inner", "_oracle", "_difference")
"""The attributes in which the oracles of this package hold the user's callable, or each other."""


@dataclass(frozen=True)
class Names:
    """The name of each number or array in a point, in order."""

    keys: tuple[str, ...]
    shapes: tuple[tuple[int, ...], ...]
    as_dicts: bool = True
    """False if they only label the entries of an array, as the index of a pandas Series does."""

    @classmethod
    def of(cls, x0: Any) -> Names | None:
        """Those of a start, if it has any."""
        if not isinstance(x0, Mapping):
            keys = tuple(index) if np.iterable(index := getattr(x0, "index", None)) else ()
            usable = all(isinstance(key, str) for key in keys) and len(set(keys)) == len(keys) > 0
            return cls(keys, ((),) * len(keys), False) if usable and np.ndim(x0) == 1 else None
        if not x0:
            raise ValueError("x0 is empty: it needs at least one variable")
        for key in x0:
            if not (isinstance(key, str) and key):
                raise TypeError(f"the keys of x0 must be names, not {_checks.describe(key)}")
        return cls(tuple(x0), tuple(_checks.real_array(f"x0[{k!r}]", x0[k]).shape for k in x0))

    @cached_property
    def parts(self) -> list[tuple[str, tuple[int, ...], slice]]:
        """Each name, with its shape and its place in a flat point."""
        ends = [0, *itertools.accumulate(map(math.prod, self.shapes))]
        return list(zip(self.keys, self.shapes, map(slice, ends, ends[1:]), strict=True))

    def labels(self, most: int | None = None) -> list[str]:
        """A name for each of the first `most` numbers of a point, such as `span` or `w[2]`."""
        every = (
            f"{key}[{', '.join(map(str, at))}]" if at else key
            for key, shape, _ in self.parts
            for at in np.ndindex(shape)
        )
        return list(itertools.islice(every, most))

    def split(self, points: Array) -> dict[str, Any]:
        """A point as a dict. Of several points, each entry has a first axis for them."""
        rows = points.shape[:-1]
        return {
            key: points[..., at].reshape(rows + shape) if rows or shape else points[at].item()
            for key, shape, at in self.parts
        }

    def joined(self, what: str, value: Any) -> Any:
        """A dict as a flat point, or a dict of columns as a matrix. Anything else as it is."""
        if isinstance(value, tuple):
            return tuple(self.joined(what, part) for part in value)
        if not isinstance(value, Mapping):
            return value
        self.check(what, value)
        columns = []
        for key, _, at in self.parts:
            if key not in value:
                raise ValueError(f"{what} has nothing for the variable {key!r}")
            part = _checks.as_array(value[key])
            columns.append(part.reshape(-1, at.stop - at.start) if part.size else part[None, :0])
        matrix = np.concatenate(columns, axis=1)
        return matrix[0] if len(matrix) == 1 else matrix

    def check(self, what: str, given: Iterable[Any]) -> None:
        """Refuse a name among those `given` that no variable has."""
        known = set(self.keys)
        for name in given:
            if name not in known:
                raise ValueError(f"{what} names {name!r}, {no_such_variable(str(name), self.keys)}")


def no_such_variable(name: str, known: Sequence[str]) -> str:
    """The end of a message about a `name` that is not among the `known`."""
    import difflib

    folded = {each.casefold(): each for each in known}
    for meant in difflib.get_close_matches(name.casefold(), folded, 1):
        return f"which is no variable: did you mean {folded[meant]!r}?"
    listed = ", ".join(map(repr, known[:_LISTED])) + ", ..." * (len(known) > _LISTED)
    return f"which is no variable. They are {listed}"


@dataclass(frozen=True)
class OnDicts:
    """A callable of arrays, made of one whose first `count` arguments are dicts."""

    function: Callable[..., Any]
    names: Names
    count: int = 1

    def __call__(self, *arguments: Any) -> Any:
        points = map(self.names.split, arguments[: self.count])
        return self.function(*points, *arguments[self.count :])


def bound(oracle: Any, names: Names | None, start: Any) -> Any:
    """`oracle` for a run from the flat `start`. It takes arrays, and gives callables their dicts.

    A connector takes the names through its `_bound`. The user's own oracles keep getting arrays.
    """
    if hasattr(type(oracle), "_bound"):
        return oracle._bound(names, start)
    changes = {}
    for attribute, inner in _held(oracle):
        changed = bound(inner, names, start)
        if changed is inner and attribute in _CALLABLES and names and names.as_dicts:
            changed = OnDicts(inner, names, 1 + (attribute == "_jvp"))
        if changed is not inner:
            changes[attribute] = changed
    if changes:
        oracle = copy.copy(oracle)
        vars(oracle).update(changes)
    return oracle


def declared(oracle: Any, attribute: str) -> Any:
    """What the connector inside `oracle` says of itself in `attribute`, or `None`."""
    if hasattr(type(oracle), "_bound"):
        return getattr(oracle, attribute, None)
    return next((declared(inner, attribute) for _, inner in _held(oracle)), None)


def _held(oracle: Any) -> list[tuple[str, Any]]:
    if not any(kind.__module__.startswith("pgzoo.oracles.") for kind in type(oracle).__mro__):
        return []
    own = getattr(oracle, "__dict__", {})
    return [(name, own[name]) for name in (*_CALLABLES, *_ORACLES) if name in own]
