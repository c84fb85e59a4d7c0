"""Sees to it that no program outlives this process, even if SIGKILL ends it.

A dead process cannot act, so a small second one reads a pipe from it and ends the programs when
the pipe closes (`_sessions._guard`). It starts with the first program, and serves all of them.
"""

from __future__ import annotations

import contextlib
import os
import subprocess
import sys
import threading

from pgzoo.connectors import _sessions


class _Guardian:
    """Knows each program by the inode of its output pipe, which exists before the program does."""

    def __init__(self) -> None:
        # Re-entrant, because the garbage collector may dismiss a forgotten program at any moment.
        self._lock = threading.RLock()
        self._pipe: int | None = None
        self._programs: dict[int, bytes] = {}

    def watch(self, key: int, pid: int, patience: float, scratch: str) -> None:
        """If we die, give the program `patience` seconds, end it, and remove its `scratch` folder.

        `pid` is 0 for a program that is about to start.
        """
        line = f"{key} {pid} {patience} {os.fsencode(scratch).hex()}\n".encode()
        with self._lock:
            self._programs[key] = line
            if not self._tell(line):
                self._start()

    def release(self, key: int) -> None:
        """Leave alone what remains of the program."""
        with self._lock:
            if self._programs.pop(key, None):
                self._tell(f"{key}\n".encode())

    def disown(self) -> None:
        """After a fork: the programs are the parent's, and its death must still close the pipe."""
        self._lock, self._programs = threading.RLock(), {}
        self._hang_up()

    def _tell(self, line: bytes) -> bool:
        """Whether a guardian was there to hear `line`."""
        if self._pipe is not None:
            try:
                os.write(self._pipe, line)
            except BrokenPipeError:
                self._hang_up()
        return self._pipe is not None

    def _hang_up(self) -> None:
        pipe, self._pipe = self._pipe, None
        if pipe is not None:
            os.close(pipe)

    def _start(self) -> None:
        """Start a guardian. Where that cannot be done, programs run without one."""
        if not sys.executable or getattr(sys, "frozen", False):  # It would be the application.
            return
        source, self._pipe = os.pipe()
        with contextlib.suppress(OSError), open(source, "rb") as stdin:
            subprocess.run(
                [sys.executable, "-I", "-S", os.path.abspath(_sessions.__file__)],
                stdin=stdin,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                cwd="/",
                start_new_session=True,
            )
        for line in list(self._programs.values()):
            self._tell(line)


guardian = _Guardian()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=guardian.disown)
