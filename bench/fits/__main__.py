"""`python -m bench.fits`: the tables of docs/fits.md, as Markdown."""

from __future__ import annotations

import itertools
import time
from collections.abc import Callable, Sequence
from statistics import fmean, median

import click
import numpy as np
from threadpoolctl import threadpool_limits

import pgzoo
from bench.queries._problems import Problem
from bench.verdicts import _nist
from bench.verdicts.__main__ import _header, _row

from . import _digits, _growth, _pairs, _priors, _problems, _verdicts
from ._solvers import OURS, SOLVERS
from ._task import CONDITIONS, Task

split_option = click.option(
    "--split", type=click.Choice(["tuning", "held-out", "all"]), default="held-out"
)


@click.group(context_settings={"show_default": True})
def main() -> None:
    """`least_squares` against DFO-LS and SciPy."""
    threadpool_limits(1)


@main.command()
@split_option
def digits(split: str) -> None:
    """Mean digits of pgzoo, and in brackets of the best peer at that budget."""
    _header("set", "runs", *(f"{budget} d" for budget in _digits.BUDGETS["more-wild"]))
    for group, condition in itertools.product(_problems.SETS, CONDITIONS):
        keys = _digits.keys(group, split, condition)
        peers = ["scipy", "dfols"] + ["dfols-noisy"] * (
            (group, condition) == ("more-wild", "noise")
        )
        ours, *theirs = (_digits.digits(each, group, keys).mean(axis=0) for each in (OURS, *peers))
        cells = [f"{a:.2f} ({b:.2f})" for a, b in zip(ours, np.max(theirs, axis=0), strict=True)]
        _row(f"{group}, {condition}", len(keys), *cells)


@main.command()
@click.argument("names", nargs=-1, type=click.Choice(_pairs.NAMES))
def priors(names: tuple[str, ...]) -> None:
    """True calls to four digits, with coarse models. A star marks a pair that is held out."""
    _header(*_priors.COLUMNS)
    for name in names or _pairs.NAMES:
        _row(*_priors.row(name))


@main.command()
def nist() -> None:
    """NIST's regressions from both starts. Any that goes wrong is listed."""
    cases = itertools.product(_nist.regressions(), (0, 1))
    outcomes = list(itertools.starmap(_verdicts.regression, cases))
    errors = [o.error for o in outcomes if not (o.gap or o.name.startswith("Lanczos1"))]
    _header("runs", "solved", "say CONVERGED", "worst standard error", "median calls")
    solved, said = sum(not o.gap for o in outcomes), sum(o.status == "CONVERGED" for o in outcomes)
    _row(len(outcomes), solved, said, f"{max(errors):.2%}", median(o.calls for o in outcomes))
    for outcome in outcomes:
        if outcome.gap or outcome.status != "CONVERGED" or outcome.error > 0.01:
            print("   ", *outcome)


def print_disguises(
    run: Callable[[str, int], _verdicts.Outcome], numbers: Sequence[int], accuracy: float
) -> None:
    """A row for each disguise. A verdict is false if the gap is a hundred times the `accuracy`."""
    _header("disguise", "digits", "reach the minimum", "false verdicts", "false alarms", "calls")
    for name in (*_verdicts.OF_VARIABLES, *_verdicts.OF_OUTPUTS):
        outcomes = [run(name, number) for number in numbers]
        reached = [o for o in outcomes if o.gap <= accuracy]
        _row(
            name,
            f"{fmean(-np.log10(np.clip([o.gap for o in outcomes], 1e-8, 1))):.2f}",
            f"{len(reached)} of {len(outcomes)}",
            sum(o.status == "CONVERGED" and not o.gap <= 100 * accuracy for o in outcomes),
            sum(o.status != "CONVERGED" for o in reached),
            round(median(o.calls for o in outcomes)),
        )


@main.command()
@click.option("--first", type=click.IntRange(0), default=100, help="The first problem's number.")
@click.option("--runs", type=click.IntRange(1), default=49, help="For each disguise.")
def disguises(first: int, runs: int) -> None:
    """Fits with 2 to 30 variables, in each disguise."""
    print_disguises(_verdicts.disguised_fit, range(first, first + runs), _verdicts.ACCURACY)


@main.command()
def overhead() -> None:
    """Our own time for a call over DFO-LS's, on a dense fit with 2 d residuals, in 2 d calls."""
    _header("variables", "ratio")
    for d in (2, 10, 30, 100, 300):
        matrix = np.random.default_rng(0).standard_normal((2 * d, d)) / d**0.5
        problem = Problem(lambda x, a=matrix: np.exp(a @ x) - 2, np.zeros(d), 0.0, 0.1)
        times = []
        for solver in (OURS, "dfols"):
            task, start = Task(problem, "clean", 0, 2 * d + 20), time.process_time()
            with _digits.until_finished():
                SOLVERS[solver](task, problem.x0)
            times.append((time.process_time() - start) / task.calls)
        if d > 2:  # which only warms both up
            _row(d, f"{times[0] / times[1]:.2f}")


@main.command()
def growth() -> None:
    """Own time and peak memory with ten times the variables, the residuals and the calls."""
    _header(*_growth.COLUMNS)
    for row in _growth.rows(
        lambda f, x0, budget: pgzoo.least_squares(f, x0, budget=budget, seed=0)
    ):
        _row(*row)


if __name__ == "__main__":
    main()
