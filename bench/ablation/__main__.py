"""`python -m bench.ablation`: turn off one stage or device at a time, and count the digits lost."""

from __future__ import annotations

import warnings
from collections import defaultdict
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from statistics import fmean

import click
import numpy as np
from threadpoolctl import threadpool_limits

from .. import _table

RESULTS = Path(__file__).with_name("results") / "losses.csv"
VISIBLE = 0.005
"""Digits: a smaller loss is left out of the report."""


@click.group(context_settings={"show_default": True})
def main() -> None:
    """What each stage and device earns."""
    threadpool_limits(1)
    warnings.simplefilter("ignore")
    np.seterr(all="ignore")


@main.command()
@click.argument("names", nargs=-1)
@click.option("--suite", "suites", multiple=True, help="By default, all.")
def run(names: tuple[str, ...], suites: tuple[str, ...]) -> None:
    """Turn off each device of NAMES, or of all, on the runs in which it takes part."""
    from ._devices import DEVICES
    from ._suites import runs

    if unknown := set(names) - set(DEVICES):
        raise click.UsageError(f"{unknown.pop()!r} is not one of {', '.join(DEVICES)}")
    devices, grouped = {name: DEVICES[name] for name in names or DEVICES}, defaultdict(list)
    for suite, _, score in runs():
        grouped[suite].append(score)
    for suite in suites or grouped:
        losses = defaultdict(list)
        for score in grouped[suite]:
            used: set[str] = set()
            with ExitStack() as stack:
                for name, device in devices.items():
                    stack.enter_context(device.watched(partial(used.add, name)))
                whole = score()
            for name in used:
                with devices[name].off():
                    losses[name].append(whole - score())
        for name, lost in losses.items():
            _table.store(RESULTS, name, suite, [fmean(lost), max(lost), min(lost), len(lost)])
        click.echo(f"{suite}: done", err=True)


@main.command()
@click.argument("names", nargs=-1)
def composite(names: tuple[str, ...]) -> None:
    """The same for the composite engine: the mean digits lost, with its standard error."""
    from ._composite import DEVICES, SUITES, score, serves

    if unknown := set(names) - set(DEVICES):
        raise click.UsageError(f"{unknown.pop()!r} is not one of {', '.join(DEVICES)}")
    whole = {suite: score(suite) for suite in SUITES}
    print(_table.markdown(["device", *SUITES], []))
    for name in names or DEVICES:
        cells = dict.fromkeys(SUITES, "")
        for suite in filter(partial(serves, name), SUITES):
            with DEVICES[name]:
                lost = whole[suite] - score(suite)
            cells[suite] = f"{lost.mean():.2f} ± {lost.std() / len(lost) ** 0.5:.2f}"
        print(f"| {name} | {' | '.join(cells.values())} |", flush=True)


@main.command()
def report() -> None:
    """Print the mean digits lost without each device, on the runs in which it takes part."""
    found = defaultdict(list)
    for (name, suite), (mean, *_) in _table.read(RESULTS).items():
        found[name].append((mean, suite))

    def listed(pairs: list[tuple[float, str]], sign: int) -> str:
        kept = sorted(((sign * mean, suite) for mean, suite in pairs), reverse=True)
        return ", ".join(f"{suite} {mean:.2f}" for mean, suite in kept[:3] if mean > VISIBLE)

    lines = ([name, listed(pairs, 1), listed(pairs, -1)] for name, pairs in found.items())
    print(_table.markdown(["device", "earns most on", "costs most on"], lines))


if __name__ == "__main__":
    main()
