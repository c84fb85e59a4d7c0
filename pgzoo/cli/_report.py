"""`pgzoo report`."""

from __future__ import annotations

import io
from pathlib import Path

import click

import pgzoo
from pgzoo.cli import _output
from pgzoo.cli._output import Exit, Failure

_FILE = click.Path(dir_okay=False, readable=False, path_type=Path)


@click.command()
@click.argument("checkpoint", type=click.Path(path_type=Path))
@click.option("--csv", type=_FILE, help="Write the best value against queries; - prints it.")
@click.option("--plot", type=_FILE, help="Draw convergence and spending, as .png, .svg or .pdf.")
@click.option("--minimum", type=float, help="The true optimum, if known: plot the gap to it.")
@click.option("--save", type=_FILE, help="Write the best point: .npy, .json, or else text.")
@click.option("--json", "as_json", is_flag=True, help="Print the summary as one JSON object.")
def report(
    checkpoint: Path,
    csv: Path | None,
    plot: Path | None,
    minimum: float | None,
    save: Path | None,
    as_json: bool,
) -> None:
    """Summarise a checkpoint, even while its run goes on."""
    _output.check_destination("--csv", csv, checkpoint)
    _output.check_destination("--plot", plot, checkpoint, csv)
    _output.check_destination("--save", save, checkpoint, csv, plot)
    try:
        result = pgzoo.read_checkpoint(checkpoint)
    except pgzoo.CheckpointError as error:
        raise Failure(error, Exit.FILE) from None
    if plot:
        _output.write(plot, _picture(result, plot.suffix[1:].lower() or "png", minimum))
    if Path("-") not in (csv, plot, save):
        _output.show(result, as_json)
    if csv:
        _output.write(csv, _trace(result))
    if save:
        _output.save_point(save, result)


def _trace(result: pgzoo.Result) -> bytes:
    """A row for each improvement, and one for the last query. It holds only numbers."""
    rows = list(zip(result.trace.queries.tolist(), result.trace.values.tolist(), strict=True))
    if rows and rows[-1][0] < result.nfev:
        rows.append((result.nfev, rows[-1][1]))
    return b"queries,best_value\n" + b"".join(b"%d,%r\n" % row for row in rows)


def _picture(result: pgzoo.Result, kind: str, minimum: float | None) -> bytes:
    try:
        from matplotlib.figure import Figure
    except ImportError:
        raise Failure("--plot needs matplotlib: pip install matplotlib", Exit.USAGE) from None
    from pgzoo.plot import summary

    figure = Figure(figsize=(10, 3.8), dpi=150, layout="constrained")
    buffer = io.BytesIO()
    try:
        summary(result, minimum=minimum, figure=figure)
        figure.set_figwidth(2 + 4 * len(figure.axes))
        figure.savefig(buffer, format=kind)
    except ValueError as error:
        raise click.BadParameter(str(error), param_hint="--plot") from None
    return buffer.getvalue()
