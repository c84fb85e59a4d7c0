"""A program that is run once for each point."""

from __future__ import annotations

import contextlib
import os
import re
import shutil
import subprocess
import tempfile
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

from pgzoo import _checks
from pgzoo._errors import OracleError
from pgzoo._types import Array
from pgzoo.connectors._deck import Deck
from pgzoo.connectors._launch import Launch, Word
from pgzoo.connectors._layout import Layout
from pgzoo.connectors._printout import read_outputs
from pgzoo.connectors._program import MAX_OUTPUT, Program
from pgzoo.connectors._scope import supervised
from pgzoo.connectors._simulator import Simulator
from pgzoo.connectors._text import format_point
from pgzoo.oracles._names import Names


class Command(Simulator):
    """A program that is run once for each point.

    By default it is given a file that holds the point as one line of numbers, and prints the
    value. This is NOMAD's convention, by which it may also write to the file's path plus `.output`.
    An exit status other than 0 is a failed query.

    With `templates`, `include` or `output_file`, each call runs in a fresh folder of its own. The
    folders of the first five calls that fail are kept, and the error names them.

    Parameters
    ----------
    argv : sequence of str or path
        The program and its arguments. No shell is used. `{input}` stands for the point's file, or
        for the first filled template, and `{scratch}` for the call's folder. With neither `{input}`
        nor templates, the point's file is the last argument. `Stochastic` fills `{seed}`.
    timeout : float, optional
        Seconds after which the program, and all that it started, is ended.
    stdin : bool, default False
        Give that file on standard input, and do not add it to the arguments.
    line : int, optional
        Which non-blank line holds the outputs that have no label: 0 the first, -1 the last. By
        default the only line, or the only one that is all numbers.
    cwd : path, optional
        The folder to run in, or the one from which templates and side files are taken.
    env : dict, optional
        Variables to add to the environment.
    outputs : str or sequence of str, optional
        What the program gives, by position as in `"PB OBJ"`, or by label as in
        `"OBJ:drag PB:stress"`. `OBJ` is the objective. `PB`, `CSTR` and `EB` must be at most zero,
        and make the run a constrained one. `RES` is a model's values, for `least_squares`.
        `CNT_EVAL`, `NOTHING`, `EXTRA_O` and `-` are passed over. By default the first number is
        the objective, and further ones draw a warning.
    templates : sequence of path, optional
        Files whose places, such as `{{span}}` or `{{span:10.4f}}`, are filled with the variables
        of those names. A run asks only for numbers that the formats can hold.
    include : sequence of path, optional
        Files and folders to copy into each call's folder.
    output_file : path, optional
        The file in that folder from which to read the outputs, in place of standard output.
    require : str, optional
        Text without which a call has failed, such as the program's closing line.

    Raises
    ------
    TypeError, ValueError
        An argument is wrong, or the program or a file does not exist.

    Examples
    --------
    >>> _ = pathlib.Path("deck.awk").write_text('BEGIN { print "drag =", 5 + ({{span}} - 2) ^ 2 }')
    >>> wing = pgzoo.Command(["awk", "-f", "deck.awk"], templates=["deck.awk"], outputs="OBJ:drag")
    >>> wing({"span": 3.0})
    6.0
    """

    _seed_place = re.compile(r"(?<!\$)\{seed\}")  # ${seed} is the shell's.

    @_checks.spell_checked
    def __init__(
        self,
        argv: Sequence[Word] | Word,
        *,
        timeout: float | None = None,
        stdin: bool = False,
        line: int | None = None,
        cwd: Word | None = None,
        env: Mapping[str, str] | None = None,
        outputs: str | Sequence[str] | None = None,
        templates: Sequence[Word] | Word | None = None,
        include: Sequence[Word] | Word | None = None,
        output_file: Word | None = None,
        require: str | None = None,
    ) -> None:
        super().__init__(Layout(outputs))
        self._launch = Launch(argv, timeout, cwd, env)
        if isinstance(line, bool) or not isinstance(line, int | None):
            raise TypeError(f"line must be a whole number, not {_checks.describe(line)}")
        if not isinstance(require, str | None):
            raise TypeError(f"require must be a string, not {_checks.describe(require)}")
        self._stdin, self._line, self._require = stdin, line, require
        self._words, self._deck = self._launch.argv, None
        self._roundings: dict[int, list[str]] = {}
        if templates or include or output_file is not None:
            deck = Deck(templates, include, output_file, self._launch.cwd or os.getcwd())
            self._words = [deck.word(word, not i) for i, word in enumerate(self._words)]
            self._deck = deck

    def __repr__(self) -> str:
        return f"Command({self._launch.argv!r})"

    def values(self, points: Array, /) -> Any:
        """One answer for each of `points`."""
        return self._values(points)

    def _bound(self, names: Names | None, start: Array | None) -> Command:
        command = super()._bound(names, start)
        if self._deck is not None:
            labels = names.labels() if names else None
            deck = command._deck = self._deck.for_variables(labels)
            command._roundings = deck.roundings()
            if labels and start is not None:
                deck.check(labels, start.astype(float).tolist())
        return command

    def _sampled(self) -> _Sampled:
        """The oracle for `Stochastic`, which takes a seed with each point."""
        if not any(map(self._seed_place.search, self._words[1:])):
            warnings.warn(f"{self!r} has no {{seed}}, so it cannot share samples", stacklevel=3)
        return _Sampled(self)

    def _query(self, point: Array, seed: int | None = None) -> tuple[Any, str]:
        if self._names is None and self._deck is not None:
            self._deck.for_variables(None)
        try:
            with tempfile.TemporaryDirectory(prefix="pgzoo-", ignore_cleanup_errors=True) as folder:
                answer, note = self._run(folder, point, seed)
        except OSError as error:
            raise OracleError(f"cannot run {self._launch.argv[0]}: {error}") from error
        return answer, note and f"{self._launch.argv[0]} {note}"

    def _run(self, scratch: str, point: Array, seed: int | None) -> tuple[Any, str]:
        deck, path = self._deck, self._lay_out(scratch, point)
        argv = self._argv(path, scratch, seed)
        with contextlib.suppress(FileNotFoundError):  # An included folder may hold an old one.
            os.unlink(f"{path}.output")

        def start() -> Program:
            with open(path, "rb") as source:
                stdin = source if self._stdin else subprocess.DEVNULL
                return Program(self._launch, argv, stdin, scratch, scratch if deck else None)

        program = None
        try:
            with supervised(start, lambda: shutil.rmtree(scratch, ignore_errors=True)) as program:
                program.finish()
                found = self._read(program, scratch, path)
        except OracleError as error:
            if deck is None:
                raise
            kept = deck.keep(scratch, argv, program.printed if program else {})
            raise type(error)(f"{error}\n{kept}".rstrip()) from error.__cause__
        program.close()
        return found

    def _lay_out(self, scratch: str, point: Array) -> str:
        """Write the call's files. The path that `{input}` stands for."""
        path, deck = os.path.join(scratch, "input.txt"), self._deck
        if deck is not None:
            deck.lay_out(scratch, point.astype(float).ravel().tolist())
            if deck.first:
                return os.path.join(scratch, deck.first)
            while os.path.exists(path) or os.path.basename(path) == deck.output:
                path = path.removesuffix(".txt") + "_.txt"
        with open(path, "wb") as file:
            file.write(format_point(point))
        return path

    def _read(self, program: Program, scratch: str, path: str) -> tuple[Any, str]:
        """The outputs in the output file, or else those printed, or else those in NOMAD's file."""
        own = self._deck.output if self._deck else None
        name = own or "its .output file"
        file = os.path.join(scratch, own) if own else f"{path}.output"
        written = os.path.isfile(file)
        if own and not written:
            raise OracleError(f"wrote no {own}")
        if self._require:
            texts = [*program.printed.values(), *([_content(file, name)] if written else [])]
            if not any(os.fsencode(self._require) in text for text in texts):
                raise OracleError(f"ended without printing {self._require!r}")
        try:
            if not own:
                return read_outputs(program.printed["stdout.txt"], self._layout, self._line)
        except OracleError:
            if not written:
                raise
        content = _content(file, name)
        try:
            return read_outputs(content, self._layout, self._line)
        except OracleError as error:
            raise OracleError(f"wrote {own or 'a .output file'}, in which it {error}") from None

    def _argv(self, path: str, scratch: str, seed: int | None) -> list[str]:
        name, *words = self._words
        if seed is not None:
            words = [self._seed_place.sub(str(seed), word) for word in words]
        filled = self._deck is not None and self._deck.first
        if not (self._stdin or filled or any("{input}" in word for word in words)):
            words.append("{input}")
        return [name, *(w.replace("{scratch}", scratch).replace("{input}", path) for w in words)]


class _Sampled:
    """A `Command` that is given a seed with each point."""

    batched = False

    def __init__(self, command: Command) -> None:
        self._command = command
        self._layout, self._roundings = command._layout, command._roundings

    def _bound(self, names: Names | None, start: Array | None) -> _Sampled:
        return _Sampled(self._command._bound(names, start))

    def values(self, points: Array, seeds: Array) -> Any:
        pairs = zip(points, seeds, strict=True)
        return self._command._gathered([self._command._query(x, int(seed)) for x, seed in pairs])


def _content(path: str, name: str) -> bytes:
    with open(path, "rb") as file:
        if os.fstat(file.fileno()).st_size > MAX_OUTPUT:
            raise OracleError(f"wrote more than {MAX_OUTPUT >> 20} MiB to {name}")
        return file.read()
