"""The files that a program finds in the folder of its call, and what becomes of that folder."""

from __future__ import annotations

import contextlib
import copy
import os
import shutil
import stat
import tempfile
import warnings
from collections.abc import Sequence
from typing import Any

from pgzoo._errors import OracleError
from pgzoo.connectors._launch import checked_word
from pgzoo.connectors._template import MAX_BYTES, Place, Template

KEPT = 5
"""Folders of failed calls that stay: enough to see a pattern, too few to fill a disk."""
_SCRIPTS = (".py", ".sh", ".awk", ".pl", ".rb", ".r", ".jl", ".m", ".js", ".lua", ".tcl", ".jar")
"""An argument with such an ending is code for an interpreter, and never an old result."""


class Deck:
    """Templates, side files and the output file, with paths that start from the folder `base`."""

    def __init__(self, templates: Any, include: Any, output_file: Any, base: str) -> None:
        self._base = base
        self._sides: dict[str, str] = {}
        """The source of each side file or folder, by its path in a call's folder."""
        for path in _paths("include", include):
            self._sides[self._inside(path, self._sides)] = self._source("the side file", path)
        self._templates: dict[str, tuple[str, Template, int]] = {}
        for path in _paths("templates", templates):
            source = self._source("the template", path)
            self._templates[self._inside(path, self._templates)] = source, *_read(path, source)
        self.output = None if output_file is None else self._output(output_file)
        self.first = next(iter(self._templates), None)
        """The first template, in a call's folder."""
        self._pieces: dict[str, list[str | Place]] = {}
        self._kept = f"pgzoo-failed-{os.urandom(4).hex()}"  # The workers' copies share it.

    def for_variables(self, labels: Sequence[str] | None) -> Deck:
        """A copy that fills the places of the variables with these `labels`."""
        if self._templates and labels is None:
            raise ValueError(
                "a template needs the variables' names: give the start as a dict, or in a sheet "
                "with a column of names (--variables)"
            )
        deck = copy.copy(self)
        deck._pieces = {at: each[1].places(labels or ()) for at, each in self._templates.items()}
        return deck

    def roundings(self) -> dict[int, list[str]]:
        """For each variable that some place rounds, the formats that do."""
        found: dict[int, list[str]] = {}
        for place in self._places():
            if place.rounding and place.rounding not in found.setdefault(place.index, []):
                found[place.index].append(place.rounding)
        return found

    def check(self, labels: Sequence[str], start: Sequence[float]) -> None:
        """Before a run: refuse a `start` that does not fit, and warn of variables with no place."""
        places = self._places()
        for place in places:
            place.text(start[place.index])
        unused = sorted(set(range(len(labels))) - {place.index for place in places})
        if unused and self._templates:
            more = f" and {len(unused) - 1:,} more" * (len(unused) > 1)
            warnings.warn(
                f"no template has a place for the variable {labels[unused[0]]!r}{more}, so the "
                f"program never sees it. Write {{{{{labels[unused[0]]}}}}} where its value goes",
                stacklevel=1,
            )

    def lay_out(self, folder: str, point: Sequence[float]) -> None:
        """Put the files for `point` into the empty `folder`."""
        for at, source in self._sides.items():
            self._copy(source, _made_room(folder, at), folder)
        for at, (_, template, mode) in self._templates.items():
            try:
                content = template.filled(self._pieces[at], point)
            except ValueError as error:
                raise OracleError(str(error)) from None
            with open(_made_room(folder, at), "xb") as file:
                file.write(content)
                os.fchmod(file.fileno(), mode)
        if self.output:
            _made_room(folder, self.output)

    def word(self, word: str, program: bool) -> str:
        """A word of the command, so that in a call's folder it means what it meant outside."""
        option, equals, path = word.partition("=") if word.startswith("-") else ("", "", word)
        source = os.path.normpath(os.path.join(self._base, path))
        if not os.path.isfile(source) or (program and os.sep not in word):
            return word
        for at, (own, *_) in self._templates.items():
            if os.path.samefile(own, source):
                return option + equals + (os.path.join(".", at) if program else at)
        code = program or path.lower().endswith(_SCRIPTS) or _is_program(source)
        return option + equals + source if code and not self._holds(path) else word

    def keep(self, folder: str, argv: Sequence[str], printed: dict[str, bytes]) -> str:
        """Set aside the `folder` of a failed call, with what was `printed`. Lines that say so."""
        lines = [
            f"{word} is not in the call's folder. If the program reads it, include it (--include)."
            for word in argv[1:]
            if not os.path.lexists(os.path.join(folder, word))
            and os.path.exists(os.path.join(self._base, word))
            and os.path.normpath(word) != self.output
        ][:1]
        for name, content in printed.items():
            with contextlib.suppress(OSError), open(os.path.join(folder, name), "xb") as file:
                file.write(content)
        stem = os.path.join(tempfile.gettempdir(), self._kept)
        for number in range(1, KEPT + 1):
            with contextlib.suppress(OSError):  # It fails where an earlier failure is kept.
                os.rename(folder, f"{stem}-{number}")
                return "\n".join([*lines, f"Its folder is kept as {stem}-{number}"])
        if os.path.isdir(f"{stem}-1"):
            lines.append(f"Only the first {KEPT} failures' folders are kept, such as {stem}-1")
        return "\n".join(lines)

    def _places(self) -> list[Place]:
        return [each for own in self._pieces.values() for each in own if isinstance(each, Place)]

    def _holds(self, path: str) -> bool:
        """Whether a call's folder has the relative `path`, or the program writes it there."""
        at = os.path.normpath(path)
        return at == self.output or any(_within(at, side) for side in self._sides)

    def _source(self, what: str, path: str) -> str:
        source = os.path.normpath(os.path.join(self._base, path))
        if not os.path.exists(source):
            raise ValueError(f"{what} {path} does not exist")
        return source

    def _inside(self, path: str, taken: dict[str, Any]) -> str:
        """Where `path` goes in a call's folder: as it is written, or else by its last name."""
        at = os.path.normpath(path)
        if not _within(at, "."):
            source = os.path.normpath(os.path.join(self._base, at))
            homes = [(side, own) for side, own in self._sides.items() if _within(source, own)]
            side, own = homes[0] if homes else (os.path.basename(source), source)
            at = os.path.normpath(os.path.join(side, os.path.relpath(source, own)))
        if at in taken:
            raise ValueError(f"two files would be {at} in a call's folder: give one, or rename it")
        return at

    def _output(self, given: Any) -> str:
        at = os.path.normpath(checked_word("output_file", given).removeprefix("{scratch}/"))
        if at == "." or not _within(at, "."):
            raise ValueError(
                f"output_file must be a file in the call's own folder, such as out.txt, not {given}"
            )
        if at in self._templates:
            raise ValueError(f"{at} cannot be both a template and the output file")
        return at

    def _copy(self, source: str, target: str, folder: str) -> None:
        """Copies, since a program may write to them. Never a template, nor an old output."""
        at = os.path.relpath(target, folder)
        of_a_call = os.path.dirname(source) == os.path.dirname(folder) and "pgzoo-" in at
        if at == self.output or at in self._templates or (of_a_call and at not in self._sides):
            return
        if os.path.isdir(source):
            os.makedirs(target, exist_ok=True)
            for name in os.listdir(source):
                with contextlib.suppress(FileNotFoundError):  # A checkpoint's scratch file goes.
                    self._copy(os.path.join(source, name), os.path.join(target, name), folder)
        elif os.path.isfile(source):
            shutil.copy2(source, target)


