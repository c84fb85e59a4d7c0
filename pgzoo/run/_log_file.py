"""The file of a log. It never replaces another kind of file, and never loses an earlier log."""

from __future__ import annotations

import contextlib
import csv
import io
import os
import shutil
import warnings
from collections.abc import Iterable, Iterator, Sequence

from pgzoo import _files

LAST = ("time", "seconds", "failure")
"""The headings that end the header. Before them a row may be short, and is filled up."""
_FORMULA = ("=", "+", "-", "@", "\t", "\r", "'")
_LONGEST_HEADER = 2**22
"""Bytes."""


def text_cell(text: str) -> str:
    """`text`, which a spreadsheet must not take for a formula, on one line."""
    return "'" * text.startswith(_FORMULA) + " ".join(text.splitlines())


class LogFile:
    """One line for each row. Once it cannot be written, that is a warning and the run goes on."""

    def __init__(self, path: str) -> None:
        self._name, self._path = path, os.path.realpath(path)
        self._file: io.FileIO | None = None
        self.rows = 0
        """The number of the last query that it had when it was begun."""
        self.width = 0
        with self._refusing():
            if _files.is_stream(path) or os.path.isdir(path):
                raise ValueError(f"the log {path} must be a regular file")
            self._found = self._header_found()

    def begin(self, header: list[str], queries: int) -> None:
        """Keep the rows of the first `queries`. A file with more is first copied to `.old`."""
        found, known = self._found, len(header) - len(LAST)
        with self._refusing():
            if found and queries and found[:known] != header[:known]:
                raise ValueError(
                    f"the log {self._name} has other columns than this run's, so it belongs to "
                    "another: name a new file"
                )
            length, more = self._kept(queries) if found else (0, False)
            if more:
                shutil.copyfile(self._path, f"{self._path}.old")
            self._file = io.FileIO(self._path, "a")
            self._file.truncate(length if queries else 0)
            self.width = len(found if found and queries else header)
            if not (found and queries):
                self._file.write(_lines([header]))

    def append(self, rows: Sequence[tuple[list[str], list[str]]]) -> None:
        """Add rows, each as its first cells and its last."""
        if self._file is not None and rows:
            with self._tolerating():
                rest = memoryview(_lines(self._filled(*row) for row in rows))
                while rest:
                    rest = rest[self._file.write(rest) :]

    def widen(self, header: list[str]) -> None:
        """Take a `header` with more outputs, since only an answer shows how many there are."""
        self.width = len(header)
        if self._file is not None:
            with self._tolerating():
                with open(self._path, newline="", encoding="utf-8", errors="replace") as file:
                    rows = list(csv.reader(file))[1:]
                self.close()
                with _files.replacing(self._path) as new:
                    filled = (self._filled(row[: -len(LAST)], row[-len(LAST) :]) for row in rows)
                    new.write(_lines([header, *filled]))
                self._file = io.FileIO(self._path, "a")

    def close(self) -> None:
        file, self._file = self._file, None
        if file is not None:
            file.close()

    def _filled(self, first: list[str], last: list[str]) -> list[str]:
        return [*first, *[""] * (self.width - len(first) - len(last)), *last]

    def _header_found(self) -> list[str]:
        """That of the log that is there already, if any."""
        if not os.path.exists(self._path):
            if not os.access(os.path.dirname(self._path) + os.sep, os.W_OK):
                raise ValueError(f"cannot write the log {self._name}: check its folder")
            return []
        with open(self._path, "rb") as file:
            line = file.readline(_LONGEST_HEADER).decode("utf-8-sig", errors="replace")
        try:
            header = next(csv.reader([line]))
        except csv.Error:
            header = [line]
        if line and [cell.rstrip("_") for cell in header[-len(LAST) :]] != list(LAST):
            raise ValueError(f"{self._name} exists and is not a log of pgzoo's: name another file")
        return header

    def _kept(self, queries: int) -> tuple[int, bool]:
        """Where the whole rows of the first `queries` end, and whether others follow."""
        with open(self._path, "rb") as file:
            length = len(file.readline())
            for line in file:
                number = line.partition(b",")[0]
                if not line.endswith(b"\n"):  # A crash cut it short.
                    break
                if not number.isdigit() or int(number) > queries:
                    return length, True
                length, self.rows = length + len(line), int(number)
        return length, False

    @contextlib.contextmanager
    def _refusing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self.close()
            raise ValueError(f"cannot write the log {self._name}: {error.strerror}") from None

    @contextlib.contextmanager
    def _tolerating(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self.close()
            warnings.warn(
                f"cannot write the log {self._name}: {error.strerror}. The run goes on without it",
                stacklevel=1,
            )


def _lines(rows: Iterable[list[str]]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue().encode(errors="replace")
