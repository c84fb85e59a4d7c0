"""The headline plot and the data profiles."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ._problems import catalogue
from ._report import Scores
from ._results import BUDGETS, GRID
from ._solvers import OURS
from ._task import CONDITIONS

# Curves are comparable only over the same problems, so these are the ones that every peer ran.
LARGEST = 100
ACCURACIES = (1, 3, 5)
TITLES = {"clean": "clean", "float32": "float32", "noise": "noise of 1e-5 of the gap"}


def _curve(
    scores: Scores, names: Collection[str], condition: str, measure: Callable[[float], float]
) -> list[float]:
    """The mean of `measure` over seeds and then problems, as far as every problem was run."""
    runs: dict[str, list[tuple[float, ...]]] = {name: [] for name in names}
    for key, score in scores.items():
        if key.condition == condition and key.problem in runs:
            runs[key.problem].append(score.digits)
    reach = min(max(map(len, seeds), default=0) for seeds in runs.values())
    return [
        np.mean([np.mean([measure(d[i]) for d in seeds if i < len(d)]) for seeds in runs.values()])
        for i in range(reach)
    ]


def _panel(axes: Axes, curves: Mapping[str, list[float]]) -> None:
    for place, (solver, curve) in enumerate(curves.items()):
        style = {"color": "black", "linewidth": 2.6, "zorder": 3}
        if solver != OURS:
            style = {"color": f"C{place - 1}", "linewidth": 1.3}
        if curve:  # some peers ran only the smallest problems
            axes.plot(GRID[: len(curve)], curve, label=solver, **style)
    axes.set(xscale="log", xlim=(0.3, 100))
    axes.set_xticks(BUDGETS, [str(budget) for budget in BUDGETS])
    axes.grid(alpha=0.25)
    axes.spines[["top", "right"]].set_visible(False)


def _save(figure: Figure, title: str, path: Path) -> None:
    figure.suptitle(title)
    figure.supxlabel("queries per variable", fontsize="medium")
    handles = figure.axes[0].get_legend_handles_labels()
    figure.legend(*handles, loc="outside right center", frameon=False)
    figure.savefig(path, dpi=130)


def plot(solvers: Mapping[str, Scores], names: Collection[str], folder: Path) -> None:
    names = [name for name in names if catalogue()[name].d <= LARGEST]
    about = f"{len(names)} shifted COCO and CUTEst problems with up to {LARGEST} variables"
    folder.mkdir(parents=True, exist_ok=True)

    def curves(condition: str, measure: Callable[[float], float]) -> dict[str, list[float]]:
        return {solver: _curve(s, names, condition, measure) for solver, s in solvers.items()}

    figure = Figure(figsize=(11, 3.8), layout="constrained")
    for axes, condition in zip(figure.subplots(1, 3, sharey=True), CONDITIONS, strict=True):
        _panel(axes, curves(condition, float))
        axes.set_title(TITLES[condition])
    figure.axes[0].set(ylabel="mean digits gained", ylim=(0, None))
    _save(figure, about, folder / "headline.png")

    figure = Figure(figsize=(11, 8), layout="constrained")
    grid = figure.subplots(len(ACCURACIES), 3, sharex=True, sharey=True)
    for row, digits in zip(grid, ACCURACIES, strict=True):
        for axes, condition in zip(row, CONDITIONS, strict=True):
            _panel(axes, curves(condition, lambda gained, digits=digits: gained >= digits))
        row[0].set(ylabel=f"share solved to 1e-{digits}", ylim=(0, 1))
    for axes, condition in zip(grid[0], CONDITIONS, strict=True):
        axes.set_title(TITLES[condition])
    _save(figure, f"Data profiles: {about}", folder / "data-profiles.png")
