"""Print what whole runs cost. With --write, put it in docs/overhead.md."""

from __future__ import annotations

import argparse
import itertools
import math
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from importlib.metadata import version
from pathlib import Path

import numpy as np

from bench.kernels.table import duration, figure, machine, markdown, publish
from bench.runs import _iteration, _memory, _peers, _records, _rounds
from pgzoo.kernels._timing import PLAIN, one_thread

PAGE = Path(__file__).resolve().parents[2] / "docs" / "overhead.md"
LARGE_SIZES = (10**4, 10**5, 10**6, 10**7)
ITERATION_ROUNDS = {256: 200, 10**4: 20, 10**5: 10, 10**6: 3}
ROSENBROCK = "lambda x: (1 - x[0]) ** 2 + 100 * (x[1] - x[0] ** 2) ** 2"
SMALL_RUN = f"pgzoo.minimize({ROSENBROCK}, [-1.2, 1], budget=100, seed=0)"


def iterations() -> str:
    def rows() -> Iterator[list[str]]:
        for d, count in ITERATION_ROUNDS.items():
            times = _iteration.compare(d, count)
            plain = min(PLAIN, key=times.__getitem__)
            row = [f"{d:,}", f"{duration(times[plain])}, {plain.split()[1]}"]
            for kind in ("sphere", "signs"):
                row += [duration(times[kind]), figure(times[plain] / times[kind])]
            yield row

    return markdown(["d", "bare numpy", "sphere", "speed-up", "signs", "speed-up"], rows())


def peers() -> str:
    sizes, (ours, rival, *others) = {10: 15, 100: 9, 1000: 3, 10**4: 2}, _peers.OPTIMISERS
    turns = (
        [[_peers.per_query(name, d, math.inf) for name in (ours, rival)] for _ in range(count)]
        for d, count in sizes.items()
    )
    own, theirs = np.transpose([np.min(turn, axis=0) for turn in turns])

    def cell(name: str, d: int) -> str:
        if d > _peers.MOST_VARIABLES.get(name, d):
            return ""
        return duration(min(_peers.per_query(name, d, 0.7) for _ in range(2)))

    rows = [
        [ours, *map(duration, own)],
        [rival, *map(duration, theirs)],
        ["the first over the second", *map(figure, own / theirs)],
        *([name, *(cell(name, d) for d in sizes)] for name in others),
    ]
    return markdown(["optimiser", *(f"d = {d:,}" for d in sizes)], rows)


