"""What programs and servers share: points that may have names, and outputs of several kinds."""

from __future__ import annotations

import copy
from typing import Any, TypeVar

from pgzoo import _checks
from pgzoo._types import Array
from pgzoo.connectors._layout import Layout
from pgzoo.connectors._notes import Notes
from pgzoo.oracles._names import Names

_Self = TypeVar("_Self", bound="Simulator")


class Simulator:
    """An oracle that is asked one point at a time. A subclass has `_query`."""

    batched = False

    def __init__(self, layout: Layout) -> None:
        self._layout, self._notes = layout, Notes()
        self._names: Names | None = None

    def __call__(self, x: Any) -> Any:
        """The answer at one point, which may be a dict.

        It is the value, or `(value, constraints)`, or for `RES` an array, with two columns if the
        program gave an abscissa.
        """
        simulator, names = self, Names.of(x)
        if names is not None:
            simulator, x = self._bound(names, None), names.joined("x", x)
        answer, note = simulator._query(_checks.real_array("x", x, finite=False))
        self._notes.warn(note)
        return answer

    def _bound(self: _Self, names: Names | None, start: Array | None) -> _Self:
        """A copy for points whose numbers have these `names`, and for a run from `start`."""
        simulator = copy.copy(self)
        simulator._names = names
        return simulator

    def _query(self, point: Array) -> tuple[Any, str]:
        """The answer at `point`, and any warning about it."""
        raise NotImplementedError

    def _values(self, points: Array) -> Any:
        if type(self).__call__ is not Simulator.__call__:  # The user's subclass has the last word.
            return self._layout.gathered([self(point) for point in points])
        checked = (_checks.real_array("x", point, finite=False) for point in points)
        return self._gathered([self._query(point) for point in checked])

    def _gathered(self, found: list[tuple[Any, str]]) -> Any:
        answers = self._layout.gathered([answer for answer, _ in found])
        return self._notes.pass_on(answers, max((note for _, note in found), default=""))
