"""The plots of the manual, from stored results."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pgzoo import theory

from . import _errors, _figures

STUDENT_T = 2.776  # for 95% of the mean of five runs
COLOURS = {"RGF": "C0", "PRGF": "C1", "ARS": "C2", "NaivePARS": "C4", "PARS": "C3"}
COLOURS_BY_FACTOR = {1: "C0", 25: "C1", 50: "C2"}


def figures(results: Path, folder: Path) -> None:
    """Save Figures 1 and 2, with the authors' numbers as circles."""
    curves, references = _figures.load(results), _figures.references()
    for number, functions in _figures.EPOCHS.items():
        figure = Figure(figsize=(11, 0.4 + 3.1 * number), layout="constrained")
        grid = figure.subplots(number, 3, squeeze=False)
        for curve, (mean, deviation) in curves.items():
            if curve.figure != number:
                continue
            row = int(number == 2 and curve.method.endswith("ARS"))
            axes = grid[row, list(functions).index(curve.function)]
            _draw_curve(axes, curve, mean, deviation, references[curve])
        for row in grid:
            row[0].set_ylabel("log10 of the relative gap")
            row[1].legend(fontsize=8, loc="lower left")
        for axes in grid[-1]:
            axes.set_xlabel(f"epochs of {_figures.DIMENSION[number] // 11} iterations")
        figure.suptitle("Lines and 95% bands: pgzoo. Circles: the authors' program.", fontsize=10)
        _save(figure, folder / f"paper-figure-{number}.png")


def _draw_curve(
    axes: Axes,
    curve: _figures.Curve,
    mean: np.ndarray,
    deviation: np.ndarray,
    reference: list[_figures.Reference],
) -> None:
    times = curve.lipschitz_times
    colour = COLOURS[curve.method] if curve.figure == 1 else COLOURS_BY_FACTOR[times]
    epochs = np.linspace(0, curve.epochs, len(mean))
    half = STUDENT_T * deviation / np.sqrt(_figures.RUNS)
    style = "--" if curve.method in ("RGF", "ARS") else "-"
    label = curve.method + (f", {times} L" if times > 1 else "")
    axes.plot(epochs, mean, style, color=colour, label=label, linewidth=1.3)
    axes.fill_between(epochs, mean - half, mean + half, color=colour, alpha=0.2, linewidth=0)
    at, theirs, _ = zip(*reference, strict=True)
    axes.plot(at, theirs, "o", color=colour, markerfacecolor="none", markersize=5)
    axes.set_title(curve.function)
    axes.grid(alpha=0.25)


def errors(results: Path, folder: Path) -> None:
    """Save the gap against the difference step, with a panel for each kind of error."""
    gaps = _errors.load(results)
    figure = Figure(figsize=(11, 4.2), layout="constrained")
    panels = figure.subplots(1, 3, sharey=True)
    titles = ("Perturbed: truncation alone", "Noisy: by deviation", "Rounded: by precision")
    for axes, title, (kind, levels) in zip(panels, titles, _errors.LEVELS.items(), strict=True):
        for level in levels:
            (line,) = axes.semilogx(_errors.STEPS, gaps[kind, level], ".-", label=level)
            if kind == "Noisy" and float(level):
                step = theory.best_step(_errors.PROBLEM.lipschitz, float(level))
                at = np.interp(np.log(step), np.log(_errors.STEPS), gaps[kind, level])
                axes.plot(step, at, "*", color=line.get_color(), markersize=13)
        axes.axhline(0, color="black", linewidth=0.8)
        axes.set(title=title, xlabel="difference step", ylim=(-17.5, 3))
        axes.grid(alpha=0.25)
        axes.legend(fontsize=8, loc="lower right")
    panels[0].set_ylabel("log10 of the true relative gap")
    _save(figure, folder / "paper-errors.png")


def _save(figure: Figure, path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=100)
