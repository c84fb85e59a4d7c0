"""`python -m bench.constraints`: the tables of docs/constraints.md, as Markdown."""

from __future__ import annotations

import itertools

import numpy as np

import pgzoo
from bench.queries._problems import Problem
from bench.vectors._commands import against_best, benchmark, show, show_overhead, split_option
from bench.vectors._growth import Outputs
from bench.vectors._runs import CONDITIONS, OURS

from . import _digits, _meshes, _problems, _structures, _verdicts
from ._solvers import PEERS, SOLVERS
from ._task import MEASURES, Task


def _limited(outputs: Outputs, x0: np.ndarray, budget: int) -> pgzoo.Result:
    objective = pgzoo.Constrained(lambda x: ((found := outputs(x)) @ found, found - 1))
    return pgzoo.minimize(objective, x0, budget=budget, seed=0)


main = benchmark(
    "`Constrained` against SLSQP, COBYQA, COBYLA and NOMAD.",
    _verdicts.disguised_design,
    _verdicts.ACCURACY,
    21,
    _limited,
)


@main.command()
@split_option
def digits(split: str) -> None:
    """A table for each measure: pgzoo's mean, and in brackets the best peer's at that budget."""
    tables: dict[str, list[list[object]]] = {measure: [] for measure in MEASURES}
    for group, condition in itertools.product(_problems.GROUPS[::-1], CONDITIONS):
        names, solvers = _problems.names(group, split), (OURS, *PEERS[condition])
        ours, *peers = (_digits.scores(each, names, condition).mean(axis=0) for each in solvers)
        for k, measure in enumerate(MEASURES):
            form = ".0%" if measure == "feasible" else ".2f"
            cells = against_best(ours[k], [peer[k] for peer in peers], form)
            tables[measure].append([f"{len(names)} {group}, {condition}", *cells])
    for measure, rows in tables.items():
        show([measure, *(f"{b} d" for b in _digits.BUDGETS)], rows)


@main.command()
def meshes() -> None:
    """True calls on the plate, with its coarse mesh as the prior or as the peers' start."""
    show(["solver", *(f"{n} digits" for n in _meshes.DIGITS)], _meshes.rows())


@main.command()
@split_option
def verdicts(split: str) -> None:
    """How runs of up to 100 d calls end. Any that is wrongly called converged is listed."""
    rows, wrong = [], []
    names = [name for group in _problems.GROUPS for name in _problems.names(group, split)]
    for condition in CONDITIONS:
        outcomes = [_verdicts.examined(name, condition) for name in names]
        false = [o for o in outcomes if o.gap > _verdicts.LEFT[condition]]
        counts = [sum(o.status == status for o in outcomes) for status in _verdicts.ENDINGS]
        rows.append([condition, len(outcomes), *counts, len(false)])
        wrong += [f"    {o.name}, {condition}: {o.gap:.1e} left after {o.calls}" for o in false]
    show(["condition", "runs", *_verdicts.ENDINGS, "false verdicts"], rows)
    print(*wrong, sep="\n")


@main.command()
def overhead() -> None:
    """Our own time for a call over COBYQA's on the beam, in 5 d calls or ten seconds of COBYQA."""

    def task(d: int) -> Task:
        beam = _structures.beam(d // 2)
        problem = Problem(beam.outputs, beam.x0, 0.0, 2.0, (beam.lower, beam.upper))
        return Task(problem, 0, "clean", 5 * d, 10.0)

    show_overhead(task, SOLVERS, "cobyqa")


if __name__ == "__main__":
    main()
