"""`python -m bench.surrogates`: count true queries to the target, with and without a prior."""

from __future__ import annotations

from pathlib import Path

import click
from threadpoolctl import threadpool_limits

from . import _results, _rows
from ._pairs import PAIRS, load

pair_option = click.option(
    "--pair", "pairs", type=click.Choice(PAIRS), multiple=True, default=PAIRS
)
results_option = click.option(
    "--results",
    type=click.Path(dir_okay=False, path_type=Path),
    default=_results.OUR_FILE,
    help="The file of our outcomes.",
)


def _print(results: Path, pairs: tuple[str, ...]) -> None:
    outcomes = _results.read(_results.BASELINE_FILE) | _results.read(results)
    print(_results.table({key: value for key, value in outcomes.items() if key[0] in pairs}))


@click.group(context_settings={"show_default": True})
def main() -> None:
    """True queries to the target, on three pairs of a function and its surrogate."""
    threadpool_limits(1)


@main.command()
@pair_option
@click.option("--row", "rows", type=click.Choice(_rows.PRIORS), multiple=True, default=_rows.PRIORS)
@click.option("--seeds", type=click.IntRange(1), default=1)
@results_option
def run(pairs: tuple[str, ...], rows: tuple[str, ...], seeds: int, results: Path) -> None:
    """Run pgzoo, store its outcomes and print the table. Rows not run keep their stored ones."""
    for name in pairs:
        for row in rows:
            outcomes = [_rows.ours(load(name), row, seed) for seed in range(seeds)]
            _results.replace_row(results, name, row, outcomes)
    _print(results, pairs)


@main.command()
@pair_option
def baselines(pairs: tuple[str, ...]) -> None:
    """Run L-BFGS-B from the cold and the warm start, and store its outcomes."""
    for name in pairs:
        steps = _rows.ROUGH_STEPS if name.startswith("quantised") else _rows.SMOOTH_STEPS
        for start in _rows.BASELINES:
            outcome = _rows.baseline(load(name), start, steps)
            _results.replace_row(_results.BASELINE_FILE, name, start, [outcome])


@main.command()
@pair_option
@results_option
def report(pairs: tuple[str, ...], results: Path) -> None:
    """Print the stored outcomes as Markdown."""
    _print(results, pairs)


@main.command()
@pair_option
def describe(pairs: tuple[str, ...]) -> None:
    """Print each pair's size, and the relative gaps of its warm start and its target."""
    print("| pair | variables | gap at the surrogate's minimum | target gap |\n|---|---|---|---|")
    for name in pairs:
        pair = load(name)
        gaps = f"{pair.gap(pair.f(pair.warm)):.2g} | {pair.gap(pair.target):.2g}"
        print(f"| {name} | {pair.x0.size} | {gaps} |")


if __name__ == "__main__":
    main()
