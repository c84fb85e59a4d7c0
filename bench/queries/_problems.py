"""The problems: COCO's unimodal functions, the chosen CUTEst problems, and a few hard ones."""

from __future__ import annotations

import csv
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path

import numpy as np

CATALOGUE = Path(__file__).with_name("cutest.csv")
UNIMODAL = (1, 2, *range(5, 15))
ROSENBROCK = (8, 9)  # which COCO counts as unimodal, though it has a second minimum
MULTIMODAL = (3, 15, 17, 21)
SPLITS = {
    "tuning": ("tuning",),
    "held-out": ("held-out",),
    "all": ("tuning", "held-out"),
    "hard": ("hard",),
}
SIZES = {"small": (2, 10), "medium": (50, 320), "large": (900, 1100)}
"""The least and most variables in each group of problems."""
SMALL_BBOB = (2, 3, 5, 10)


@dataclass(frozen=True)
class Problem:
    """A function of a float64 vector. `radius` is the first step for the peers that need one."""

    f: Callable[[np.ndarray], float]
    x0: np.ndarray
    f_star: float
    radius: float
    box: tuple[np.ndarray, np.ndarray] | None = None
    basin: Callable[[np.ndarray], float] | None = None
    """The value of the local minimum below a point, if there may be several."""


def shifted(problem: Problem, rng: np.random.Generator) -> Problem:
    """The same problem with a random origin, signs and order of variables.

    Published starts are often uniform, or a multiple of the solution. A user's are not.
    """
    d = problem.x0.size
    order, signs = rng.permutation(d), rng.choice([-1.0, 1.0], d)
    shift = rng.standard_normal(d) * np.maximum(np.abs(problem.x0), 1.0)
    back, box, basin = np.argsort(order), problem.box, problem.basin

    def disguise(x: np.ndarray) -> np.ndarray:
        return (signs * x + shift)[order]

    def original(z: np.ndarray) -> np.ndarray:
        x = signs * (z[back] - shift)
        return x if box is None else np.minimum(np.maximum(x, box[0]), box[1])  # against rounding

    return replace(
        problem,
        f=lambda z: problem.f(original(z)),
        x0=disguise(problem.x0),
        box=None if box is None else tuple(np.sort([disguise(side) for side in box], axis=0)),
        basin=None if basin is None else lambda z: basin(original(z)),
    )


@dataclass(frozen=True)
class Entry:
    """What is known of a problem without building it."""

    name: str
    d: int
    split: str
    build: Callable[[], Problem]

    @property
    def size(self) -> str:
        return next(size for size, (_, most) in SIZES.items() if self.d <= most)


def split_of(place: int) -> str:
    """Every third problem of a family is held out."""
    return "held-out" if place % 3 == 2 else "tuning"


@cache
def catalogue() -> dict[str, Entry]:
    """Every problem by name. A bbob function is in the same split at every size."""
    entries = [
        Entry(f"bbob-f{number:02}-{d}", d, split_of(place), partial(_bbob, number, d))
        for place, number in enumerate(UNIMODAL)
        for d in (SMALL_BBOB[place % len(SMALL_BBOB)], 80, 320)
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

    def with_minimum(f: Callable[[np.ndarray], float], f_star: float) -> Problem:
        basin = partial(_polished, f) if number in (*ROSENBROCK, *MULTIMODAL) else None
        return Problem(f, np.zeros(d), f_star, radius=2.0, basin=basin)

    if d <= max(SMALL_BBOB):
        bare = cocoex.BareProblem("bbob", number, d, 1)
        return with_minimum(bare, bare.best_value())
    suite = cocoex.Suite(
        "bbob-largescale", "instances:1", f"dimensions:{d} function_indices:{number}"
    )
    # The least value depends on the function and instance alone, and only plain bbob tells it.
    f_star = cocoex.BareProblem("bbob", number, 2, 1).best_value()
    function = suite[0]
    # The suite owns memory that the function uses, so it must live as long.
    return with_minimum(lambda x, _suite=suite: function(x), f_star)


def _polished(f: Callable[[np.ndarray], float], x: np.ndarray) -> float:
    from scipy.optimize import minimize

    return float(minimize(f, x, method="L-BFGS-B", options={"maxfun": 100 * x.size}).fun)


def _radius(x0: np.ndarray) -> float:
    return 0.3 * max(1.0, float(np.sqrt(np.mean(x0**2))))


def _cutest(name: str, argument: str, f_star: float) -> Problem:
    from ._cutest import local_minimum, traced
    from ._tape import replay

    tape = code, registers, x0, lower, upper = traced(name, argument)
    box = (lower, upper) if np.isfinite([lower, upper]).any() else None
    f = partial(replay, code, registers)
    return Problem(f, x0, f_star, _radius(x0), box, partial(local_minimum, tape))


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
