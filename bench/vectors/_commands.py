"""The commands and tables that both benchmarks have."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable, Sequence
from statistics import fmean, median
from typing import Any

import click
import numpy as np
from threadpoolctl import threadpool_limits

from bench import _table

from . import _growth
from ._disguises import OF_OUTPUTS, OF_VARIABLES, Outcome
from ._runs import OURS, ScoredTask

SIZES = (10, 30, 100, 300)
WARM_UP = 4
"""The variables of the runs that are timed, and of one before them that only loads the code."""
split_option = click.option(
    "--split", type=click.Choice(["tuning", "held-out", "all"]), default="held-out"
)


def show(header: Sequence[object], rows: Iterable[Sequence[object]]) -> None:
    print(_table.markdown(header, rows), end="\n\n", flush=True)


def against_best(ours: np.ndarray, peers: Sequence[np.ndarray], form: str = ".2f") -> list[str]:
    """Our mean at each budget, and in brackets the best peer's."""
    pairs = zip(ours, np.max(peers, axis=0), strict=True)
    return [f"{own:{form}} ({best:{form}})" for own, best in pairs]


def show_overhead(task: Callable[[int], ScoredTask], solvers: dict[str, Any], peer: str) -> None:
    """Our own time for a call over the `peer`'s, on a `task` of each size."""

    def seconds(solver: str, d: int) -> float:
        timed, start = task(d), time.process_time()
        calls = timed.solved_by(solvers[solver]).calls
        return (time.process_time() - start) / calls

    rows = [[d, f"{seconds(OURS, d) / seconds(peer, d):.2f}"] for d in (WARM_UP, *SIZES)]
    show(["variables", "ratio"], rows[1:])


def _summary(outcomes: list[Outcome], accuracy: float) -> list[object]:
    reached = [o for o in outcomes if o.gap <= accuracy]
    return [
        f"{fmean(-np.log10(np.clip([o.gap for o in outcomes], 1e-8, 1))):.2f}",
        f"{len(reached)} of {len(outcomes)}",
        sum(o.status == "CONVERGED" and not o.gap <= accuracy for o in outcomes),
        sum(o.status != "CONVERGED" for o in reached),
        round(median(o.calls for o in outcomes)),
    ]


def benchmark(
    summary: str,
    disguised: Callable[[str, int], Outcome],
    accuracy: float,
    usual_runs: int,
    solve: _growth.Solve,
) -> click.Group:
    """A command line with `disguises` and `growth`, to which a benchmark adds its own commands."""

    @click.group(help=summary, context_settings={"show_default": True})
    def main() -> None:
        threadpool_limits(1)

    @main.command()
    @click.option(
        "--first", type=click.IntRange(0), default=100, help="The first problem's number."
    )
    @click.option("--runs", type=click.IntRange(1), default=usual_runs, help="For each disguise.")
    def disguises(first: int, runs: int) -> None:
        """Problems with 2 to 30 variables and a known minimum, in each disguise."""
        rows = [
            [name, *_summary([disguised(name, first + k) for k in range(runs)], accuracy)]
            for name in (*OF_VARIABLES, *OF_OUTPUTS)
        ]
        show(
            ["disguise", "digits", "reach the minimum", "false verdicts", "false alarms", "calls"],
            rows,
        )

    @main.command()
    def growth() -> None:
        """Own time and peak memory with ten times the variables, the outputs and the calls."""
        show(_growth.COLUMNS, _growth.rows(solve))

    return main
