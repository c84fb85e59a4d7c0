"""Words of a command line: as the system's shell quotes them, and as people type a count."""

from __future__ import annotations

import os
import re
import shlex
import subprocess
from collections.abc import Sequence
from typing import Any

import click

_WINDOWS = os.name == "nt"


def split(line: str) -> list[str]:
    """The words of `line`. On Windows a backslash is part of a path, and escapes nothing."""
    lexer = shlex.shlex(line, posix=True)
    lexer.whitespace_split, lexer.commenters = True, ""
    if _WINDOWS:
        lexer.escape = ""
    return list(lexer)


def join(words: Sequence[str]) -> str:
    """`words`, for the user to paste into a shell."""
    return subprocess.list2cmdline(words) if _WINDOWS else shlex.join(words)


class Count(click.ParamType):  # type: ignore[type-arg, unused-ignore]
    """A number such as `2000` or `2e3`, but not `2.000`, which is 2 or 2,000."""

    name = "number"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        if re.fullmatch(r"\s*\+?[1-9]\d{0,2}([.,' ]\d{3})+\s*", str(value)):
            digits = re.sub(r"\D", "", str(value))
            self.fail(f"write {value!r} without a point or a separator, as in {digits}", param, ctx)
        return click.FLOAT.convert(value, param, ctx)
