"""`python -m bench.verdicts`: digits, false verdicts and false alarms, as Markdown."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from statistics import fmean, median

import click
from threadpoolctl import threadpool_limits

from . import _nist, _run

COLUMNS = "runs", "reach the minimum", "false verdicts", "false alarms", "median queries", "repeats"
verbose_option = click.option("--verbose", is_flag=True, help="List the runs that went wrong.")


def _row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def _header(*cells: str) -> None:
    _row(*cells)
    _row(*["---"] * len(cells))


def _summary(outcomes: Sequence[_run.Outcome]) -> list[object]:
    reached = [outcome for outcome in outcomes if outcome.reached]
    return [
        len(outcomes),
        len(reached),
        sum(outcome.false for outcome in outcomes),
        sum(outcome.status not in ("CONVERGED", "BUDGET") for outcome in reached),
        round(median(outcome.queries for outcome in outcomes)),
        f"{sum(o.repeats for o in outcomes) / sum(o.queries for o in outcomes):.1%}",
    ]


def _list_wrong(outcomes: Sequence[_run.Outcome]) -> None:
    for o in outcomes:
        if not (o.reached and o.status == "CONVERGED") or o.repeats > o.queries / 50:
            print(f"    {o.name}: {o.status} at {o.gap:.1e} in {o.queries}, {o.repeats} repeats")


@click.group(context_settings={"show_default": True})
def main() -> None:
    """Whether the default method's verdicts are true."""
    threadpool_limits(1)


@main.command()
@click.argument("names", nargs=-1, type=click.Choice(list(_run.JOBS)))
@click.option("--first", type=click.IntRange(0), default=0, help="The first problem's number.")
@click.option("--runs", type=click.IntRange(1), default=35, help="For each disguise.")
@verbose_option
def disguises(names: tuple[str, ...], first: int, runs: int, verbose: bool) -> None:
    """Convex problems with 2 to 30 variables, in each disguise."""
    _header("disguise", f"digits at {_run.DIGITS_AT} d", *COLUMNS)
    for name in names or _run.JOBS:
        outcomes = [_run.disguised(name, number) for number in range(first, first + runs)]
        _row(name, f"{fmean(outcome.digits for outcome in outcomes):.2f}", *_summary(outcomes))
        if verbose:
            _list_wrong(outcomes)


@main.command()
@click.option("--first", type=click.IntRange(0), default=0, help="The first seed.")
@click.option("--seeds", type=click.IntRange(1), default=1)
@verbose_option
def nist(first: int, seeds: int, verbose: bool) -> None:
    """NIST's regressions from both starts, as sums of squares."""
    _header("seed", *COLUMNS)
    for seed in range(first, first + seeds):
        cases = itertools.product(_nist.regressions(), (0, 1))
        outcomes = [_run.regression(name, start, seed) for name, start in cases]
        _row(seed, *_summary(outcomes))
        if verbose:
            _list_wrong(outcomes)


if __name__ == "__main__":
    main()
