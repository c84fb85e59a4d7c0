"""`python -m bench.constraints`: the tables of docs/constraints.md, as Markdown."""

from __future__ import annotations

import itertools
import time

import click
import numpy as np
from threadpoolctl import threadpool_limits

import pgzoo
from bench import _table
from bench.fits import _growth
from bench.fits.__main__ import print_disguises, split_option
from bench.fits._digits import until_finished
from bench.queries._problems import Problem

from . import _digits, _meshes, _problems, _structures, _verdicts
from ._solvers import OURS, PEERS, SOLVERS
from ._task import CONDITIONS, MEASURES, Task


@click.group(context_settings={"show_default": True})
def main() -> None:
    """`Constrained` against SLSQP, COBYQA, COBYLA and NOMAD."""
    threadpool_limits(1)


@main.command()
@split_option
def digits(split: str) -> None:
    """A table for each measure: pgzoo's mean, and in brackets the best peer's at that budget."""
    tables: dict[str, list[list[object]]] = {measure: [] for measure in MEASURES}
    for group, condition in itertools.product(_problems.GROUPS[::-1], CONDITIONS):
        names, solvers = _problems.names(group, split), (OURS, *PEERS[condition])
        ours, *peers = (_digits.scores(each, names, condition).mean(axis=0) for each in solvers)
        for measure, own, best in zip(MEASURES, ours, np.max(peers, axis=0), strict=True):
            form = ".0%" if measure == "feasible" else ".2f"
            cells = [f"{a:{form}} ({b:{form}})" for a, b in zip(own, best, strict=True)]
            tables[measure].append([f"{len(names)} {group}, {condition}", *cells])
    for measure, rows in tables.items():
        print(_table.markdown([measure, *(f"{b} d" for b in _digits.BUDGETS)], rows), end="\n\n")


@main.command()
def meshes() -> None:
    """True calls on the plate, with its coarse mesh as the prior or as the peers' start."""
    print(_table.markdown(["solver", *(f"{n} digits" for n in _meshes.DIGITS)], _meshes.rows()))


@main.command()
@click.option("--first", type=click.IntRange(0), default=100, help="The first problem's number.")
@click.option("--runs", type=click.IntRange(1), default=21, help="For each disguise.")
def disguises(first: int, runs: int) -> None:
    """Convex problems with 2 to 30 variables, in each disguise."""
    print_disguises(_verdicts.disguised_design, range(first, first + runs), _verdicts.ACCURACY)


@main.command()
def overhead() -> None:
    """Our own time for a call over COBYQA's on the beam, in 5 d calls or ten seconds of COBYQA."""
    rows = []
    for d in (4, 10, 30, 100, 300):
        beam, times = _structures.beam(d // 2), []
        problem = Problem(beam.outputs, beam.x0, 0.0, 2.0, (beam.lower, beam.upper))
        for solver in (OURS, "cobyqa"):
            task, start = Task(problem, 0, "clean", 5 * d, 10.0), time.process_time()
            with until_finished():
                SOLVERS[solver](task, problem.x0)
            times.append((time.process_time() - start) / task.calls)
        rows.append([d, f"{times[0] / times[1]:.2f}"])
    print(_table.markdown(["variables", "ratio"], rows[1:]))  # the first only warms both up


@main.command()
def growth() -> None:
    """Own time and peak memory with ten times the variables, the constraints and the calls."""

    def solve(outputs: _growth.Outputs, x0: np.ndarray, budget: int) -> pgzoo.Result:
        objective = pgzoo.Constrained(lambda x: ((found := outputs(x)) @ found, found - 1))
        return pgzoo.minimize(objective, x0, budget=budget, seed=0)

    print(_table.markdown(_growth.COLUMNS, _growth.rows(solve)))


if __name__ == "__main__":
    main()
