"""A program that stays alive and answers one line with one line."""

from __future__ import annotations

import subprocess
import weakref
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from pgzoo import _checks
from pgzoo._types import Array
from pgzoo.connectors._launch import PATIENCE, Launch, Word
from pgzoo.connectors._layout import Layout
from pgzoo.connectors._printout import read_outputs
from pgzoo.connectors._program import Program
from pgzoo.connectors._scope import supervised
from pgzoo.connectors._simulator import Simulator
from pgzoo.connectors._text import format_point
from pgzoo.oracles._names import Names


class Process(Simulator):
    """A program that reads a line for each query, prints a line in answer, and flushes.

    For a value the line holds the d numbers of the point. For a directional derivative it holds 2
    d: the point, then the direction. The program starts with the first query and again after any
    failure. Each thread or worker gets its own copy.

    Parameters
    ----------
    argv : sequence of str or path
        The program and its arguments. No shell is used.
    gives : {"values", "derivatives", "both"}, default "values"
        What it can answer.
    timeout : float, optional
        Seconds for one answer, start-up included. After that the program is ended.
    cwd : path, optional
        The folder to run in.
    env : dict, optional
        Variables to add to the environment.
    outputs : str or sequence of str, optional
        What the line of an answer holds, in the words that `Command` takes.

    Raises
    ------
    TypeError, ValueError
        An argument is wrong, or the program does not exist.

    Examples
    --------
    >>> import sys
    >>> serve = "for r in map(float, open(0)): print(6.283 * r * r + 660 / r, flush=True)"
    >>> with pgzoo.Process([sys.executable, "-c", serve]) as area:
    ...     pgzoo.minimize(area, [2.0], bounds=(1, 10), budget=100).x.round(2)
    array([3.74])
    """

    def __init__(
        self,
        argv: Sequence[Word] | Word,
        *,
        gives: str = "values",
        timeout: float | None = None,
        cwd: Word | None = None,
        env: Mapping[str, str] | None = None,
        outputs: str | Sequence[str] | None = None,
    ) -> None:
        super().__init__(Layout(outputs))
        _checks.one_of("gives", gives, ("values", "derivatives", "both"))
        if gives != "values" and self._layout.gives != "value":
            raise ValueError(f'outputs with {self._layout.gives} cannot go with gives="{gives}"')
        self.__setstate__({"_launch": Launch(argv, timeout, cwd, env), "_gives": gives})

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_idle"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._launch: Launch = state["_launch"]
        self._gives: str = state["_gives"]
        self._idle: list[Program] = []
        weakref.finalize(self, _dismiss, self._idle)

    def __repr__(self) -> str:
        return f"Process({self._launch.argv!r}, gives={self._gives!r})"

    def __enter__(self) -> Process:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        """Close the program's input, and end it if it stays. A later query starts it again."""
        _dismiss(self._idle)

    @property
    def values(self) -> Callable[[Array], Array] | None:
        """`values(points)`, or None if the program gives none."""
        return None if self._gives == "derivatives" else self._values

    @property
    def derivatives(self) -> Callable[[Array, Array], Array] | None:
        """`derivatives(x, directions)`, or None if the program gives none."""
        return None if self._gives == "values" else self._derivatives

    def _bound(self, names: Names | None, start: Array | None) -> Process:
        return self  # It has no use for names, and a copy would start programs of its own.

    def _query(self, point: Array) -> tuple[Any, str]:
        if self._gives == "derivatives":
            raise TypeError(f"{self!r} gives no values")
        return self._ask(format_point(point))

    def _derivatives(self, x: Array, directions: Array) -> Array:
        lines = (format_point(np.asarray(x), np.asarray(v)) for v in directions)
        return self._gathered([self._ask(line) for line in lines])

    def _ask(self, line: bytes) -> tuple[Any, str]:
        # After any failure it is ended, since its next line might be a late answer to this query.
        with supervised(self._take) as program:
            answer, note = read_outputs(program.exchange(line), self._layout)
        self._idle.append(program)
        return answer, note and f"{self._launch.argv[0]} {note}"

    def _take(self) -> Program:
        """A live program that no other thread is using."""
        while program := _pop(self._idle):
            if program.alive:
                return program
            program.dismiss(0)
        return Program(self._launch, self._launch.argv, subprocess.PIPE)


def _pop(idle: list[Program]) -> Program | None:
    """Take a program off the list, which is atomic. Those from before a fork are the parent's."""
    try:
        while not (program := idle.pop()).ours:
            program.close()
    except IndexError:
        return None
    return program


def _dismiss(idle: list[Program]) -> None:
    while program := _pop(idle):
        program.dismiss(PATIENCE)
