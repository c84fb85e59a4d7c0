"""Print what whole runs cost, against their targets. With --write, put it in docs/overhead.md."""

from __future__ import annotations

import argparse
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from importlib.metadata import version
from pathlib import Path

from bench.kernels.table import against, duration, machine, markdown
from bench.runs import _iteration, _memory, _peers
from pgzoo.kernels._timing import PLAIN, one_thread

PAGE = Path(__file__).resolve().parents[2] / "docs" / "overhead.md"
BEGIN, END = "<!-- python -m bench.runs --write writes from here -->", "<!-- to here -->"

TARGETS = {256: (1.5, 1.5), 10**4: (3.5, 8), 10**5: (3.5, 8), 10**6: (3.5, 6)}
"""The least speed-up with sphere and with sign directions."""
ROUNDS = {256: 200, 10**4: 20, 10**5: 10, 10**6: 3}
IMPORT = "import time, numpy; t = time.process_time(); import pgzoo; print(time.process_time() - t)"


def iterations() -> str:
    def rows() -> Iterator[list[str]]:
        for d, targets in TARGETS.items():
            times = _iteration.compare(d, ROUNDS[d])
            plain = min(PLAIN, key=times.__getitem__)
            row = [f"{d:,}", f"{duration(times[plain])}, {plain.split()[1]}"]
            for kind, target in zip(("sphere", "signs"), targets, strict=True):
                row += [duration(times[kind]), against(times[plain] / times[kind], target)]
            yield row

    return markdown(["d", "bare numpy", "sphere", "speed-up", "signs", "speed-up"], rows())


def growth() -> str:
    sizes = (10**4, 10**5, 10**6, 10**7)
    row = [f"{_iteration.unbatched(d) / d * 1e9:.2f} ns" for d in sizes]
    return markdown(["d", *(f"{d:,}" for d in sizes)], [["time a query and variable", *row]])


def peers() -> str:
    sizes = (10, 100, 1000, 10**4)

    def cell(name: str, d: int) -> str:
        if d > _peers.MOST_VARIABLES.get(name, d):
            return ""
        return duration(min(_peers.per_query(name, d, 0.7) for _ in range(2)))

    rows = ([name, *(cell(name, d) for d in sizes)] for name in _peers.OPTIMISERS)
    return markdown(["optimiser", *(f"d = {d:,}" for d in sizes)], rows)


def import_seconds() -> float:
    """With compiled byte code, as after an install."""
    with tempfile.TemporaryDirectory() as cache:
        env = os.environ | {"PYTHONPYCACHEPREFIX": cache, "PYTHONDONTWRITEBYTECODE": ""}
        command = [sys.executable, "-c", IMPORT]
        return min(float(subprocess.check_output(command, env=env)) for _ in range(8))


def footprint() -> str:
    rows = [["`import pgzoo` after numpy, ms", against(import_seconds() * 1e3, 50, at_most=True)]]
    for dtype in ("float64", "float32"):
        vectors = _memory.measured("large_run", dtype)["vectors"]
        title = f"peak at d = {_memory.LARGE:,} with {dtype} points, in float64 vectors"
        rows.append([title, against(vectors, 12, at_most=True)])
    for method in ("auto", "history-pars"):
        run = _memory.measured("long_run", method)
        title = f"growth of the peak from query {_memory.QUERIES // 10:,} to {run['queries']:,}"
        rows.append([f"{title}, `{method}`, MB", f"{run['growth'] / 1e6:.1f}"])
    return markdown(["", "measured"], rows)


TABLES = {
    "iterations": ("A History-PRGF iteration", iterations),
    "growth": ("Time against d", growth),
    "peers": ("Time a query, beside other optimisers", peers),
    "footprint": ("Memory and start-up", footprint),
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m bench.runs", description=__doc__)
    choice = parser.add_mutually_exclusive_group()
    choice.add_argument("--write", action="store_true", help="replace the tables in the manual")
    choice.add_argument("--only", choices=TABLES, help="print one table")
    arguments = parser.parse_args()
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")  # for the child processes
    others = ", ".join(f"{name} {version(name)}" for name in ("scipy", "cma", "nevergrad"))
    parts = [f"Measured on: {machine()}, {others}."]
    with one_thread():
        for name, (title, table) in TABLES.items():
            if arguments.only in (None, name):
                parts.append(f"### {title}\n\n{table()}")
                print(parts[-1], end="\n\n", flush=True)
    if arguments.write:
        before, _, rest = PAGE.read_text("utf-8").partition(BEGIN)
        _, end, after = rest.partition(END)
        if not end:
            raise SystemExit(f"{PAGE} lacks the marks {BEGIN} and {END}")
        PAGE.write_text("\n\n".join([before + BEGIN, *parts, END + after]), "utf-8")


if __name__ == "__main__":
    main()
