"""`python -m bench.queries`: run solvers, and report on their stored scores."""

from __future__ import annotations

from collections.abc import Callable
from fnmatch import fnmatch
from pathlib import Path
from typing import Any

import click

from . import _report, _results
from ._problems import SIZES, SPLITS, catalogue
from ._solvers import OURS, SOLVERS
from ._task import CONDITIONS

FILE = click.Path(dir_okay=False, path_type=Path)
IMAGES = Path(__file__).parents[2] / "docs" / "img"
results_option = click.option(
    "--results", type=FILE, default=_results.stored(OURS), help="Our scores, if not the stored."
)


def problem_options(command: Callable[..., None]) -> Callable[..., None]:
    for option in (
        click.option("--sizes", default=",".join(SIZES), help="Joined by commas."),
        click.option("--problems", default="*", help="Glob patterns, joined by commas."),
        click.option("--split", type=click.Choice(list(SPLITS)), default="tuning"),
    ):
        command = option(command)
    return command


def _names(split: str, problems: str, sizes: str) -> list[str]:
    names = [
        name
        for name, entry in catalogue().items()
        if entry.split in SPLITS[split] and entry.size in sizes.split(",")
        if any(fnmatch(name, pattern) for pattern in problems.split(","))
    ]
    if not names:
        raise click.UsageError(f"no problem of {split!r} and {sizes!r} matches {problems!r}")
    return names


def _ours(path: Path) -> _report.Scores:
    if not path.exists():
        raise click.UsageError(f"{path} does not exist: `run pgzoo` writes it")
    return _results.read(path)


def _peers() -> dict[str, _report.Scores]:
    names = [name for name in SOLVERS if name != OURS]
    return {SOLVERS[name].label: _results.read(_results.stored(name)) for name in names}


@click.group(context_settings={"show_default": True})
def main() -> None:
    """Digits gained against queries spent, for pgzoo and its peers."""


@main.command()
@click.argument("solvers", nargs=-1, required=True, type=click.Choice(list(SOLVERS)))
@problem_options
@click.option("--conditions", default=",".join(CONDITIONS), help="Joined by commas.")
@click.option("--seeds", type=click.IntRange(1), default=3, help="With up to 10 variables.")
@click.option("--budget", type=click.IntRange(1, 100), default=100, help="Queries per variable.")
@click.option("--jobs", type=click.IntRange(1), default=1)
@click.option("--verdicts", is_flag=True, help="Let pgzoo run on past 8 digits, to its verdict.")
@click.option("--out", type=FILE, help="Where the scores go, if not to results/SOLVER.csv.")
def run(
    solvers: tuple[str, ...],
    conditions: str,
    seeds: int,
    budget: int,
    jobs: int,
    verdicts: bool,
    out: Path | None,
    **choice: Any,
) -> None:
    """Run solvers. A peer resumes its file; pgzoo always reruns, and starts its file anew."""
    from ._run import run

    if unknown := set(conditions.split(",")) - set(CONDITIONS):
        raise click.UsageError(f"{unknown.pop()!r} is not one of {', '.join(CONDITIONS)}")
    if out and len(solvers) > 1:
        raise click.UsageError("--out holds the scores of one solver")
    keys = [
        _results.Key(name, condition, seed)
        for name in _names(**choice)
        for seed in range(seeds if catalogue()[name].size == "small" else 1)
        for condition in conditions.split(",")
    ]
    for solver in solvers:
        run(solver, keys, budget, jobs, out or _results.stored(solver), verdicts)


@main.command()
@problem_options
@click.option("--per-problem", is_flag=True, help="Each problem, beside its own best peer.")
@click.option("--per-solver", is_flag=True, help="Every solver's mean digits.")
@results_option
def report(per_problem: bool, per_solver: bool, results: Path, **choice: Any) -> None:
    """Print our digits against the best peer's, as Markdown."""
    names = _names(**choice)
    if per_solver:
        print(_report.by_solver({OURS: _results.read(results)} | _peers(), names))
    elif per_problem:
        print(_report.by_problem(_ours(results), _peers(), names))
    else:
        print(_report.summary(_ours(results), _peers(), names), end="\n\n")
        print(_report.verdicts(_ours(results), names))


@main.command()
@click.option("--split", type=click.Choice(list(SPLITS)), default="all")
@results_option
@click.option("--folder", type=click.Path(file_okay=False, path_type=Path), default=IMAGES)
def plot(split: str, results: Path, folder: Path) -> None:
    """Draw headline.png and data-profiles.png."""
    from ._plot import plot

    plot({OURS: _ours(results)} | _peers(), _names(split, "*", ",".join(SIZES)), folder)


@main.command()
def select() -> None:
    """Choose the CUTEst problems and find their minima again (rewrites cutest.csv)."""
    from ._select import select

    select()


if __name__ == "__main__":
    main()
