"""The problems: COCO's bbob-largescale, the chosen CUTEst problems, and a few hard ones."""

from __future__ import annotations

import csv
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path

import numpy as np

CATALOGUE = Path(__file__).with_name("cutest.csv")
UNIMODAL = (1, 2, *range(5, 15))
MULTIMODAL = (3, 15, 17, 21)
SPLITS = {
    "tuning": ("tuning",),
    "held-out": ("held-out",),
    "all": ("tuning", "held-out"),
    "hard": ("hard",),
}


@dataclass(frozen=True)
class Problem:
    """A function of a float64 vector. `radius` is the first step for the peers that need one."""

    f: Callable[[np.ndarray], float]
    x0: np.ndarray
    f_star: float
    radius: float
    box: tuple[np.ndarray, np.ndarray] | None = None


@dataclass(frozen=True)
class Entry:
    """What is known of a problem without building it."""

    name: str
    d: int
    split: str
    build: Callable[[], Problem]


def split_of(place: int) -> str:
    """Every third problem of a family is held out."""
    return "held-out" if place % 3 == 2 else "tuning"


@cache
def catalogue() -> dict[str, Entry]:
    """Every problem by name. A bbob function is in the same split at both sizes."""
    entries = [
        Entry(f"bbob-f{number:02}-{d}", d, split_of(place), partial(_bbob, number, d))
        for d in (80, 320)
        for place, number in enumerate(UNIMODAL)
    ]
    with CATALOGUE.open() as file:
        for row in csv.DictReader(file):
            build = partial(_cutest, row["name"], row["argument"], float(row["f_star"]))
            entries.append(Entry(f"{row['name']}-{row['d']}", int(row["d"]), row["split"], build))
    entries += [Entry(f"bbob-f{n:02}-80", 80, "hard", partial(_bbob, n, 80)) for n in MULTIMODAL]
    entries += [
        Entry(f"{build.__name__[1:].replace('_', '-')}-50", 50, "hard", partial(build, 50))
        for build in (_maxq, _mxhilb, _chained_lq, _chained_cb3)
    ]
    return {entry.name: entry for entry in entries}


@cache
def problem(name: str) -> Problem:
    if name not in catalogue():
        raise ValueError(f"no problem is named {name!r}; choose from {', '.join(catalogue())}")
    return catalogue()[name].build()


def _bbob(number: int, d: int) -> Problem:
    import cocoex

    suite = cocoex.Suite(
        "bbob-largescale", "instances:1", f"dimensions:{d} function_indices:{number}"
    )
    # The least value depends on the function and instance alone, and only plain bbob tells it.
    f_star = cocoex.BareProblem("bbob", number, 2, 1).best_value()
    function = suite[0]
    # The suite owns memory that the function uses, so it must live as long.
    return Problem(lambda x, _suite=suite: function(x), np.zeros(d), f_star, radius=2.0)


def _radius(x0: np.ndarray) -> float:
    return 0.3 * max(1.0, float(np.sqrt(np.mean(x0**2))))


def _cutest(name: str, argument: str, f_star: float) -> Problem:
    from ._cutest import traced
    from ._tape import replay

    code, registers, x0, lower, upper = traced(name, argument)
    box = (lower, upper) if np.isfinite([lower, upper]).any() else None
    return Problem(partial(replay, code, registers), x0, f_star, _radius(x0), box)


# Four convex, non-smooth problems from Haarala, Miettinen and Makela's large-scale set.


def _maxq(d: int) -> Problem:
    x0 = np.arange(1.0, d + 1)
    x0[d // 2 :] *= -1
    return Problem(lambda x: (x * x).max(), x0, 0.0, _radius(x0))


def _mxhilb(d: int) -> Problem:
    hilbert = 1 / (np.arange(d)[:, None] + np.arange(d) + 1)
    x0 = np.ones(d)
    return Problem(lambda x: np.abs(hilbert @ x).max(), x0, 0.0, _radius(x0))


def _chained_lq(d: int) -> Problem:
    def f(x: np.ndarray) -> float:
        a, b = x[:-1], x[1:]
        return (np.maximum(a * a + b * b - 1, 0) - a - b).sum()

    x0 = np.full(d, -0.5)
    return Problem(f, x0, -(d - 1) * 2**0.5, _radius(x0))


def _chained_cb3(d: int) -> Problem:
    def f(x: np.ndarray) -> float:
        a, b = x[:-1], x[1:]
        polynomial = np.maximum(a**4 + b * b, (2 - a) ** 2 + (2 - b) ** 2)
        return np.maximum(polynomial, 2 * np.exp(b - a)).sum()

    x0 = np.full(d, 2.0)
    return Problem(f, x0, 2.0 * (d - 1), _radius(x0))
