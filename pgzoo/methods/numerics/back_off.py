"""Exponential back-off: trying something ever more rarely while it keeps failing."""

from __future__ import annotations

from dataclasses import dataclass

_LONGEST = 16  # turns: what has failed for long may pay again, once the ground has changed


@dataclass(frozen=True)
class BackOff:
    """After `grace` failures in a row, each further one doubles the pause before the next try."""

    grace: int = 0
    failures: int = 0
    pause: int = 0

    @property
    def due(self) -> bool:
        """Whether to try in this turn."""
        return self.pause <= 0

    def waited(self) -> BackOff:
        """After a turn without a try."""
        return BackOff(self.grace, self.failures, max(self.pause - 1, 0))

    def tried(self, success: bool) -> BackOff:
        """After a turn with one."""
        failures = 0 if success else min(self.failures + 1, self.grace + _LONGEST)
        excess = failures - self.grace
        return BackOff(self.grace, failures, min(2**excess - 1, _LONGEST) if excess > 0 else 0)
