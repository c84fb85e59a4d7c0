"""Starting a program in its own session, talking to it, and ending it with all that it started."""

from __future__ import annotations

import contextlib
import math
import os
import selectors
import signal
import subprocess
import time
from typing import IO

from pgzoo._errors import OracleError, Signalled
from pgzoo.connectors import _sessions
from pgzoo.connectors._guardian import guardian
from pgzoo.connectors._launch import Launch
from pgzoo.connectors._text import printable

MAX_OUTPUT = 16 * 2**20
"""Bytes of standard output for one query."""
_STDERR_TAIL = 2000
_CHUNK = 2**16
_POLL = 0.05
"""Seconds between looks at a silent program, whose children may hold its pipes after it exits."""
_BY_SHELL = 128
"""A shell exits with this plus the number of the signal that ended its command."""


class Program:
    """A running program. `OracleError`s from its methods are predicates, for `explain`."""

    def __init__(
        self,
        launch: Launch,
        argv: list[str],
        stdin: int | IO[bytes],
        scratch: str = "",
        cwd: str | None = None,
    ) -> None:
        self._launch = launch
        self._stderr = b""
        self._process, self._out, self._key = launch.start(argv, stdin, scratch, cwd)
        self._selector = selectors.PollSelector()
        self._in, err = self._process.stdin, self._process.stderr
        self._pipes = [pipe for pipe in (self._in, self._out, err) if pipe is not None]
        for pipe in self._pipes:
            os.set_blocking(pipe.fileno(), False)
            if pipe is not self._in:
                self._selector.register(pipe, selectors.EVENT_READ)
        self._output = bytearray()
        self._unsent = memoryview(b"")
        self._owner = os.getpid()

    @property
    def ours(self) -> bool:
        """False in a forked copy of the process that started it."""
        return self._owner == os.getpid()

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    @property
    def printed(self) -> dict[str, bytes]:
        """Its output so far, and the end of its standard error, under names for files."""
        return {"stdout.txt": bytes(self._output), "stderr.txt": self._stderr}

    def finish(self) -> bytes:
        """Everything that it prints, once it has exited with status 0."""
        deadline = self._deadline()
        while self._pump(deadline):
            pass
        if self._process.returncode:
            raise self._ending()
        return bytes(self._output)

    def exchange(self, request: bytes) -> bytes:
        """Send a line, and return the line that answers it."""
        assert self._in is not None
        deadline = self._deadline()
        self._transfer(0)
        self._refuse_surplus(self._output)
        self._unsent = memoryview(request)
        self._selector.register(self._in, selectors.EVENT_WRITE)
        while b"\n" not in self._output.lstrip():
            if not self._pump(deadline, ". Does it flush its output after each line?"):
                raise self._ending(" before it answered")
        answer, _, self._output = self._output.lstrip().partition(b"\n")
        if self._unsent:
            raise OracleError(f"printed {_quoted(answer)} before it had read the whole point")
        self._refuse_surplus(self._output)
        return bytes(answer)

    def explain(self, error: OracleError) -> OracleError:
        """`error` as a sentence about this program, with the end of its standard error."""
        tail = printable(self._stderr)
        ending = f"\nIts standard error ended with:\n{tail}" if tail else ""
        return type(error)(f"{self._launch.argv[0]} {error}{ending}")

    def kill(self) -> None:
        """End it and everything that it started. Any thread may call this."""
        _sessions.end({self._process.pid})
        self._wait(1.0)

    def dismiss(self, patience: float) -> None:
        """Close its input, and give it `patience` seconds to exit by itself."""
        assert self._in is not None
        try:
            self._in.close()
            with contextlib.suppress(OracleError):
                deadline = time.monotonic() + patience
                while self._pump(deadline):
                    pass
        finally:
            self.kill()
            self.close()

    def close(self) -> None:
        guardian.release(self._key)
        for pipe in self._pipes:
            pipe.close()

    def _deadline(self) -> float:
        return time.monotonic() + (self._launch.timeout or math.inf)

    def _pump(self, deadline: float, hint: str = "") -> bool:
        """Wait a little for it to read or print. False once it has exited and all is read."""
        left = deadline - time.monotonic()
        if left <= 0:
            raise OracleError(f"gave no answer in {self._launch.timeout} s, and was ended{hint}")
        if not self.alive:
            return self._transfer(0)
        if self._selector.get_map():
            self._transfer(min(left, _POLL))
        else:
            self._wait(min(left, _POLL))
        return True

    def _transfer(self, wait: float) -> bool:
        """Move one chunk on each pipe that is ready. Returns whether any was."""
        ready = self._selector.select(wait)
        for key, _ in ready:
            if key.fileobj is self._in:
                try:
                    self._unsent = self._unsent[os.write(key.fd, self._unsent[:_CHUNK]) :]
                except BrokenPipeError:
                    self._unsent = memoryview(b"")
                more = bool(self._unsent)
            else:
                chunk = os.read(key.fd, _CHUNK)
                if key.fileobj is self._out:
                    self._output += chunk
                else:
                    self._stderr = (self._stderr + chunk)[-_STDERR_TAIL:]
                more = bool(chunk)
            if not more:
                self._selector.unregister(key.fileobj)
        if len(self._output) > MAX_OUTPUT:
            raise OracleError(
                f"printed more than {MAX_OUTPUT >> 20} MiB, and was ended. Send its log to "
                "standard error or to a file"
            )
        return bool(ready)

    def _refuse_surplus(self, output: bytearray) -> None:
        if output.strip():
            raise OracleError(
                f"printed {_quoted(output)}, which answers no query. It must print one line for "
                "each line that it reads, and anything else on standard error"
            )

    def _ending(self, when: str = "") -> OracleError:
        status = self._process.returncode
        number = -status if status < 0 else status - _BY_SHELL
        kind = Signalled if number in (*_sessions.STOP_SIGNALS, signal.SIGKILL) else OracleError
        if status >= 0:
            return kind(f"exited with status {status}{when}")
        return kind(f"was ended by signal {number} ({signal.strsignal(number)}){when}")

    def _wait(self, seconds: float) -> None:
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._process.wait(seconds)


def _quoted(output: bytearray) -> str:
    return repr(output.strip()[:200].decode(errors="replace"))
