"""`pgzoo bench`."""

from __future__ import annotations

import json

import click

_MAX_NUMBERS = 2**28
"""In one step's probes. Plain numpy holds several arrays of that size."""


@click.command()
@click.option(
    "-d",
    "sizes",
    type=click.IntRange(2),
    multiple=True,
    default=(256, 10_000, 100_000),
    show_default=True,
    help="Number of variables. May be repeated.",
)
@click.option("-q", type=click.IntRange(1, 1000), default=10, show_default=True, help="Directions.")
@click.option(
    "--seconds",
    type=click.FloatRange(0.001, 3600),
    default=1.0,
    show_default=True,
    help="Time to spend on each size.",
)
@click.option("--json", "as_json", is_flag=True, help="Print a step's seconds as one JSON object.")
def bench(sizes: tuple[int, ...], q: int, seconds: float, as_json: bool) -> None:
    """Time one step on each back end, beside plain numpy.

    A step draws q directions, makes them orthogonal to a prior, builds the probe points and
    assembles the gradient estimate. The floor is the time to merely write the probe points.
    """
    from pgzoo.kernels._timing import PLAIN, compare_step

    if max(sizes) * (q + 1) > _MAX_NUMBERS:
        raise click.UsageError(f"d times (q + 1) must be at most {_MAX_NUMBERS:,}")
    if not as_json:
        click.echo(
            f"One step with q = {q} and one thread, and its speed against plain numpy's best."
        )
    times = {d: compare_step(d, q, seconds) for d in sizes}
    if as_json:
        click.echo(json.dumps({"q": q, "seconds": times}))
        return
    click.echo("\n" + " " * 14 + "".join(f"{f'd = {d:,}':>20}" for d in times))
    for name in times[sizes[0]]:
        cells = (
            f"{_duration(each[name]):>12}{min(each[plain] for plain in PLAIN) / each[name]:>7.1f}x"
            for each in times.values()
        )
        click.echo(f"{name:<14}{''.join(cells)}")


def _duration(seconds: float) -> str:
    return f"{seconds * 1e6:.1f} us" if seconds < 1e-3 else f"{seconds * 1e3:.2f} ms"
