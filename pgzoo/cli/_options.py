"""The options that say how a black box is called. A `--surrogate` has its own, in its quotes."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import click

from pgzoo.cli import _words

_KINDS = click.Choice(["values", "derivatives", "both"])
_SEVERAL = {"multiple": True, "metavar": "FILE"}
_OPTIONS: dict[str, dict[str, Any]] = {
    "--outputs": {
        "metavar": "WORDS",
        "help": 'What it gives: "PB OBJ", "OBJ:drag PB:stress", RES.',
    },
    "--template": {**_SEVERAL, "help": "Program: a file with {{name}} places. May be repeated."},
    "--include": {**_SEVERAL, "help": "Program: a file or folder that it needs. May be repeated."},
    "--output-file": {"metavar": "FILE", "help": "Program: read the outputs from this file."},
    "--require": {
        "metavar": "TEXT",
        "help": "Program: a call that does not print this has failed.",
    },
    "--timeout": {"type": float, "help": "Program or server: seconds for one query."},
    "--stdin": {"is_flag": True, "help": "Program: give the point or deck on standard input."},
    "--line": {"type": int, "metavar": "N", "help": "Program: the value's line; 0 first, -1 last."},
    "--keep-alive": {"is_flag": True, "help": "Program: it answers line after line."},
    "--gives": {"type": _KINDS, "help": "Kept program or server: what to ask it for."},
    "--model": {"metavar": "NAME", "help": "Server: which model. A token is in $PGZOO_TOKEN."},
    "--model-output": {"type": int, "metavar": "N", "help": "Server: which output, from 0."},
    "--config": {"metavar": "JSON", "help": "Server: the model's configuration."},
    "--proxy": {"metavar": "URL", "help": "Server: reach it through this HTTP proxy."},
    "--batched": {"is_flag": True, "help": "Function: it takes many points at once."},
}
_NAMES = [flag[2:].replace("-", "_") for flag in _OPTIONS]


def of_black_box(command: Callable[..., Any]) -> Callable[..., Any]:
    """A decorator that adds them all."""
    for flag, settings in reversed(_OPTIONS.items()):
        command = click.option(flag, **settings)(command)
    return command


def given(options: Mapping[str, Any]) -> dict[str, Any]:
    """Those that are set."""
    values = ((name, options.get(name)) for name in _NAMES)
    return {name: v for name, v in values if v is not None and v is not False and v != ()}


def of_surrogate(line: str) -> tuple[list[str], dict[str, Any]]:
    """The words that name a surrogate, and the options before them that are set."""
    words = _words.split(line) or [""]
    if not words[0].startswith("--"):
        return words, {}
    parameters: list[click.Parameter] = [click.Option([k], **v) for k, v in _OPTIONS.items()]
    parameters.append(click.Argument(["program"], nargs=-1, required=True))
    parser = click.Command("--surrogate", params=parameters, add_help_option=False)
    try:
        found = parser.make_context(None, words, allow_interspersed_args=False).params
    except click.UsageError as error:
        raise ValueError(error.format_message()) from None
    return list(found["program"]), given(found)
