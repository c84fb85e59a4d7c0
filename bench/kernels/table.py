"""Print the kernels' speed against their targets. With --write, put it in docs/speed.md too."""

from __future__ import annotations

import argparse
import os
import platform
import re
import time
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path

from pgzoo.kernels import _backends, _c
from pgzoo.kernels._basis import KINDS
from pgzoo.kernels._timing import PLAIN, Workload, best_times, compare_step, one_thread

PAGE = Path(__file__).resolve().parents[2] / "docs" / "speed.md"
BEGIN, END = "<!-- bench/kernels/table.py writes from here -->", "<!-- to here -->"

DIMENSIONS = (256, 784, 10**4, 10**5, 10**6)
LEAST_SPEED_UP = {
    "c sphere": (4, 4, 7, 7, 5),
    "c signs": (6, 6, 25, 25, 10),
    "numba sphere": (2, 2, 2, 2, 2),
    "numpy sphere": (0.7, 0.7, 0.7, 0.7, 0.7),
}
"""For each of `DIMENSIONS`, at q = 10 and 20."""
MOST_OVER_FLOOR = {10**4: 2.5, 10**5: 2.5, 10**6: 2}


def markdown(header: Iterable[str], rows: Iterable[Iterable[str]]) -> str:
    titles = list(header)
    return "\n".join(f"| {' | '.join(row)} |" for row in [titles, ["--:"] * len(titles), *rows])


def duration(seconds: float) -> str:
    value, unit = (seconds * 1e6, "µs") if seconds < 1e-3 else (seconds * 1e3, "ms")
    return f"{value:.1f} {unit}" if value < 100 else f"{value:.0f} {unit}"


def against(ratio: float, target: float | None = None, at_most: bool = False) -> str:
    """A ratio with its target, in bold if it misses."""
    text = f"{ratio:.2f}" if ratio < 3 else f"{ratio:.1f}"
    if target is None:
        return text
    met = ratio <= target if at_most else ratio >= target
    return f"{text} ({target:g})" if met else f"**{text}** ({target:g})"


def steps(seconds: float) -> str:
    names = [f"{backend} {kind}" for backend in _backends.available() for kind in KINDS]

    def rows() -> Iterator[list[str]]:
        for column, d in enumerate(DIMENSIONS):
            for q in (10, 20, 100) if d < 10**6 else (10, 20):
                times, targeted = compare_step(d, q, seconds), q < 100
                plain = min(PLAIN, key=times.__getitem__)
                least = {name: row[column] for name, row in LEAST_SPEED_UP.items() if targeted}
                most = MOST_OVER_FLOOR.get(d) if targeted else None
                yield [
                    f"{d:,}",
                    str(q),
                    f"{duration(times[plain])}, {plain.split()[1]}",
                    *(against(times[plain] / times[name], least.get(name)) for name in names),
                    duration(times["floor"]),
                    against(times["c signs"] / times["floor"], most, at_most=True),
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


def machine() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    found = re.search(r"model name\s*: (.*)", cpuinfo.read_text()) if cpuinfo.exists() else None
    versions = [text[4:-1] for text in _backends.report().values() if text.startswith("ok")]
    return (
        f"{found[1] if found else platform.machine()}, {os.cpu_count()} cores, "
        f"{platform.system()}, Python {platform.python_version()}, {', '.join(versions[1:])}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--write", action="store_true", help="replace the tables in the manual")
    parser.add_argument("--seconds", type=float, default=4.0, help="least time spent on a row")
    arguments = parser.parse_args()
    with one_thread():
        tables = steps(arguments.seconds), c_settings(arguments.seconds / 2)
    text = "\n\n".join(
        [
            f"Measured on: {machine()}, at a load average of {os.getloadavg()[0]:.0f}.",
            "Times as fast as plain numpy, on one thread. Targets are in brackets, and a miss "
            "is in bold.",
            tables[0],
            "The C step at q = 20: on each instruction set; then on the first of them, with "
            "probes asked for\none at a time, and with two threads.",
            tables[1],
        ]
    )
    print(text)
    if arguments.write:
        before, _, rest = PAGE.read_text("utf-8").partition(BEGIN)
        _, end, after = rest.partition(END)
        if not end:
            raise SystemExit(f"{PAGE} lacks the marks {BEGIN} and {END}")
        PAGE.write_text(f"{before}{BEGIN}\n\n{text}\n\n{END}{after}", "utf-8")


if __name__ == "__main__":
    main()
