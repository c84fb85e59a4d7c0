"""`python -m bench.fits`: the tables of docs/fits.md, as Markdown."""

from __future__ import annotations

import itertools
from statistics import median

import click
import numpy as np

import pgzoo
from bench.queries._problems import Problem
from bench.vectors._commands import against_best, benchmark, show, show_overhead, split_option
from bench.vectors._runs import CONDITIONS, OURS
from bench.verdicts import _nist

from . import _digits, _pairs, _priors, _problems, _verdicts
from ._solvers import SOLVERS
from ._task import Task

main = benchmark(
    "`least_squares` against DFO-LS and SciPy.",
    _verdicts.disguised_fit,
    _verdicts.ACCURACY,
    49,
    lambda f, x0, budget: pgzoo.least_squares(f, x0, budget=budget, seed=0),
)


@main.command()
@split_option
def digits(split: str) -> None:
    """Mean digits of pgzoo, and in brackets of the best peer at that budget."""
    rows = []
    for group, condition in itertools.product(_problems.SETS, CONDITIONS):
        keys = _digits.keys(group, split, condition)
        peers = ["scipy", "dfols"] + ["dfols-noisy"] * (
            (group, condition) == ("more-wild", "noise")
        )
        ours, *theirs = (_digits.digits(each, group, keys).mean(axis=0) for each in (OURS, *peers))
        rows.append([f"{group}, {condition}", len(keys), *against_best(ours, theirs)])
    show(["set", "runs", *(f"{budget} d" for budget in _digits.BUDGETS["more-wild"])], rows)


@main.command()
@click.argument("names", nargs=-1, type=click.Choice(_pairs.NAMES))
def priors(names: tuple[str, ...]) -> None:
    """True calls to four digits, with coarse models. A star marks a pair that is held out."""
    show(_priors.COLUMNS, map(_priors.row, names or _pairs.NAMES))


@main.command()
def nist() -> None:
    """NIST's regressions from both starts. Any that goes wrong is listed."""
    cases = itertools.product(_nist.regressions(), (0, 1))
    outcomes = list(itertools.starmap(_verdicts.regression, cases))
    errors = [o.error for o in outcomes if not (o.gap or o.name.startswith("Lanczos1"))]
    header = "runs", "solved", "say CONVERGED", "worst standard error", "median calls"
    solved, said = sum(not o.gap for o in outcomes), sum(o.status == "CONVERGED" for o in outcomes)
    calls = median(o.calls for o in outcomes)
    show(header, [[len(outcomes), solved, said, f"{max(errors):.2%}", calls]])
    for outcome in outcomes:
        if outcome.gap or outcome.status != "CONVERGED" or outcome.error > 0.01:
            print("   ", *outcome)


@main.command()
def overhead() -> None:
    """Our own time for a call over DFO-LS's, on a dense fit with 2 d residuals, in 2 d calls."""

    def task(d: int) -> Task:
        matrix = np.random.default_rng(0).standard_normal((2 * d, d)) / d**0.5
        problem = Problem(lambda x: np.exp(matrix @ x) - 2, np.zeros(d), 0.0, 0.1)
        return Task(problem, "clean", 0, 2 * d + 20)

    show_overhead(task, SOLVERS, "dfols")


if __name__ == "__main__":
    main()
