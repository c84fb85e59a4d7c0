"""Starting a program, in a way that is checked before it costs a query."""

from __future__ import annotations

import os
import shutil
import subprocess
from collections.abc import Mapping, Sequence
from typing import IO, Any, TypeAlias

from pgzoo import _checks
from pgzoo._errors import OracleError
from pgzoo.connectors._guardian import guardian

Word: TypeAlias = "str | os.PathLike[str]"
PATIENCE = 2.0
"""Seconds for a program that is kept alive to exit by itself, once its input is closed."""


class Launch:
    """A program that exists, with its arguments, time-out, folder and environment."""

    def __init__(
        self,
        argv: Sequence[Word] | Word,
        timeout: float | None,
        cwd: Word | None,
        env: Mapping[str, str] | None,
    ) -> None:
        if os.name != "posix":
            raise ValueError("pgzoo runs programs on Linux, macOS and WSL, but not on Windows")
        words = [argv] if isinstance(argv, str | os.PathLike) else argv
        if not isinstance(words, Sequence) or isinstance(words, bytes):
            raise TypeError(f"argv must be a list of strings, not {_checks.describe(argv)}")
        if not words:
            raise ValueError("argv is empty: it must start with the program")
        if not isinstance(env, Mapping | None):
            raise TypeError(f"env must be a dict of strings, not {_checks.describe(env)}")
        self.argv = [checked_word("each item of argv", word) for word in words]
        self.timeout = None if timeout is None else _checks.positive("timeout", timeout)
        self.cwd = None if cwd is None else os.path.abspath(checked_word("cwd", cwd))
        self.env = {
            checked_word("a name in env", name): checked_word(f"env[{name!r}]", value)
            for name, value in (env or {}).items()
        }
        if self.cwd is not None and not os.path.isdir(self.cwd):
            raise ValueError(f"cwd is not a folder: {self.cwd}")
        if any("=" in name for name in self.env):
            raise ValueError("a name in env cannot hold '='")
        self._find()

    def start(
        self, argv: list[str], stdin: int | IO[bytes], scratch: str, cwd: str | None = None
    ) -> tuple[subprocess.Popen[bytes], IO[bytes], int]:
        """The program in a session of its own, its output, and its key with the guardian."""
        patience = PATIENCE if stdin == subprocess.PIPE else 0.0
        moved = {"PWD": cwd} if cwd else {}  # Some programs believe it, and would write there.
        source, sink = os.pipe()
        key = os.fstat(source).st_ino
        try:
            guardian.watch(key, 0, patience, scratch)  # We may be killed before we learn its pid.
            process = subprocess.Popen(
                argv,
                bufsize=0,
                stdin=stdin,
                stdout=sink,
                stderr=subprocess.PIPE,
                cwd=cwd or self.cwd,
                env={**os.environ, **self.env, **moved} if self.env or moved else None,
                start_new_session=True,
            )
        except (OSError, ValueError) as error:
            guardian.release(key)
            os.close(source)
            script = isinstance(error, FileNotFoundError) or "format error" in str(error)
            hint = ". If it is a script, check its #! line and its line endings" if script else ""
            raise OracleError(f"cannot start {argv[0]}: {error}{hint}") from error
        finally:
            os.close(sink)
        guardian.watch(key, process.pid, patience, scratch)
        return process, open(source, "rb", 0), key

    def _find(self) -> None:
        name = self.argv[0]
        here = os.path.join(self.cwd or ".", name)
        if shutil.which(here if os.sep in name else name, path=self.env.get("PATH")):
            return
        if not os.path.isfile(here):
            hint = "there is no such file" if os.sep in name else "it is not on PATH"
            if " " in name:
                hint += ". No shell is used, so give the program and each argument separately"
        elif os.access(here, os.X_OK):
            hint = f"it is not on PATH. For the file in this folder, write ./{name}"
        else:
            hint = "it is not executable. Use chmod +x, or put its interpreter before it"
        raise ValueError(f"cannot run {name!r}: {hint}")


def checked_word(name: str, value: Any) -> str:
    """`value` as a string that a program can be given."""
    word = os.fspath(value) if isinstance(value, os.PathLike) else value
    if not isinstance(word, str):
        raise TypeError(f"{name} must be a string or a path, not {_checks.describe(value)}")
    if "\0" in word:
        raise ValueError(f"{name} cannot hold a NUL character")
    return word
