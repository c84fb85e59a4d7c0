"""Print the kernels' speed beside plain numpy's. With --write, put it in docs/speed.md too."""

from __future__ import annotations

import argparse
import os
import platform
import re
import time
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path

import numpy as np

from pgzoo.kernels import _backends, _c
from pgzoo.kernels._algebra import algebra
from pgzoo.kernels._basis import KINDS
from pgzoo.kernels._checksum import checksum
from pgzoo.kernels._region import RegionRules
from pgzoo.kernels._timing import PLAIN, Workload, best_times, compare_step, one_thread

PAGE = Path(__file__).resolve().parents[2] / "docs" / "speed.md"

DIMENSIONS = (256, 784, 10**4, 10**5, 10**6)


def markdown(header: Iterable[str], rows: Iterable[Iterable[str]]) -> str:
    titles = list(header)
    return "\n".join(f"| {' | '.join(row)} |" for row in [titles, ["--:"] * len(titles), *rows])


def duration(seconds: float) -> str:
    value, unit = (seconds * 1e6, "µs") if seconds < 1e-3 else (seconds * 1e3, "ms")
    return f"{value:.1f} {unit}" if value < 100 else f"{value:.0f} {unit}"


def figure(ratio: float) -> str:
    return f"{ratio:.2f}" if ratio < 3 else f"{ratio:.1f}" if ratio < 100 else f"{ratio:,.0f}"


def publish(page: Path, name: str, text: str) -> None:
    """Put `text` between the marks of the table called `name`."""
    begin, end = f"<!-- table: {name} -->", "<!-- end of table -->"
    before, _, rest = page.read_text("utf-8").partition(begin)
    _, found, after = rest.partition(end)
    if not found:
        raise SystemExit(f"{page} lacks the marks {begin} and {end}")
    page.write_text(f"{before}{begin}\n\n{text}\n\n{end}{after}", "utf-8")


def steps(seconds: float) -> str:
    names = [f"{backend} {kind}" for backend in _backends.available() for kind in KINDS]

    def rows() -> Iterator[list[str]]:
        for d in DIMENSIONS:
            for q in (10, 20, 100) if d < 10**6 else (10, 20):
                times = compare_step(d, q, seconds)
                plain = min(PLAIN, key=times.__getitem__)
                yield [
                    f"{d:,}",
                    str(q),
                    f"{duration(times[plain])}, {plain.split()[1]}",
                    *(figure(times[plain] / times[name]) for name in names),
                    duration(times["floor"]),
                    figure(times["c signs"] / times["floor"]),
                ]

    return markdown(["d", "q", "plain numpy", *names, "floor", "c signs / floor"], rows())


def under(run: Callable[[], object], variant: str | None, threads: int) -> None:
    with _c.forced(variant, threads):
        run()


def c_settings(seconds: float) -> str:
    """Wall time here, since another thread's work would not show on this one's clock."""

    def rows() -> Iterator[list[str]]:
        for d in DIMENSIONS[2:]:
            work = Workload(d, 20)
            for kind in KINDS:
                step = partial(work.step, kind)
                runs = {name: partial(under, step, name, 1) for name in _c.VARIANTS}
                runs["rows"] = partial(under, partial(work.step_row_by_row, kind), None, 1)
                runs["threads"] = partial(under, step, None, 2)
                ways = {name: ("c", run) for name, run in runs.items()}
                times = best_times(ways, seconds, rounds=10, clock=time.perf_counter)
                yield [f"{d:,}", kind, *map(duration, times.values())]

    return markdown(["d", "directions", *_c.VARIANTS, "row by row", "two threads"], rows())


def algebra_pieces(seconds: float) -> str:
    """The smooth engine's pieces, on random inputs of their usual sizes."""
    normal = np.random.default_rng(0).standard_normal
    rules, samples = RegionRules(60, 1e-4, 0.06, 0.01, 1e7), normal((61, 11))
    region = rules, samples, np.zeros(10), 0.0, np.eye(10), 1.0, [np.eye(10)], 0.005
    steps, long = normal((30, 1000)), normal(10**6)
    pairs = list(steps), list(steps * np.geomspace(1, 100, 1000))

    def two_loops() -> None:
        rest = np.ones(1000)
        algebra().second_loop(*pairs, algebra().first_loop(*pairs, rest), [rest])

    def band() -> None:
        bands, _ = algebra().fit_band(steps[:9], np.array(pairs[1][:9]), 2)
        algebra().solve_band(algebra().factorise_band(bands, bands[:, 2], 1.0), np.ones(1000))

    pieces = {
        "trust-region step, d = 10, 60 points": lambda: algebra().region_step(*region),
        "two-loop recursion, d = 1,000, 30 pairs": two_loops,
        "band of five: fit, factor and solve, d = 1,000": band,
        "checksum, d = 1,000,000": lambda: checksum(long),
    }
    backends, rows = _backends.available(), []
    for title, run in pieces.items():
        times = best_times({name: (name, run) for name in backends}, seconds)
        rows.append([title, *map(duration, times.values())])
    return markdown(["piece", *backends], rows)


def machine() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    found = re.search(r"model name\s*: (.*)", cpuinfo.read_text()) if cpuinfo.exists() else None
    versions = [text[4:-1] for text in _backends.report().values() if text.startswith("ok")]
    return (
        f"{found[1] if found else platform.machine()}, {os.cpu_count()} cores, "
        f"the C kernels on {next(iter(_c.VARIANTS)).upper()}, {platform.system()}, "
        f"Python {platform.python_version()}, {', '.join(versions[1:])}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--write", action="store_true", help="replace the tables in the manual")
    parser.add_argument("--seconds", type=float, default=4.0, help="least time spent on a row")
    arguments = parser.parse_args()
    with one_thread():
        tables = {
            "machine": f"Measured on: {machine()}.",
            "steps": steps(arguments.seconds),
            "settings": c_settings(arguments.seconds / 2),
            "algebra": algebra_pieces(arguments.seconds / 2),
        }
    for name, text in tables.items():
        print(text, end="\n\n")
        if arguments.write:
            publish(PAGE, name, text)


if __name__ == "__main__":
    main()
