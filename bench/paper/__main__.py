"""`python -m bench.paper`: run one of the paper's experiments, store it and report on it."""

from __future__ import annotations

import functools
from pathlib import Path

import click

from . import _errors, _figures, _files, _plots, _table

FOLDER = click.Path(file_okay=False, path_type=Path)
results_option = click.option(
    "--results", type=FOLDER, default=_files.RESULTS, help="The folder of the stored results."
)
plots_option = click.option(
    "--plots", type=FOLDER, default=_files.IMAGES, help="The folder of the plots."
)
stored_option = click.option("--stored", is_flag=True, help="Report again, without running.")
say = functools.partial(click.echo, err=True)


def _file(results: Path, name: str, stored: bool) -> Path:
    path = results / f"{name}.csv"
    if stored and not path.exists():
        raise click.UsageError(f"{path} does not exist: leave out --stored to write it")
    return path


@click.group()
def main() -> None:
    """The experiments of the paper, and one on the error that it assumes away.

    An interrupted command resumes from its .draft file in the folder of the results.
    """


@main.command()
@click.option("--workers", type=click.IntRange(1), default=2, show_default=True, help="Processes.")
@results_option
@plots_option
@stored_option
def figures(workers: int, results: Path, plots: Path, stored: bool) -> None:
    """Figures 1 and 2, compared with what the authors' program gave."""
    path = _file(results, "figures", stored)
    if not stored:
        _figures.run(path, workers, say)
    _plots.figures(path, plots)
    click.echo("\n".join(_figures.report(path)))


@main.command()
@click.option("--images", type=click.IntRange(1, 900), default=100, help="How many to attack.")
@results_option
@stored_option
def table(images: int, results: Path, stored: bool) -> None:
    """Table 1: targeted attacks on MNIST. Needs PyTorch and mlxtend."""
    path = _file(results, "table", stored)
    if not stored:
        _table.run(path, images, say)
    click.echo("\n".join(_table.report(path)))


@main.command()
@results_option
@plots_option
@stored_option
def errors(results: Path, plots: Path, stored: bool) -> None:
    """The gap reached against the difference step and the error in the answers."""
    path = _file(results, "errors", stored)
    if not stored:
        _errors.run(path, say)
    _plots.errors(path, plots)


if __name__ == "__main__":
    main()
