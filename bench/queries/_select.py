"""Choose the CUTEst problems, by a rule that never looks at a benchmarked solver's score.

S2MPJ's unconstrained and bound-constrained problems are put in the order of the SHA-256 of their
names. Each group of `GROUPS` takes the first that fit it, at the smallest listed size that does,
with one problem for each family (the first four letters). A problem is passed over if its code
branches, if it takes over 20,000 operations or 100 kB of source, or if long runs with exact
gradients do not settle on a minimum below the start. Every third of each group is held out.
"""

from __future__ import annotations

import csv
import hashlib
from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy.optimize import Bounds, minimize

from ._cutest import Traced, s2mpj_folder, source_file, traced
from ._problems import CATALOGUE, split_of
from ._tape import UntraceableError, differentiate

# How many, with bounds or without, and the least and most free variables.
GROUPS = [
    (18, False, 50, 120),
    (6, True, 50, 120),
    (5, False, 900, 1100),
    (1, False, 300, 320),
    (16, False, 2, 10),
    (8, True, 2, 10),
    (1, True, 900, 1100),
]


def select() -> None:
    """Write the catalogue, and print why each problem was taken or passed over."""
    with (s2mpj_folder() / "probinfo_python.csv").open() as file:
        listed = [row for row in csv.DictReader(file) if row["isfeasibility"] == "0"]
    listed.sort(key=lambda row: hashlib.sha256(row["problem_name"].encode()).digest())
    families: set[str] = set()
    rows = [["name", "argument", "d", "bounded", "split", "f_star"]]
    for count, bounded, least, most in GROUPS:
        fitting = _fitting(listed, families, bounded, least, most)
        for place, (name, argument, d, f_star) in zip(range(count), fitting, strict=False):
            families.add(name[:4])
            rows.append([name, argument, str(d), str(int(bounded)), split_of(place), repr(f_star)])
            print(*rows[-1], flush=True)
    with CATALOGUE.open("w", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows(rows)


def _fitting(
    listed: list[dict[str, str]], families: set[str], bounded: bool, least: int, most: int
) -> Iterator[tuple[str, str, int, float]]:
    for row in listed:
        name = row["problem_name"]
        if row["ptype"] != ("b" if bounded else "u") or name[:4] in families:
            continue
        sizes = [(int(row["dim"]), "")]
        if most > 10 and "{" not in row["argins"]:
            sizes += zip(map(int, row["dims"].split()), row["argins"].split(), strict=False)
        elif row["argins"]:
            continue  # The small problems are those that come in one size.
        if source_file(name).stat().st_size > 100_000:
            continue
        for argument in [argument for size, argument in sorted(sizes) if least <= size <= most]:
            try:
                problem = traced(name, argument)
            except UntraceableError as error:
                print(f"  passed over {name}: {error}")
                break
            if problem.x0.size < least or bounded != np.isfinite(problem[3:]).any():
                continue
            f_star = _minimum(problem)
            if f_star is None:
                print(f"  passed over {name}: no settled minimum")
            else:
                yield name, argument, problem.x0.size, f_star
            break


def _minimum(problem: Traced) -> float | None:
    """The least value that L-BFGS-B and truncated Newton reach from the start, in turns."""
    f = partial(differentiate, problem.code, problem.registers)
    run = partial(minimize, f, jac=True, bounds=Bounds(problem.lower, problem.upper))
    solvers = [
        partial(run, method="L-BFGS-B", options={"ftol": 0, "gtol": 0, "maxfun": 5000}),
        partial(run, method="TNC", options={"ftol": 0, "gtol": 0, "xtol": 0, "maxfun": 20_000}),
    ]
    start = f(problem.x0)[0]
    ends = []
    for order in (solvers, solvers[::-1]):
        x, best = problem.x0, start
        for _ in range(4):
            before = best
            for solver in order:
                found = solver(x).x
                if (value := f(found)[0]) < best:
                    x, best = found, value
            if settled := before - best < 1e-10 * (start - best):
                break
        ends.append((best, settled and np.abs(x).max() < 1e8))
    best, settled = min(ends)
    return float(best) if settled else None
