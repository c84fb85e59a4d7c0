"""What a simulator's outputs are, in the words of NOMAD's `BB_OUTPUT_TYPE`, and `RES`."""

from __future__ import annotations

import shlex
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from pgzoo import _checks
from pgzoo._types import Array

OBJECTIVE, CONSTRAINT, BARRIER, VALUES, IGNORED = "OBJ", "PB", "EB", "RES", "-"
_KINDS = {
    "OBJ": OBJECTIVE,
    "PB": CONSTRAINT,
    "CSTR": CONSTRAINT,
    "EB": BARRIER,
    "RES": VALUES,
    **dict.fromkeys(("CNT_EVAL", "NOTHING", "EXTRA_O", "-"), IGNORED),
}


class Output(NamedTuple):
    """One word of `outputs`."""

    kind: str
    label: str = ""


class Layout:
    """The words of `outputs`, checked. With none, the first number is the objective."""

    def __init__(self, outputs: str | Sequence[str] | None) -> None:
        self.stated = outputs is not None
        self.outputs = [Output(OBJECTIVE)] if outputs is None else _read(outputs)
        self.used = [each for each in self.outputs if each.kind != IGNORED]
        kinds = [each.kind for each in self.used]
        if VALUES in kinds and set(kinds) != {VALUES}:
            raise ValueError("outputs has RES, which makes a fit, so it cannot have OBJ, PB or EB")
        if VALUES not in kinds and kinds.count(OBJECTIVE) != 1:
            raise ValueError(f"outputs needs one OBJ, or RES, and has {kinds.count(OBJECTIVE)} OBJ")
        self.gives = "residuals" if VALUES in kinds else "constraints" if kinds[1:] else "value"
        self.strict = BARRIER in kinds
        """Whether a point that breaks a constraint by any amount is worthless."""
        self._order = sorted(range(len(kinds)), key=lambda i: kinds[i] != OBJECTIVE)

    @property
    def labels(self) -> list[str]:
        """Of the objective and then each constraint, or empty where there is none."""
        return [] if self.gives == "residuals" else [self.used[i].label for i in self._order]

    def by_position(self, count: int, labelled: bool = False) -> list[slice]:
        """Where the outputs in use stand among `count` fields. A lone `RES` takes all it can.

        Those that have a label are left out, unless `labelled`.
        """
        kinds = [each.kind for each in self.outputs if labelled or not each.label]
        spare = max(count - len(kinds), 0) if kinds.count(VALUES) == 1 else 0
        places, start = [], 0
        for kind in kinds:
            stop = start + 1 + spare * (kind == VALUES)
            places += [slice(start, stop)] * (kind != IGNORED)
            start = stop
        return places

    def answer(self, parts: Sequence[Array]) -> Any:
        """A value, `(value, constraints)` or a model's values, from the numbers of each in use."""
        if self.gives == "residuals":
            return parts[0] if len(parts) == 1 else np.concatenate([ordinates(p) for p in parts])
        value, *constraints = (parts[i].item() for i in self._order)
        return (value, np.array(constraints)) if constraints else value

    def gathered(self, answers: list[Any]) -> Any:
        """What an oracle's `values` returns for these `answers`."""
        if self.gives == "value":
            return np.array(answers, dtype=np.float64)
        return answers if self.gives == "constraints" else list(map(ordinates, answers))


def is_curve(values: Array) -> bool:
    """Whether a model's `values` are a table of two columns, of which the first is the abscissa."""
    return values.ndim == 2 and values.shape[1] == 2


def ordinates(values: Array) -> Array:
    """A model's `values`, flat, and without any abscissa."""
    return values[:, 1] if is_curve(values) else values.reshape(-1)


def _read(outputs: Any) -> list[Output]:
    if isinstance(outputs, str):
        lexer = shlex.shlex(outputs, posix=True)
        lexer.whitespace_split, lexer.commenters, lexer.escape = True, "", ""
        lexer.quotes = '"' if outputs.count("'") % 2 else "\"'"  # A label may end in a prime.
        try:
            outputs = list(lexer)
        except ValueError:
            raise ValueError("outputs has a quote that is not closed") from None
    if not isinstance(outputs, Sequence) or not all(isinstance(word, str) for word in outputs):
        raise TypeError(f'outputs must be words such as "OBJ PB", not {_checks.describe(outputs)}')
    found = []
    for word in outputs:
        kind, colon, label = word.partition(":")
        if kind.upper() not in _KINDS or (colon and not label.strip()):
            raise ValueError(
                f"outputs has the word {word!r}. Each must be one of {', '.join(_KINDS)}, perhaps "
                'with a label, as in OBJ:drag or PB:"max stress"'
            )
        found.append(Output(_KINDS[kind.upper()], label.strip()))
    return found
