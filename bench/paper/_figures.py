"""Figures 1 and 2: the curves, how each is run, and how it is held to the authors' numbers."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

import numpy as np

import pgzoo
from pgzoo import problems

from . import _files

RUNS = 5
POINTS = 40
"""Each curve is kept at so many evenly spaced epochs, and at epoch 0."""
DIRECTIONS = 11
DIFFERENCE_STEP = 1e-6
FLOOR = -9.0
"""Below this log10 gap, rounding and the difference step decide."""
DIMENSION = {1: 256, 2: 500}
EPOCHS = {1: {"f1": 200, "f2": 100, "f3": 500}, 2: {"f1": 500, "f2": 200, "f4": 200}}
ROSENBROCK_LIPSCHITZ = {"RGF": 150, "PRGF": 250, "ARS": 600, "NaivePARS": 600, "PARS": 1000}


class Curve(NamedTuple):
    """One line of a plot."""

    figure: int
    function: str
    method: str
    lipschitz_times: int

    @classmethod
    def of(cls, row: dict[str, str]) -> Curve:
        """The curve that a row of a CSV file is about."""
        return cls(int(row["figure"]), row["function"], row["method"], int(row["lipschitz_times"]))

    @property
    def epochs(self) -> int:
        """The length of its plot."""
        return EPOCHS[self.figure][self.function]


class Reference(NamedTuple):
    """The log10 gap that the authors' program reached."""

    epoch: int
    mean: float
    deviation: float

    @property
    def tolerance(self) -> float:
        """Three deviations, 5% or 0.05, whichever is widest."""
        return max(3 * self.deviation, 0.05 * abs(self.mean), 0.05)

    def agrees(self, ours: float) -> bool:
        """Whether `ours` is within the tolerance, or both are at the floor."""
        return abs(ours - self.mean) <= self.tolerance or max(ours, self.mean) <= FLOOR


def references() -> dict[Curve, list[Reference]]:
    """Every curve of both figures, with its reference points."""
    found: dict[Curve, list[Reference]] = {}
    for row in _files.read(_files.HERE / "reference.csv"):
        point = Reference(int(row["epoch"]), float(row["mean_log10_gap"]), float(row["sd"]))
        found.setdefault(Curve.of(row), []).append(point)
    return found


def trace(curve: Curve, seed: int, epochs: float | None = None) -> np.ndarray:
    """The log10 gap at the iterate, at the first `epochs` of the curve's points or at all."""
    problem = getattr(problems, curve.function)(DIMENSION[curve.figure])
    guided = curve.method not in ("RGF", "ARS")
    lipschitz = problem.lipschitz or ROSENBROCK_LIPSCHITZ[curve.method]
    options = {"q": DIRECTIONS - guided, "lipschitz": lipschitz * curve.lipschitz_times}
    if curve.method.endswith("ARS"):
        options["restart"] = curve.figure == 2
        if (curve.figure, curve.function) == (1, "f2"):
            options["strong_convexity"] = problem.strong_convexity
    marks = np.linspace(0, curve.epochs, POINTS + 1)
    marks = marks[marks <= (epochs or curve.epochs)]
    wanted = set(np.rint(marks * (problem.d // DIRECTIONS)).astype(int).tolist())
    iterates = [problem.x0]
    pgzoo.minimize(
        pgzoo.FiniteDifference(problem, step=DIFFERENCE_STEP),
        problem.x0,
        method=getattr(pgzoo, curve.method)(**options),
        prior=problems.biased_prior(problem, seed=seed) if guided and curve.figure == 1 else None,
        budget=10**9,
        max_iterations=max(wanted),
        callback=lambda now: iterates.append(now.x) if now.nit in wanted else None,
        seed=seed,
    )
    return np.log10(problem.gap(np.array(iterates)))


def _traces(curve: Curve) -> np.ndarray:
    return np.array([trace(curve, seed) for seed in range(RUNS)])


def run(path: Path, workers: int, say: Callable[[str], None]) -> None:
    """Run every curve, and store its mean and deviation over the runs."""
    draft = _files.Draft(path)
    curves = [curve for curve in references() if draft.lacks(**curve._asdict())]
    with ExitStack() as stack:
        each = stack.enter_context(ProcessPoolExecutor(workers)).map if workers > 1 else map
        for curve, gaps in zip(curves, each(_traces, curves), strict=True):
            columns = {"mean": gaps.mean(axis=0), "sd": gaps.std(axis=0, ddof=1)}
            cells = {name: " ".join(f"{v:.4f}" for v in line) for name, line in columns.items()}
            draft.add(**curve._asdict(), **cells)
            say("Figure {} {} {} x{}".format(*curve) + f": {columns['mean'][-1]:.3f}")
    draft.finish()


def load(path: Path) -> dict[Curve, tuple[np.ndarray, np.ndarray]]:
    """The mean and the deviation of each stored curve."""
    return {
        Curve.of(row): (np.array(row["mean"].split(), float), np.array(row["sd"].split(), float))
        for row in _files.read(path)
    }


def compare(path: Path) -> Iterator[tuple[Curve, Reference, float]]:
    """Each reference point, and our mean there."""
    ours = load(path)
    for curve, points in references().items():
        for point in points:
            yield curve, point, float(ours[curve][0][point.epoch * POINTS // curve.epochs])


def report(path: Path) -> Iterator[str]:
    """How the curves agree with the reference, and every miss."""
    points = list(compare(path))
    misses = [entry for entry in points if not entry[1].agrees(entry[2])]
    yield f"{len(points) - len(misses)} of {len(points)} reference points agree"
    typical = np.median([abs(ours - point.mean) for _, point, ours in points])
    yield f"median difference in log10 gap: {typical:.4f}"
    for curve, point, ours in misses:
        yield "miss: Figure {} {} {} x{}".format(*curve) + (
            f" at epoch {point.epoch}: {ours:.3f} against {point.mean:.3f} ± {point.tolerance:.3f}"
        )
