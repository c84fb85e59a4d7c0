"""The panel of `pgzoo.plot.summary` that shows named variables: where each began and ended."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from pgzoo._types import Array
from pgzoo.run._labels import by_position, variable_labels
from pgzoo.run._result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST = 16
"""Rows that fit the height of a plot."""
_LONGEST_NAME = 24
_DECADES = 100.0
"""The ratio of the ends from which a row is drawn in logarithm."""


def have_names(results: Mapping[str, Result]) -> bool:
    """Whether all the `results` are of one set of named variables."""
    first, *rest = (result._labels for result in results.values())
    return bool(first.get("dicts")) and all(own.get("names") == first["names"] for own in rest)


def draw(ax: Axes, results: Mapping[str, Result]) -> None:
    """A row for each variable, from bound to bound, with its start and each result's value."""
    flat = [by_position(result) for result in results.values()]
    names = variable_labels(flat[0]._labels, flat[0].x.shape)
    ranges = np.array(flat[0]._labels["ranges"][:_MOST], float)
    texts = []
    for row, (start, lower, upper) in enumerate(ranges):
        values = np.array([start, *(result.x[row] for result in flat), lower, upper])
        places = _placed(values)
        ax.plot([0, 1], [row, row], color="0.8", linewidth=1, zorder=1)
        ax.plot(places[-2:], [row, row], "|", color="0.3", markersize=9)
        ax.plot(places[0], row, "o", color="0.3", markerfacecolor="white")
        for index, place in enumerate(places[1:-2]):
            ax.plot(place, row, "o", color=f"C{index}")
        texts.append(_value(flat[0], row) if len(flat) == 1 else "")
    rows = range(len(ranges))
    labels = [" ".join(name.split())[:_LONGEST_NAME] for name in names[:_MOST]]
    ax.set_yticks(rows, labels, parse_math=False)
    beside: Any = ax.secondary_yaxis("right")
    beside.set_yticks(rows, texts, size="small")
    shown = f"the first {_MOST} of {len(names):,}\n" * (len(names) > _MOST)
    ax.set(xlim=(-0.05, 1.05), ylim=(len(ranges) - 0.5, -0.5), xticks=[])
    ax.set_xlabel(f"{shown}\u25cb start   \u25cf best   | bound")
    for each in (ax, beside):
        each.tick_params(length=0)
        each.spines[:].set_visible(False)


def _placed(values: Array) -> Array:
    """From 0 to 1. An open side, which is NaN, leaves a margin."""
    least, most = np.nanmin(values), np.nanmax(values)
    if least > 0 and most / _DECADES >= least:
        values, least, most = np.log(values), np.log(least), np.log(most)
    if least == most:
        return values * 0 + 0.5
    left, right = 0.15 * np.isnan(values[-2:])
    return left + (1 - left - right) * (values / 2 - least / 2) / (most / 2 - least / 2)


def _value(result: Result, row: int) -> str:
    errors = result.standard_errors
    return f"{result.x[row]:.5g}" + ("" if errors is None else f" \u00b1 {errors[row]:.2g}")
