"""The name by which a checkpoint knows the objective of a command line."""

from __future__ import annotations

import hashlib
import re
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import pgzoo
from pgzoo.cli import _objective
from pgzoo.cli._data import Data

_TELLING = ("model", "model_output", "config", "line", "outputs", "output_file")
"""The options that make it another objective. A server may come back at another address."""


def tags(
    tag: str | None, words: Sequence[str], options: dict[str, Any], data: Data | None = None
) -> tuple[str, str]:
    """The tag for a new checkpoint, and another that an existing one may have for the same thing.

    The first release joined the words with spaces, so that `"a b" c` was `a "b c"`. Now each of
    several words is quoted, even a plain one, so that no new tag can pass for such an old one.
    """
    if tag:
        return tag, _joined([], tag.split(" "))
    settings = [
        f"--{name.replace('_', '-')}={options[name]}"
        for name in _TELLING
        if options[name] is not None
    ]
    if options["template"]:
        settings.append(f"--template={_digest(Path(t).read_bytes() for t in options['template'])}")
    if data is not None:
        columns = (each for each in (data.abscissa, data.values) if each is not None)
        settings.append(f"--data={_digest(str(each.tolist()).encode() for each in columns)}")
    words = ["UM-Bridge"] if _objective.is_server(words[0]) else words
    return _joined(settings, words), " ".join([*settings, *words])


def under_either(names: tuple[str, str], run: Callable[[str], pgzoo.Result]) -> pgzoo.Result:
    """`run` with the first tag, or with the second if the checkpoint is refused for having it."""
    try:
        return run(names[0])
    except pgzoo.CheckpointError as error:
        if error.result is not None or f"the file's is {names[1]!r}" not in str(error):
            raise
    return run(names[1])


def _digest(parts: Iterable[bytes]) -> str:
    return hashlib.sha256(b"\0".join(parts)).hexdigest()[:12]


def _joined(settings: list[str], words: Sequence[str]) -> str:
    if len(words) > 1 or re.search(r'[\s"]', words[0]):
        words = ['"' + word.replace('"', '""') + '"' for word in words]
    return " ".join([*settings, *words])
