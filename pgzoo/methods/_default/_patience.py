"""Trying something ever more rarely while it keeps failing."""

from __future__ import annotations

from pgzoo.methods._task import Part

_LONGEST = 16


class Patience(Part):
    """After `grace` failures in a row, each further one doubles the pause before the next try."""

    def __init__(self, grace: int) -> None:
        self._grace = grace
        self.failures = 0
        self.pause = 0

    def due(self) -> bool:
        """Let one turn pass, and say whether to try in it."""
        self.pause -= 1
        return self.pause < 0

    def note(self, success: bool) -> None:
        """Take in the outcome of a try."""
        self.failures = 0 if success else min(self.failures + 1, self._grace + _LONGEST)
        excess = self.failures - self._grace
        self.pause = min(2**excess - 1, _LONGEST) if excess > 0 else 0