def stochastic() -> str:
    ways = _rounds.stochastic, _rounds.floor, _rounds.spsa, _rounds.tuned_spsa

    def rows() -> Iterator[list[str]]:
        for d in LARGE_SIZES:
            queries, count = min(max(81, 10**8 // d), 2000), 3 if d < 10**7 else 1
            ours, floor, *rivals = np.min(
                [[way(d, queries) for way in ways] for _ in range(count)], 0
            )
            row = [f"{d:,}", duration(ours), duration(floor), figure(ours / floor)]
            yield row + [cell for time in rivals for cell in (duration(time), figure(time / ours))]

    header = [
        "d",
        "own time",
        "floor",
        "over the floor",
        "SPSA",
        "speed-up",
        "tuned SPSA",
        "speed-up",
    ]
    return markdown(header, rows())


def guided() -> str:
    def rows() -> Iterator[list[str]]:
        for d in LARGE_SIZES:
            queries, row = 40 if d < 10**7 else 15, [f"{d:,}"]
            floor = min(_rounds.floor(d, 40) for _ in range(3))
            for fixed in (False, True):
                watch = _rounds.guided(d, queries, fixed)
                row += [duration(watch.per_query), figure(watch.per_query / floor)]
                row += [] if fixed else [figure(watch.calls / watch.queries - 1)]
            yield row

    header = ["d", "a callable prior", "over the floor", "its calls a query"]
    return markdown([*header, "a fixed prior", "over the floor"], rows())


def records() -> str:
    cases = [
        ("default", 100, 300, 3, {}),
        ("default", 10**6, 300, 4, {}),
        ("default", 10**6, 3000, 1, {}),
        ("History-PARS", 10**6, 300, 3, {"method": "history-pars"}),
        ("default, with a prior", 10**6, 30, 1, {"prior": np.positive}),
    ]

    def rows() -> Iterator[list[str]]:
        for name, d, queries, count, options in cases:
            turns = [
                [
                    _records.timed(d, queries, kept, **options)
                    for kept in (None, "checkpoint", "log")
                ]
                for _ in range(count)
            ]
            (bare, _), (checkpoint, written), (log, _) = np.min(turns, axis=0)
            yield [
                name,
                f"{d:,}",
                f"{queries:,}",
                f"{bare:.2f} s",
                figure(checkpoint / bare),
                f"{written / 1e6:,.1f}",
                figure(log / bare),
            ]

    header = ["method", "d", "queries", "without", "with a checkpoint", "MB written", "with a log"]
    return markdown(header, rows())


def growth() -> str:
    sizes = [(1000, 10**4), (10**4, 10**4), (10**5, 10**4), (1000, 10**5), (10**4, 10**5)]

    def rows() -> Iterator[list[str]]:
        for engine, (d, queries) in itertools.product(("smooth", "stochastic"), sizes):
            run = _memory.measured("sized_run", engine, d, queries)
            counts = f"{d:,}", f"{run['queries']:,}"
            yield [engine, *counts, duration(run["seconds"]), f"{run['peak'] / 1e6:.1f}"]

    return markdown(["engine", "d", "queries", "own time a query", "peak, MB"], rows())


def linearity() -> str:
    row = [f"{_iteration.unbatched(d) / d * 1e9:.2f} ns" for d in LARGE_SIZES]
    return markdown(["d", *(f"{d:,}" for d in LARGE_SIZES)], [["time a query and variable", *row]])


def memory() -> str:
    names = (
        "History-PARS",
        "History-PARS, float32 points",
        "stochastic engine",
        "guided rounds",
        "smooth engine",
    )
    rows = []
    for name in names:
        vectors = _memory.measured("large_run", name)["vectors"]
        rows.append([f"peak at d = {_memory.LARGE:,}, {name}", f"{vectors:.1f} vectors"])
    for method in ("auto", "history-pars"):
        run = _memory.measured("long_run", method)
        title = f"growth of the peak from query {_memory.QUERIES // 10:,} to {run['queries']:,}"
        rows.append([f"{title}, `{method}`", f"{run['growth'] / 1e6:.1f} MB"])
    return markdown(["run", "memory"], rows)


def start_up() -> str:
    """With compiled byte code, as after an install."""
    steps = {
        "Python and `import numpy`": "import numpy",
        "`import pgzoo`": "import pgzoo",
        "a first run": SMALL_RUN,
        "the same run again": SMALL_RUN,
    }
    script = "import time\n" + "".join(
        f"{step}; print(time.process_time())\n" for step in steps.values()
    )
    with tempfile.TemporaryDirectory() as cache:
        env = os.environ | {"PYTHONPYCACHEPREFIX": cache, "PYTHONDONTWRITEBYTECODE": ""}
        outputs = [
            subprocess.check_output([sys.executable, "-c", script], env=env) for _ in range(10)
        ]
    ends = np.array([list(map(float, output.split())) for output in outputs])
    times = np.diff(ends, prepend=0).min(axis=0)
    rows = [[name, duration(time)] for name, time in zip(steps, times, strict=True)]
    total = ["from a cold start to the end of the first run", duration(ends[:, 2].min())]
    return markdown(["step", "time"], [*rows, total])


def hardware() -> str:
    others = ", ".join(f"{name} {version(name)}" for name in ("scipy", "cma", "nevergrad"))
    return f"Measured on: {machine()}, {others}."


TABLES = {
    table.__name__: table
    for table in (
        hardware,
        peers,
        iterations,
        linearity,
        stochastic,
        guided,
        records,
        growth,
        memory,
        start_up,
    )
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m bench.runs", description=__doc__)
    parser.add_argument("--write", action="store_true", help="replace the tables in the manual")
    parser.add_argument("--only", nargs="+", choices=TABLES, help="measure only these tables")
    arguments = parser.parse_args()
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")  # for the child processes
    with one_thread():
        for name in arguments.only or TABLES:
            print(text := TABLES[name](), end="\n\n", flush=True)
            if arguments.write:
                publish(PAGE, name, text)


if __name__ == "__main__":
    main()
