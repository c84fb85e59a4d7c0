"""Stored outcomes, and the Markdown table that compares them."""

from __future__ import annotations

import csv
import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from pathlib import Path
from statistics import median

from .._table import markdown
from ._pairs import PAIRS
from ._rows import BASELINES, PRIORS, Outcome

BASELINE_FILE = Path(__file__).with_name("baselines.csv")
OUR_FILE = Path(__file__).with_name("pgzoo.csv")
LABELS = {
    "cold": "L-BFGS-B, cold",
    "warm": "L-BFGS-B, from the surrogate's minimum",
    "surrogate": "pgzoo, surrogate",
    "none": "pgzoo, no prior",
    "direction": "pgzoo, its gradient as a direction",
    "useless": "pgzoo, unrelated surrogate",
    "negated": "pgzoo, negated surrogate",
    "displaced": "pgzoo, surrogate with a far-off minimum",
}
Key = tuple[str, str, int]  # Pair, row and seed.


def read(path: Path) -> dict[Key, Outcome]:
    if not path.exists():
        return {}
    with path.open(newline="") as file:
        rows = list(csv.reader(file))[1:]
    return {
        (pair, row, int(seed)): Outcome(float(queries), float(gap), setting)
        for pair, row, seed, queries, gap, setting in rows
    }


def replace_row(path: Path, pair: str, row: str, by_seed: list[Outcome]) -> None:
    """Store one row's outcomes in place of all its earlier seeds."""
    outcomes = {key: outcome for key, outcome in read(path).items() if key[:2] != (pair, row)}
    outcomes |= {(pair, row, seed): outcome for seed, outcome in enumerate(by_seed)}
    draft = path.with_suffix(".draft")
    with draft.open("w", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["pair", "row", "seed", *Outcome._fields])
        for key, (queries, gap, setting) in sorted(outcomes.items()):
            writer.writerow([*key, f"{queries:g}", f"{gap:.3g}", setting])
    draft.replace(path)


def _comparison(row: str, queries: Mapping[str, float]) -> str:
    if row in ("surrogate", "none"):
        saving = min(queries.get(start, math.nan) for start in BASELINES) / queries[row]
        if saving == math.inf:
            return "L-BFGS-B never arrives"
        return f"L-BFGS-B takes {saving:.1f} times as many"
    if row in BASELINES or queries.get("none", math.inf) == math.inf:
        return ""
    return f"{queries[row] / queries['none']:.2f} of no prior"


def table(outcomes: Mapping[Key, Outcome]) -> str:
    """The median over seeds of the true queries to the target."""
    runs = defaultdict(list)
    for (pair, row, _), outcome in outcomes.items():
        runs[pair, row].append(outcome)

    def rows() -> Iterator[list[str]]:
        for pair in PAIRS:
            present = [row for row in BASELINES + PRIORS if (pair, row) in runs]
            queries = {row: median(run.queries for run in runs[pair, row]) for row in present}
            for row, count in queries.items():
                setting = runs[pair, row][0].setting
                label = LABELS[row] + (f" ({setting})" if setting else "")
                if math.isinf(count):
                    gap = median(run.gap for run in runs[pair, row])
                    yield [pair, label, f"not reached (gap {gap:.2g})", ""]
                else:
                    yield [pair, label, f"{count:,.0f}", _comparison(row, queries)]

    return markdown(["pair", "solver", "true queries", "ratio"], rows())
