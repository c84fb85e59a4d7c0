"""`python -m bench.noise`: run solvers, and report on their stored scores."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from statistics import fmean

import click
import numpy as np
from threadpoolctl import threadpool_limits

from .. import _table
from . import _priors, _rough, _scores, _solvers
from ._job import Job
from ._jobs import HELD_OUT, JOBS, load
from ._scores import OURS, PEERS, ROUGH, START, digits, key

SEEDS = range(1, 4)
"""Those that count. Seed 0 chooses the peers' settings."""
FINALISTS = 3
jobs_argument = click.argument("names", nargs=-1, type=click.Choice(list(JOBS)))


def _cases(names: tuple[str, ...]) -> Iterator[tuple[str, Job, bool]]:
    for name in names or JOBS:
        job = load(name)
        yield from ((key(name, shared), job, shared) for shared in {False, job.takes_seeds})


def _true(solver: _solvers.Solver, job: Job, shared: bool, seed: int) -> float:
    with np.errstate(all="ignore"):
        value = job.true(solver(job, shared, seed))
    return value if math.isfinite(value) else math.inf


@click.group(context_settings={"show_default": True})
def main() -> None:
    """Random and rough objectives."""
    threadpool_limits(1)


@main.command()
@jobs_argument
def run(names: tuple[str, ...]) -> None:
    """Run pgzoo."""
    for case, job, shared in _cases(names):
        _table.store(OURS, case, "pgzoo", [_true(_solvers.ours, job, shared, s) for s in SEEDS])


@main.command()
@jobs_argument
def peers(names: tuple[str, ...]) -> None:
    """Run every setting once, and the best on further seeds. Stored cases are passed over."""
    for case, job, shared in _cases(names):
        if (case, START) in _table.read(PEERS):
            continue
        solvers = _solvers.peers(job)
        values = {label: [_true(solver, job, shared, 0)] for label, solver in solvers.items()}
        for label in sorted(values, key=lambda label: values[label])[:FINALISTS]:
            values[label] += [_true(solvers[label], job, shared, seed) for seed in SEEDS]
        values[START] = [job.true(job.x0), math.nan if job.least is None else job.least]
        for label, row in values.items():
            _table.store(PEERS, case, label, row)


@main.command()
@click.argument("solvers", nargs=-1, type=click.Choice(list(_rough.SOLVERS)))
def rough(solvers: tuple[str, ...]) -> None:
    """Run `solvers` on rough ground, and print every stored solver's mean digits."""
    for solver, kind in itertools.product(solvers, _rough.KINDS):
        runs = [_rough.digits(solver, kind, number) for number in _rough.NUMBERS]
        _table.store(ROUGH, kind, solver, np.mean(runs, axis=0))
    lines = ([*k, *(f"{n:.2f}" for n in row)] for k, row in _table.read(ROUGH).items())
    print(_table.markdown(["ground", "solver", *(f"{n} d" for n in _rough.BUDGETS)], lines))


@main.command()
def priors() -> None:
    """Print the digits on a minibatch loss, with each kind of prior."""
    lines = []
    for shared, kind in itertools.product((False, True), _priors.KINDS):
        means = np.mean([_priors.digits(kind, shared, seed) for seed in SEEDS], axis=0)
        lines.append([key(kind, shared), *(f"{mean:.2f}" for mean in means)])
    print(_table.markdown(["prior and samples", *_priors.BUDGETS], lines))


@main.command()
def report() -> None:
    """Print our digits beside the best tuned peer's and the best single setting's."""
    rows, lines = _table.read(PEERS) | _table.read(OURS), []
    cases = [k[0] for k in rows if k[1] == "pgzoo"]
    ours = {case: digits(rows, case, rows[case, "pgzoo"]) for case in cases}
    tuned = {case: _scores.tuned(rows, case) for case in cases}
    labels = _solvers.peers(load(next(iter(JOBS))))
    for case in cases:
        lines.append([case, f"{ours[case]:.2f}", "{:.2f} {}".format(*tuned[case]), ""])
    for kind in ("independent", "shared"):
        for title, names in (("all", JOBS), ("held out", HELD_OUT)):
            group = [case for case in cases if case.split() in [[name, kind] for name in names]]
            single = max(
                (fmean(digits(rows, case, rows[case, label][:1]) for case in group), label)
                for label in labels
            )
            means = fmean(ours[case] for case in group), fmean(tuned[case][0] for case in group)
            cells = [f"{mean:.2f}" for mean in means] + ["{:.2f} {}".format(*single)]
            lines.append([f"mean of {len(group)}, {kind}, {title}", *cells])
    print(_table.markdown(["job", "pgzoo", "tuned for each", "best single setting"], lines))


if __name__ == "__main__":
    main()
