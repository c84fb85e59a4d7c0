"""State that a checkpoint saves, as plain data and back.

Plain data is numbers, strings, arrays, `None`, and lists of these. Beside it, state holds frozen
dataclasses, named tuples and `Part`s, which are saved field by field under the name of their type.
A field keeps the kind that it starts with, but one that starts as `None` may hold any plain data.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np

_TYPE, _REVISION = "$type", "$revision"
UNSAVED = {"saved": False}
"""The metadata of a dataclass's field that every run makes for itself."""


class LayoutError(Exception):
    """Saved state does not fit this release's."""


class Part:
    """An object whose attributes without a leading underscore are state.

    They all exist after `__init__`. A run whose checkpoint has other attributes, or another
    `_revision`, starts its method afresh from the best point.
    """

    _revision = 1
    """Raise it in a class whose state keeps its names but changes its meaning."""

    def _blank(self, name: str, kind: str | None) -> Any:
        """What to restore the attribute `name` into, given that it was saved as the type `kind`.

        A part that replaces one of its own in mid-run makes that anew here. The attributes before
        it are restored by then.
        """
        return getattr(self, name)


class Parts(Part):
    """A fixed sequence of parts, to be saved as one."""

    def __init__(self, parts: Sequence[Part]) -> None:
        vars(self).update({str(place): part for place, part in enumerate(parts)})


def save(value: Any) -> Any:
    """`value` as plain data. Arrays are not copied."""
    fields = _fields(value)
    if fields is None:
        if not _is_data(value):
            raise TypeError(f"state must be plain data or have fields, not {value!r}")
        return value
    header = {_TYPE: type(value).__name__, _REVISION: getattr(value, "_revision", 1)}
    return header | {name: save(field) for name, field in fields.items()}


def restore(blank: Any, saved: Any, d: int) -> Any:
    """What was `saved`, in the place of `blank`, for `d` variables. A `Part` is changed in place.

    Raises:
        LayoutError: Then a `Part` is left half restored.
    """
    fields = _fields(blank)
    if fields is None:
        if not _fits(blank, saved, d):
            raise LayoutError
        return saved
    if not (
        isinstance(saved, dict)
        and saved.keys() - {_TYPE} == {_REVISION, *fields}
        and _kind(saved) in (None, type(blank).__name__)  # format 1 names no types
        and repr(saved[_REVISION]) == repr(getattr(blank, "_revision", 1))
    ):
        raise LayoutError
    if isinstance(blank, Part):
        for name in fields:
            setattr(blank, name, restore(blank._blank(name, _kind(saved[name])), saved[name], d))
        return blank
    found = {name: restore(field, saved[name], d) for name, field in fields.items()}
    return type(blank)(**found) if isinstance(blank, tuple) else dataclasses.replace(blank, **found)


def _kind(saved: Any) -> str | None:
    return str(saved[_TYPE]) if isinstance(saved, dict) and _TYPE in saved else None


def _fields(value: Any) -> dict[str, Any] | None:
    if isinstance(value, Part):
        return {name: field for name, field in vars(value).items() if not name.startswith("_")}
    if dataclasses.is_dataclass(value):
        kept = (field.name for field in dataclasses.fields(value) if field.metadata != UNSAVED)
        return {name: getattr(value, name) for name in kept}
    return value._asdict() if hasattr(value, "_asdict") else None


def _fits(blank: Any, saved: Any, d: int) -> bool:
    if isinstance(blank, np.ndarray):
        if not isinstance(saved, np.ndarray) or saved.dtype.kind != blank.dtype.kind:
            return False
        vector = blank.dtype.kind == "f" and blank.shape == (d,)
        return saved.shape == blank.shape if vector else saved.ndim == blank.ndim
    if isinstance(blank, (int, float, np.generic)):
        return isinstance(saved, (int, float))
    return _is_data(saved) and (blank is None or isinstance(saved, type(blank)))


def _is_data(value: Any) -> bool:
    if isinstance(value, list):
        return all(map(_is_data, value))
    return value is None or isinstance(value, (int, float, str, np.ndarray, np.generic))
