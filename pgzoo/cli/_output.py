"""What the commands print and write, and their exit codes."""

from __future__ import annotations

import enum
import errno
import io
import json
import math
import os
import sys
import textwrap
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import click
import numpy as np

from pgzoo import _files
from pgzoo.connectors._text import printable
from pgzoo.run._labels import by_position
from pgzoo.run._report import tables
from pgzoo.run._result import MESSAGES, Result, Status

_SHOWN = 100
"""The most variables in a summary."""
_SELF_EVIDENT = (
    Status.TARGET,
    Status.MAX_ITERATIONS,
    Status.CALLBACK,
    Status.ERROR,
    Status.INTERRUPTED,
    Status.RUNNING,
)
"""Their messages only repeat their names."""
_NOT_REPLACEABLE = (errno.EACCES, errno.EPERM, errno.EBUSY, errno.EROFS)
"""A closed or sticky folder, a reader on Windows, or a file that is mounted by itself."""


class Exit(enum.IntEnum):
    """Exit codes. A run that a signal stops gives 128 plus its number."""

    SUCCESS = 0
    NO_SUCCESS = 1
    USAGE = 2
    OBJECTIVE = 3
    FILE = 4
    STALLED = 5
    INFEASIBLE = 6

    @classmethod
    def of(cls, result: Result) -> Exit:
        """The code for a run that ended by itself."""
        if result.status in (Status.STALLED, Status.INFEASIBLE):
            return cls[result.status.name]
        return cls.SUCCESS if result.success else cls.NO_SUCCESS


class Failure(click.ClickException):
    """A message for standard error, with an exit code."""

    def __init__(self, message: object, code: int) -> None:
        super().__init__(printable(str(message)))
        self.exit_code = int(code)  # type: ignore[misc, unused-ignore]


def remark(line: str) -> None:
    """Tell the user something, in one line on standard error."""
    click.echo(" ".join(printable(line).splitlines()), err=True)


@contextmanager
def warnings_as_notes() -> Iterator[None]:
    """Show the library's own warnings as notes, without a file and a line of its source."""

    def noting(message: Warning | str, category: type[Warning], filename: str, *rest: Any) -> None:
        if Path(filename).is_relative_to(Path(__file__).parents[1]):
            remark(f"Note: {message}")
        else:
            usual(message, category, filename, *rest)

    usual, warnings.showwarning = warnings.showwarning, noting  # type: ignore[assignment]
    try:
        yield
    finally:
        warnings.showwarning = usual


def show(result: Result, as_json: bool) -> None:
    """Print `result`, for a program or for a person."""
    if as_json:
        click.echo(json.dumps(result.to_dict(), allow_nan=False))
        return
    ledger = result.ledger
    counts = {"values": ledger.values, "derivatives": ledger.derivatives}
    counts = {**(counts if ledger.derivatives else {}), "failed": ledger.failed}
    details = ", ".join(f"{count:,} {name}" for name, count in counts.items() if count)
    purposes = sorted(ledger.by_purpose.items(), key=lambda item: -item[1])
    flat = by_position(result).x.ravel()
    point = " ".join(map(str, flat[:_SHOWN]))
    if flat.size > _SHOWN:
        point += f" ... ({flat.size:,} in all: use --save or --json)"
    tabled = (
        isinstance(result.x, dict) or result.residuals is not None or result.violation is not None
    )
    message = printable(result.message).splitlines()[0]
    if result.status in _SELF_EVIDENT:
        message = message.removeprefix(MESSAGES[result.status]).strip()
    rows = {
        "status": result.status.value,
        "message": message,
        "best value": "none" if math.isnan(result.fun) else repr(float(result.fun)),
        "its error": "" if result.fun_error is None else f"{result.fun_error:.2g} (standard error)",
        "best point" if math.isfinite(result.fun) else "last point": "" if tabled else point,
        "queries": f"{result.nfev:,}" + (f" ({details})" if details else ""),
        "spent on": ", ".join(f"{printable(name)} {count:,}" for name, count in purposes),
        "surrogate": f"{ledger.surrogate:,} calls" if ledger.surrogate else "",
        "iterations": f"{result.nit:,}",
        "seconds": f"{ledger.seconds:,.2f}",
        "seed": str(result.seed),
    }
    for name, text in rows.items():
        if text:
            indents = {"initial_indent": f"{name:<12}", "subsequent_indent": " " * 12}
            wrapper = textwrap.TextWrapper(80, break_on_hyphens=False, **indents)  # type: ignore[arg-type]
            click.echo(wrapper.fill(text))
    if tabled and math.isfinite(result.fun):
        click.echo(f"\n{tables(result)}")


def check_destination(option: str, path: Path | None, *others: Path | None) -> None:
    """Refuse, before any work, a file that cannot be written or that would replace another."""
    if path is None or str(path) == "-":
        return
    folder = os.path.dirname(os.path.realpath(path))  # For a link, that of its target.
    if not os.access(path if os.path.exists(path) else folder + os.sep, os.W_OK):
        raise click.BadParameter(f"cannot write {path}", param_hint=option)
    if any(other and same_file(other, path) for other in others):
        raise click.BadParameter(f"it would overwrite {path}", param_hint=option)


def same_file(one: str | Path, other: str | Path) -> bool:
    """Whether two paths lead to one file, which need not exist yet."""
    try:
        return os.path.samefile(one, other)
    except OSError:
        return os.path.realpath(one) == os.path.realpath(other)


def write(path: Path, content: bytes) -> None:
    """Replace a file, all at once, or write to standard output for `-`."""
    if str(path) == "-":
        click.echo(content, nl=False)
        return
    try:
        _replace(path, content)
    except OSError as error:
        raise Failure(f"cannot write {path}: {error.strerror}", Exit.FILE) from None


def _replace(path: Path, content: bytes) -> None:
    try:
        with _files.replacing(path) as file:
            file.write(content)
    except OSError as error:
        if error.errno not in _NOT_REPLACEABLE or not os.path.isfile(path):
            raise
        _files.overwrite(path, content)


def save_point(path: Path, result: Result) -> None:
    """Write `result.x` so that `--x0` reads it back: as `.npy`, as JSON, or one number a line."""
    buffer, x = io.BytesIO(), by_position(result).x
    if path.suffix.lower() == ".npy":
        np.save(buffer, x)
    elif path.suffix.lower() == ".json":
        buffer.write(json.dumps(x.astype(float).tolist()).encode() + b"\n")
    else:
        buffer.writelines(b"%r\n" % number for number in x.astype(float).ravel().tolist())
    write(path, buffer.getvalue())


@contextmanager
def stdout_reserved() -> Iterator[None]:
    """Send what the objective prints, also from C or from a worker, to standard error."""
    stdout = sys.stdout
    stdout.flush()
    saved = os.dup(1)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    try:
        yield
    finally:
        sys.stdout = stdout
        stdout.flush()
        if os.name == "posix":
            import ctypes

            ctypes.CDLL(None).fflush(None)  # C's own buffer would otherwise empty at exit.
        os.dup2(saved, 1)
        os.close(saved)
