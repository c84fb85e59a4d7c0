"""Stored true values, as digits."""

from __future__ import annotations

import math
from pathlib import Path
from statistics import fmean

from .. import _table

RESULTS = Path(__file__).with_name("results")
OURS, PEERS, ROUGH = (RESULTS / f"{name}.csv" for name in ("pgzoo", "peers", "rough"))
KNOWN_DIGITS, ESTIMATED_DIGITS = 6.0, 2.5
"""The most that count, where the minimum is known and where it is not."""
START = "start"
"""In a solver's place: the value at the start, and the minimum or NaN."""


def key(name: str, shared: bool) -> str:
    return f"{name} {'shared' if shared else 'independent'}"


def digits(rows: _table.Rows, problem: str, values: list[float]) -> float:
    """The mean of some runs. `rows` are all that are stored."""
    start, least = rows[problem, START]
    most = ESTIMATED_DIGITS if math.isnan(least) else KNOWN_DIGITS
    if math.isnan(least):
        name = problem.split()[0]
        runs = (row for k, row in rows.items() if k[0].split()[0] == name and k[1] != START)
        least = min(*values, *(value for row in runs for value in row))
    gaps = ((value - least) / ((start - least) or 1.0) for value in values)
    return fmean(-math.log10(min(max(gap, 10**-most), 1.0)) for gap in gaps)


def tuned(rows: _table.Rows, problem: str) -> tuple[float, str]:
    """The best of the settings that the first seed chose, on the later seeds."""
    finalists = {k[1]: row[1:] for k, row in rows.items() if k[0] == problem and len(row) > 2}
    finalists.pop("pgzoo", None)
    return max((digits(rows, problem, row), label) for label, row in finalists.items())
