"""A program that is run once for each point."""

from __future__ import annotations

import os
import shutil
import subprocess
import tempfile
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from pgzoo import _checks
from pgzoo._errors import OracleError
from pgzoo._types import Array
from pgzoo.connectors._launch import Launch, Word
from pgzoo.connectors._program import MAX_OUTPUT, Program
from pgzoo.connectors._scope import supervised
from pgzoo.connectors._text import format_point, read_value


class Command:
    """A program that is given a file holding one point, prints the value, and exits.

    This is NOMAD's convention: the point is one line of numbers separated by spaces, and further
    outputs may follow the value on its line. A program that prints no value may write it to the
    file's path plus `.output`. An exit status other than 0 is a failed query.

    Args:
        argv: The program and its arguments. No shell is used. `{input}` stands for the file and
            `{scratch}` for the folder that holds it, which is the call's own and is removed
            afterwards. Without `{input}`, the file is the last argument.
        timeout: Seconds after which the program, and all that it started, is ended.
        stdin: Give the point on standard input, and do not add the file to the arguments.
        line: Which non-blank line of output holds the value: 0 the first, -1 the last. By
            default the only line, or the only one that is all numbers.
        cwd: The folder to run in. By default the current one.
        env: Variables to add to the environment.
    """

    batched = False

    def __init__(
        self,
        argv: Sequence[Word] | Word,
        *,
        timeout: float | None = None,
        stdin: bool = False,
        line: int | None = None,
        cwd: Word | None = None,
        env: Mapping[str, str] | None = None,
    ) -> None:
        self._launch = Launch(argv, timeout, cwd, env)
        if isinstance(line, bool) or not isinstance(line, int | None):
            raise TypeError(f"line must be a whole number, not {_checks.describe(line)}")
        self._stdin = stdin
        self._line = line

    def __repr__(self) -> str:
        return f"Command({self._launch.argv!r})"

    def __call__(self, x: Any) -> float:
        """The value at one point."""
        point = format_point(_checks.real_array("x", x, finite=False))
        try:
            with tempfile.TemporaryDirectory(prefix="pgzoo-", ignore_cleanup_errors=True) as folder:
                return self._run(folder, point)
        except OSError as error:
            raise OracleError(f"cannot run {self._launch.argv[0]}: {error}") from error

    def values(self, points: Array, /) -> Array:
        """One value for each of `points`."""
        return np.array([self(point) for point in points], dtype=np.float64)

    def _run(self, scratch: str, point: bytes) -> float:
        path = os.path.join(scratch, "input.txt")
        with open(path, "wb") as file:
            file.write(point)

        def start() -> Program:
            with open(path, "rb") as source:
                stdin = source if self._stdin else subprocess.DEVNULL
                return Program(self._launch, self._argv(path, scratch), stdin, scratch)

        with supervised(start, lambda: shutil.rmtree(scratch, ignore_errors=True)) as program:
            value = self._read(program.finish(), f"{path}.output")
        program.close()
        return value

    def _read(self, printed: bytes, path: str) -> float:
        """The value that was `printed`, or else the one that was written to `path`."""
        try:
            return read_value(printed, self._line)
        except OracleError:
            if not os.path.isfile(path):
                raise
        with open(path, "rb") as file:
            if os.fstat(file.fileno()).st_size > MAX_OUTPUT:
                raise OracleError(f"wrote more than {MAX_OUTPUT >> 20} MiB to its .output file")
            try:
                return read_value(file.read(), self._line)
            except OracleError as error:
                raise OracleError(f"wrote a .output file, in which it {error}") from None

    def _argv(self, path: str, scratch: str) -> list[str]:
        name, *words = self._launch.argv
        if not self._stdin and not any("{input}" in word for word in words):
            words.append("{input}")
        return [name, *(w.replace("{scratch}", scratch).replace("{input}", path) for w in words)]
