"""What a run needs of its checkpoint."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, Protocol, TypeAlias

from pgzoo.oracles._budget import Meter
from pgzoo.run._record import Best
from pgzoo.run._result import Summary

Answer: TypeAlias = float | list[float]


class Recorder(Protocol):
    """Follows a run, and hands back the answers that an earlier one paid for."""

    remarks: list[str]
    """What the user should know about how the run was resumed."""

    @property
    def held(self) -> int:
        """How many answers are waiting to be replayed."""

    def recall(self, position: int, fits: Callable[[int], bool]) -> Answer | None:
        """The answer at this `position`, if the checksum of its query `fits`."""

    def log(
        self,
        meter: Meter,
        in_flight: int,
        answers: Sequence[tuple[int, Answer, int]] = (),
        best: Best | None = None,
    ) -> None:
        """Record what has been charged, and any `answers`: each with its position and checksum.

        `best` is the lowest point among them and what they add to the trace, if they add to it.
        """

    def revise(self, summary: Summary) -> None:
        """Record a `summary` that replaces what earlier answers seemed to show."""

    @property
    def replaying(self) -> bool:
        """Whether the run is retracing an earlier one's path, and has answers of it ahead."""

    @property
    def due(self) -> bool:
        """Whether a snapshot is worth its time now."""

    def count(self, meter: Meter, nit: int) -> None:
        """Record that iteration `nit` has ended without a snapshot."""

    def save(self, summary: Summary, state: Any) -> None:
        """Start again from a snapshot of a run that is between iterations."""

    def close(self, summary: Summary | None = None) -> None:
        """Let go, after recording the `summary` of a run that has ended."""
