"""Stored scores and Markdown tables, for the benchmarks whose runs are rows of numbers."""

from __future__ import annotations

import csv
from collections.abc import Iterable, Sequence
from pathlib import Path

Rows = dict[tuple[str, str], list[float]]
"""Numbers for each problem and solver."""


def read(path: Path) -> Rows:
    """The rows in a file; none if it does not exist."""
    if not path.exists():
        return {}
    with path.open(newline="") as file:
        return {(row[0], row[1]): [float(cell) for cell in row[2:]] for row in csv.reader(file)}


def store(path: Path, problem: str, solver: str, numbers: Iterable[float]) -> None:
    """Add or replace a row. The file changes in one step, so an interruption loses nothing."""
    rows, draft = read(path) | {(problem, solver): list(numbers)}, path.with_suffix(".draft")
    with draft.open("w", newline="") as file:
        lines = ([*key, *(f"{number:.6g}" for number in row)] for key, row in sorted(rows.items()))
        csv.writer(file, lineterminator="\n").writerows(lines)
    draft.replace(path)


def markdown(header: Sequence[object], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)
