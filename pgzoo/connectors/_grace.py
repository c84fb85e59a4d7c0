"""Telling a call that failed from one that was cut short because the whole job is ending.

A batch scheduler signals every process of a job, and the simulator may die before we hear the
signal. A failure that a checkpoint has recorded stays for good, so it is held back for a moment.
If the signal comes meanwhile the call is still in flight, and a resumed run asks for it again.
"""

from __future__ import annotations

from time import monotonic, sleep

from pgzoo._errors import BadAnswer, OracleError, Signalled

SECONDS = 2.0
"""Ample for a scheduler to go through a job's processes, and little beside a simulation."""
_SHARE = 0.02
"""The part of a run's time that may go on failures that show no sign of a signal."""


class Grace:
    """The pauses of one run."""

    def __init__(self) -> None:
        self._started = monotonic()
        self._spent = 0.0

    def wait(self, error: Exception) -> None:
        """Leave time for a signal to end the run, before `error` is recorded."""
        if isinstance(error, Signalled):
            sleep(SECONDS)
            return
        # Many programs catch the signal and exit as from any other fault, and a server just goes.
        allowance = _SHARE * (monotonic() - self._started) - self._spent
        if isinstance(error, OracleError) and not isinstance(error, BadAnswer):
            allowance += SECONDS  # A connector's failure need not wait for time to be earned.
        if (pause := min(SECONDS, allowance)) > 0:
            self._spent += pause
            sleep(pause)
