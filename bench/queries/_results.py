"""Stored scores: one CSV file for each solver, one row for each run."""

from __future__ import annotations

import csv
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

RESULTS = Path(__file__).with_name("results")
BUDGETS = (1, 3, 10, 30, 100)
# Queries per variable at which a run's digits are kept.
GRID = (0.1, 0.2, 0.3, 0.5, 0.7, 1, 1.5, 2, 2.5, 3, 4, 5, 7, 10, 15, 20, 30, 50, 70, 100)
COLUMNS = [f"{multiple:g}d" for multiple in GRID]


class Key(NamedTuple):
    problem: str
    condition: str
    seed: int


class Score(NamedTuple):
    """`digits` follows `GRID` as far as the run's budget went."""

    seconds: float
    digits: tuple[float, ...]
    verdict: str = ""
    """Of pgzoo alone, if it ended by itself: one of `Task.verdict`'s words."""


def stored(solver: str) -> Path:
    return RESULTS / f"{solver}.csv"


def read(path: Path) -> dict[Key, Score]:
    """The runs in a file; none if it does not exist."""
    if not path.exists():
        return {}
    with path.open(newline="") as file:
        return {
            Key(row["problem"], row["condition"], int(row["seed"])): Score(
                float(row["seconds"]),
                tuple(float(row[column]) for column in COLUMNS if row[column]),
                row.get("verdict", ""),
            )
            for row in csv.DictReader(file)
        }


def write(path: Path, scores: Mapping[Key, Score]) -> None:
    """Replace the file in one step, so that an interrupted run loses nothing."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_suffix(".draft")
    with draft.open("w", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow([*Key._fields, "seconds", *COLUMNS, "verdict"])
        for key, (seconds, digits, verdict) in sorted(scores.items()):
            cells = [f"{round(value, 3):g}" for value in digits]
            cells += [""] * (len(GRID) - len(cells))
            writer.writerow([*key, f"{seconds:.2f}", *cells, verdict])
    draft.replace(path)
