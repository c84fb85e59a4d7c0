"""`python -m bench.priors`: run solvers, and report on their stored scores."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from statistics import fmean, geometric_mean

import click
import numpy as np
from threadpoolctl import threadpool_limits

from .. import _table
from . import _peers, _run
from ._jobs import HELD_OUT, JOBS, load

RESULTS = Path(__file__).with_name("results")
OURS, PEERS, ATTACKS = (RESULTS / f"{name}.csv" for name in ("pgzoo", "peers", "attacks"))
GFCS_STEPS = 0.2, 0.5
FINALISTS = 2
"""The peers' settings that run on past 1,000 queries: the best there."""
jobs_argument = click.argument("names", nargs=-1, type=click.Choice(list(JOBS)))


@click.group(context_settings={"show_default": True})
def main() -> None:
    """A prior at hand, and far fewer queries than variables."""
    threadpool_limits(1)


@main.command()
@jobs_argument
@click.option("--kind", "kinds", type=click.Choice(_run.KINDS), multiple=True, default=_run.KINDS)
@click.option("--seeds", type=click.IntRange(1), default=2)
@click.option("--most", type=click.IntRange(10), default=_run.BUDGETS[-1], help="Queries.")
def run(names: tuple[str, ...], kinds: tuple[str, ...], seeds: int, most: int) -> None:
    """Run pgzoo with each kind of prior."""
    for name in names or JOBS:
        for kind in kinds:
            if kind != "surrogate" or load(name).cheap:
                runs = [_run.digits(_run.ours(kind), load(name), s, most) for s in range(seeds)]
                _table.store(OURS, name, kind, np.mean(runs, axis=0))


@main.command()
@jobs_argument
def peers(names: tuple[str, ...]) -> None:
    """Run every setting of the peers."""
    for name in names or JOBS:
        job = load(name)
        solvers = dict(_peers.settings(job))
        scores = {label: _run.digits(solver, job, 0, 1000) for label, solver in solvers.items()}
        for label in sorted(scores, key=lambda label: scores[label][-1])[-FINALISTS:]:
            scores[label] = _run.digits(solvers[label], job, 0, _run.BUDGETS[-1])
        for label, digits in scores.items():
            _table.store(PEERS, name, label, digits)


@main.command()
@click.argument("solvers", nargs=-1, type=click.Choice(["GFCS", "direction", "surrogate"]))
@click.option("--pair", "pairs", multiple=True, help="By default, all.")
def attack(solvers: tuple[str, ...], pairs: tuple[str, ...]) -> None:
    """Count the queries that flip each image's label."""
    from . import _classifiers

    chosen = {kind: partial(_run.our_attack, kind=kind) for kind in solvers if kind != "GFCS"}
    for share in GFCS_STEPS if "GFCS" in solvers else ():
        chosen[f"GFCS {share}"] = partial(_classifiers.gfcs, share=share)
    for pair in pairs or _classifiers.PAIRS:
        for label, solver in chosen.items():
            counts = [_run.queries(solver, one, 0) for one in _classifiers.attacks(pair)]
            _table.store(ATTACKS, pair, label, counts)


@main.command()
@click.option("--kind", type=click.Choice(_run.KINDS), default="direction")
def report(kind: str) -> None:
    """Print our digits beside those of the best setting of any peer, and the attacks' queries."""
    ours, rivals = _table.read(OURS), _table.read(PEERS)
    names = [name for name in JOBS if (name, kind) in ours]

    def cells(group: list[str]) -> list[str]:
        row = []
        for i in range(len(_run.BUDGETS)):
            pairs = [
                (
                    ours[name, kind][i],
                    max(r[i] for k, r in rivals.items() if k[0] == name and r[i:]),
                )
                for name in group
                if ours[name, kind][i:]
            ]
            row.append(" / ".join(f"{fmean(side):.2f}" for side in zip(*pairs, strict=True)))
        return row

    groups = {name: [name] for name in names} | {
        "mean, the paper's": [name for name in names if name[0] == "f"],
        "mean, the others": [name for name in names if name[0] != "f"],
        "mean, held out": [name for name in names if name in HELD_OUT],
    }
    print(_table.markdown(["job", *_run.BUDGETS], ([k, *cells(g)] for k, g in groups.items())))
    rows = (
        [*key, *(f"{geometric_mean(part):.1f}" for part in (counts, counts[2::3]))]
        for key, counts in _table.read(ATTACKS).items()
    )
    print("\n" + _table.markdown(["pair", "solver", "queries", "held out"], rows))


if __name__ == "__main__":
    main()
