"""Markdown tables that compare solvers on exactly the problems that both ran."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping
from itertools import product
from statistics import fmean
from typing import NamedTuple

from .._table import markdown
from ._problems import SIZES, catalogue
from ._results import BUDGETS, GRID, Key, Score
from ._task import CONDITIONS

LEVEL = 0.1
"""Digits within which a problem is neither won nor lost."""
Scores = Mapping[Key, Score]


class Match(NamedTuple):
    """Our mean digits and a peer's, over the problems that both ran."""

    peer: str
    ours: float
    theirs: float
    problems: int

    @property
    def ratio(self) -> float:
        return self.ours / self.theirs if self.theirs else math.inf


def cell(scores: Scores, names: Collection[str], condition: str, budget: float) -> dict[str, float]:
    """Digits on each problem that was run this far, averaged over seeds."""
    column, seeds = GRID.index(budget), defaultdict(list)
    for key, score in scores.items():
        if key.problem in names and key.condition == condition and column < len(score.digits):
            seeds[key.problem].append(score.digits[column])
    return {name: fmean(digits) for name, digits in seeds.items()}


def best_peer(ours: Mapping[str, float], peers: Mapping[str, Mapping[str, float]]) -> Match | None:
    """The peer that gives us the smallest ratio.

    A peer that ran under a quarter of our problems is left out: it would decide the cell on a
    handful of the smallest.
    """
    matches = []
    for peer, theirs in peers.items():
        both = ours.keys() & theirs.keys()
        if both and 4 * len(both) >= len(ours):
            means = fmean(ours[name] for name in both), fmean(theirs[name] for name in both)
            matches.append(Match(peer, *means, len(both)))
    return min(matches, key=lambda match: match.ratio, default=None)


def summary(ours: Scores, peers: Mapping[str, Scores], names: Collection[str]) -> str:
    """For each size, budget and condition: our digits, the best peer's, and who won how often."""

    def text(group: Collection[str], condition: str, budget: int) -> str:
        own = cell(ours, group, condition, budget)
        theirs = {peer: cell(scores, group, condition, budget) for peer, scores in peers.items()}
        if not (match := best_peer(own, theirs)):
            return ""
        leads = [own[name] - digits for name, digits in theirs[match.peer].items() if name in own]
        tally = f"+{sum(lead > LEVEL for lead in leads)} -{sum(lead < -LEVEL for lead in leads)}"
        return f"{match.ours:.2f} / {match.theirs:.2f} {match.peer} = {match.ratio:.2f} ({tally})"

    rows = (
        [size, f"{budget} d", *(text(group, condition, budget) for condition in CONDITIONS)]
        for size, group in _by_size(names).items()
        for budget in BUDGETS
    )
    return markdown(["variables", "budget", *CONDITIONS], (row for row in rows if any(row[2:])))


def verdicts(ours: Scores, names: Collection[str]) -> str:
    """How our runs ended, for each size and condition."""

    def rows() -> Iterator[list[str]]:
        for (size, group), condition in product(_by_size(names).items(), CONDITIONS):
            runs = (s for k, s in ours.items() if k.problem in group and k.condition == condition)
            counts = Counter(score.verdict for score in runs)
            yield [size, condition, *(str(counts[word]) for word in (*words, ""))]

    words = "converged", "false verdict", "stalled", "false alarm"
    return markdown(["variables", "condition", *words, "budget spent"], rows())


def _by_size(names: Collection[str]) -> dict[str, set[str]]:
    groups = {
        f"{least} to {most}": {name for name in names if catalogue()[name].size == size}
        for size, (least, most) in SIZES.items()
    }
    return {size: group for size, group in groups.items() if group}


def by_solver(solvers: Mapping[str, Scores], names: Collection[str]) -> str:
    """Each solver's mean digits; in brackets, the number of problems where it ran only some."""

    def text(digits: dict[str, float]) -> str:
        count = "" if len(digits) == len(names) else f" ({len(digits)})"
        return f"{fmean(digits.values()):.2f}{count}" if digits else ""

    rows = (
        [condition, solver, *(text(cell(scores, names, condition, b)) for b in BUDGETS)]
        for condition in CONDITIONS
        for solver, scores in solvers.items()
    )
    header = ["condition", "solver", *(f"{budget} d" for budget in BUDGETS)]
    return markdown(header, (row for row in rows if any(row[2:])))


def by_problem(ours: Scores, peers: Mapping[str, Scores], names: Collection[str]) -> str:
    """Our digits on each problem, beside those of the peer that did best on that problem."""

    def text(name: str, condition: str, budget: int) -> str:
        own = cell(ours, [name], condition, budget).get(name)
        if own is None:
            return ""
        theirs = {p: cell(s, [name], condition, budget).get(name, -1) for p, s in peers.items()}
        peer = max(theirs, key=theirs.__getitem__)
        return f"{own:.2f}" + (f" / {theirs[peer]:.2f} {peer}" if theirs[peer] >= 0 else "")

    rows = (
        [condition, name, *(text(name, condition, budget) for budget in BUDGETS)]
        for condition in CONDITIONS
        for name in names
    )
    header = ["condition", "problem", *(f"{budget} d" for budget in BUDGETS)]
    return markdown(header, (row for row in rows if any(row[2:])))