def _paths(name: str, given: Any) -> list[str]:
    several = isinstance(given, Sequence) and not isinstance(given, str | bytes)
    items = given if several else [given] * (given is not None)
    return [checked_word(f"each item of {name}", item) for item in items]


def _read(name: str, source: str) -> tuple[Template, int]:
    """The template, and the mode of its copies: it may be a script."""
    status = os.stat(source)
    if not stat.S_ISREG(status.st_mode) or status.st_size > MAX_BYTES:
        raise ValueError(f"the template {name} must be a file of at most {MAX_BYTES >> 20} MiB")
    try:
        with open(source, "rb") as file:
            return Template(name, file.read()), stat.S_IMODE(status.st_mode) | stat.S_IWUSR
    except OSError as error:
        raise ValueError(f"cannot read the template {name}: {error.strerror}") from None


def _is_program(path: str) -> bool:
    """Some file systems mark every file as executable, so its first bytes must agree."""
    with contextlib.suppress(OSError), open(path, "rb") as file:
        return os.access(path, os.X_OK) and file.read(4).startswith(
            (b"#!", b"\x7fELF", b"\xcf\xfa")
        )
    return False


def _within(path: str, folder: str) -> bool:
    """Whether one normalised path is the other, or lies in it."""
    if folder == ".":
        return not os.path.isabs(path) and path.split(os.sep)[0] != os.pardir
    return path == folder or path.startswith(folder + os.sep)


def _made_room(folder: str, at: str) -> str:
    path = os.path.normpath(os.path.join(folder, at))
    os.makedirs(os.path.dirname(path), exist_ok=True)
    return path
