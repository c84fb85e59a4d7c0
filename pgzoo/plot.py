"""Plots of results: how the best value fell, where the queries went, and residuals.

They need matplotlib.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from pgzoo import _checks, _plot_variables
from pgzoo._types import Array
from pgzoo.run._result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

__all__ = ["convergence", "residuals", "spending", "summary", "violation"]

_SPAN = 10
"""The ratio of sizes beyond which a linear axis hides the smaller."""
_MOST_DECADES = 250
"""On one side of zero, and in any size. Doubles overflow at 308."""
_TICKS = 9
"""The labels that fit the height of a plot."""
_NO_TOLERANCE = 1e-12
"""Where the linear part of a violation's scale ends, if the tolerance is zero."""
_CROWDED = 1000
"""Dots, from which they are drawn small."""
_PURPOSES = {
    "base": "base points",
    "prior": "priors",
    "random": "random directions",
    "coordinate": "coordinates",
    "search": "step search",
}


def convergence(
    results: Result | Mapping[str, Result], *, minimum: float | None = None, ax: Axes | None = None
) -> Axes:
    """Draw the best value against queries.

    The scale is logarithmic if nothing drawn is negative and the values span more than a factor of
    ten. With negative values it is logarithmic on both sides of zero, if a curve ends at under a
    tenth of the largest size. With constraints, crosses mark the points that break them.
    For a random objective the curve is the luckiest reading, and a diamond marks the estimate.

    Parameters
    ----------
    results : Result or dict of Result
        One run, or several by name.
    minimum : float, optional
        The true optimum, if it is known. The gap to it is then drawn.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        With a curve for each result.

    Raises
    ------
    TypeError, ValueError
        `results` holds no result, or something else.

    Examples
    --------
    >>> valley = pgzoo.problems.f3(2)
    >>> result = pgzoo.minimize(valley, valley.x0, budget=100)
    >>> pgzoo.plot.convergence(result, minimum=0).figure.savefig("convergence.png")
    """
    named = _named(results)
    optimum = None if minimum is None else _checks.real("minimum", minimum)
    ax = ax or _new_figure(5.5).add_subplot()
    lines, drawn = [], []
    for result in named.values():
        finite = np.isfinite(result.trace.values)
        queries, values = result.trace.queries[finite], result.trace.values[finite]
        if optimum is not None:
            values = np.abs(values - optimum)
        if len(values):  # The best value holds until the last query.
            queries, values = np.append(queries, result.nfev), np.append(values, values[-1])
        lines += ax.step(queries, values, where="post", marker="o", markevery=[-1][: len(values)])
        drawn.append(values)
    _mark_infeasible(ax, lines, named)
    estimates = _mark_estimates(ax, lines, named, optimum)
    drawn += estimates
    if any(map(len, drawn)):
        _choose_scale(ax, [values for values in drawn if len(values)])
    else:
        ax.text(0.5, 0.5, "no finite value", ha="center", transform=ax.transAxes)
    label = "best value" if optimum is None else "gap to the optimum"
    ax.set(xlabel="queries", ylabel=label + " (line: luckiest reading)" * bool(estimates))
    ax.set_xlim(left=0)
    _tidy(ax, lines, named, "both")
    return ax


def violation(results: Result | Mapping[str, Result], *, ax: Axes | None = None) -> Axes:
    """Draw the best point's violation of the constraints against queries.

    Parameters
    ----------
    results : Result or dict of Result
        From runs on `Constrained`, by name if there are several.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        Its scale is logarithmic above the tolerance, which is dashed, and linear down to zero.

    Raises
    ------
    ValueError
        No result has constraints.

    Examples
    --------
    >>> disc = pgzoo.Constrained(lambda x: (x[0] + x[1], [x @ x - 2]))
    >>> result = pgzoo.minimize(disc, [3.0, 0.0], budget=50)
    >>> pgzoo.plot.violation(result).figure.savefig("violation.png")
    """
    named = _named(results)
    if not _any_constrained(named):
        raise ValueError("no result has constraints, so there is no violation to draw")
    ax, lines = ax or _new_figure(5.5).add_subplot(), []
    for result in named.values():  # also those without constraints, so that the colours agree
        queries, values = result.trace.queries, result.trace.violations
        if values is None or not len(values):
            lines += ax.plot([], [])
        else:
            queries, values = np.append(queries, result.nfev), np.append(values, values[-1])
            lines += ax.step(
                queries, values, where="post", marker="o", markevery=[-1], clip_on=False
            )
    tolerance = max(result._findings.get("tolerance", 0.0) for result in named.values())
    if tolerance:
        ax.axhline(tolerance, color="0.3", linewidth=0.8, linestyle="--")
    ax.set_yscale("symlog", linthresh=tolerance or _NO_TOLERANCE)
    ax.yaxis.get_major_locator().set_params(numticks=_TICKS)  # type: ignore[call-arg]
    ax.autoscale_view()
    ax.set(xlabel="queries", ylabel="violation", xlim=(0, None))
    ax.set_ylim(0, max(ax.get_ylim()[1], _SPAN * tolerance))
    _tidy(ax, lines, named, "both")
    return ax


def residuals(fit: Result, *, against: Any = None, ax: Axes | None = None) -> Axes:
    """Draw a fit's residuals, to see whether they are scatter or a pattern that the model misses.

    Parameters
    ----------
    fit : Result
        From `least_squares`.
    against : array_like, optional
        A number for each residual, such as its time. By default its index.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        With a dot for each residual, or for each part of a complex one. Gaps are left out.

    Raises
    ------
    ValueError
        `fit` has no residuals, or `against` does not match them.

    Examples
    --------
    >>> fit = pgzoo.least_squares(lambda x: x - [1.0, 2.0, 4.0], [0.0], budget=20)
    >>> pgzoo.plot.residuals(fit).figure.savefig("residuals.png")
    """
    values = getattr(fit, "residuals", None)
    if values is None:
        raise ValueError("fit must be a result of least_squares that has residuals")
    places = np.arange(values.size) if against is None else _checks.as_array(against)
    if places.size != values.size:
        try:
            places = np.broadcast_to(places, values.shape)
        except ValueError:
            raise ValueError(
                f"against has shape {places.shape}, but the residuals have {values.shape}"
            ) from None
    ax = ax or _new_figure(5.5).add_subplot()
    parts = (
        {"real": values.real, "imaginary": values.imag}
        if values.dtype.kind == "c"
        else {"": values}
    )
    size = 4 if values.size < _CROWDED else 1
    dots = [
        ax.plot(places.ravel(), part.ravel(), "o", markersize=size)[0] for part in parts.values()
    ]
    ax.axhline(0, color="0.3", linewidth=0.8, zorder=1)
    ax.set(xlabel="index" if against is None else "", ylabel="residual")
    _tidy(ax, dots, parts, "y", whole=against is None)
    return ax


def spending(results: Result | Mapping[str, Result], *, ax: Axes | None = None) -> Axes:
    """Draw the queries that were spent on each purpose.

    Parameters
    ----------
    results : Result or dict of Result
        One run, or several by name.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        With bars for each result.

    Raises
    ------
    TypeError, ValueError
        `results` holds no result, or something else.

    Examples
    --------
    >>> valley = pgzoo.problems.f3(2)
    >>> result = pgzoo.minimize(valley, valley.x0, budget=100)
    >>> pgzoo.plot.spending(result).figure.savefig("spending.png")
    """
    named = _named(results)
    ax = ax or _new_figure(5.5).add_subplot()
    tallies = [result.ledger.by_purpose for result in named.values()]
    totals = {name: sum(each.get(name, 0) for each in tallies) for t in tallies for name in t}
    purposes = sorted(totals, key=totals.__getitem__, reverse=True)
    height = 0.8 / len(tallies)
    groups = []
    for index, tally in enumerate(tallies):
        places = np.arange(len(purposes)) - 0.4 + (index + 0.5) * height
        counts = [tally.get(purpose, 0) for purpose in purposes]
        groups.append(ax.barh(places, counts, height))
        ax.bar_label(groups[-1], [f"{n:,}" if n else "" for n in counts], padding=3, size="small")
    labels = [_PURPOSES.get(purpose, purpose) for purpose in purposes]
    ax.set_yticks(range(len(purposes)), labels, parse_math=False)
    ax.yaxis.set_inverted(True)
    ax.margins(x=0.15)
    ax.set_xlabel("queries")
    _tidy(ax, groups, named, "x")
    return ax


def summary(
    results: Result | Mapping[str, Result],
    *,
    minimum: float | None = None,
    figure: Figure | None = None,
) -> Figure:
    """Draw convergence, any violation, and spending, side by side.

    Variables that have names get a panel too.

    Parameters
    ----------
    results : Result or dict of Result
        One run, or several by name.
    minimum : float, optional
        The true optimum, if it is known. The gap to it is then drawn.
    figure : matplotlib.figure.Figure, optional
        Where to draw. By default a new one.

    Returns
    -------
    matplotlib.figure.Figure
        Save it with `.savefig(path)`.

    Raises
    ------
    TypeError, ValueError
        `results` holds no result, or something else.

    Examples
    --------
    >>> valley = pgzoo.problems.f3(2)
    >>> result = pgzoo.minimize(valley, valley.x0, budget=100)
    >>> pgzoo.plot.summary(result).savefig("summary.png")
    """
    named = _named(results)
    constrained, variables = _any_constrained(named), _plot_variables.have_names(named)
    count = 2 + constrained + variables
    figure = figure or _new_figure(2 + 4 * count)
    left, *middle, right = (figure.add_subplot(1, count, place + 1) for place in range(count))
    if constrained:
        violation(named, ax=middle[0]).set_title("Feasibility")
    if variables:
        _plot_variables.draw(middle[-1], named)
        middle[-1].set_title("Variables")
    convergence(named, minimum=minimum, ax=left).set_title("Convergence")
    spending(named, ax=right).set_title("Where the queries went")
    return figure


def _any_constrained(named: Mapping[str, Result]) -> bool:
    return any(result.trace.violations is not None for result in named.values())


def _mark_estimates(
    ax: Axes, lines: list[Any], named: Mapping[str, Result], optimum: float | None
) -> list[Any]:
    """Under noise the trace is luck, so the estimate of the value is drawn beside it."""
    drawn = []
    for line, result in zip(lines, named.values(), strict=True):
        if result.fun_error is not None:
            value = result.fun if optimum is None else abs(result.fun - optimum)
            ax.errorbar(result.nfev, value, result.fun_error, fmt="D", color=line.get_color())
            ax.annotate("estimate  ", (result.nfev, value), ha="right", va="center")
            drawn.append(np.array([value]))
    return drawn


def _mark_infeasible(ax: Axes, lines: list[Any], named: Mapping[str, Result]) -> None:
    """Cross the points of each curve that break the constraints."""
    crossed = False
    for line, result in zip(lines, named.values(), strict=True):
        if result.trace.violations is not None and len(result.trace):
            broken = np.flatnonzero(result.trace.violations > result._findings["tolerance"])
            ax.plot(*line.get_xydata()[broken].T, "x", color=line.get_color(), markersize=5)
            crossed |= bool(len(broken))
    if crossed:
        ax.set_title("crosses are infeasible", loc="right", size="x-small")


def _choose_scale(ax: Axes, curves: list[Array]) -> None:
    """A scale on which the start of a curve does not flatten its end."""
    values = np.concatenate(curves)
    sizes = np.abs(values[values != 0])
    if not len(sizes):
        return
    if values.min() >= 0:
        if sizes.max() / _SPAN > sizes.min():
            ax.set_yscale("log")
        return
    end = min(abs(curve[curve != 0][-1]) for curve in curves if curve.any())
    if sizes.max() / _SPAN > end:
        top = np.log10(sizes.max())
        power = np.floor(max(np.log10(end), top - _MOST_DECADES, -_MOST_DECADES))
        # The linear part grows with the decades, so that the labels around zero stay apart.
        if top > _MOST_DECADES:  # A penalty such as 1e308 leaves no room for a margin.
            ax.set_ymargin(0)
        ax.set_yscale("symlog", linthresh=10.0**power, linscale=max(1.0, (top - power) / 8))
        ax.yaxis.get_major_locator().set_params(numticks=_TICKS)  # type: ignore[call-arg]
        ax.autoscale_view()  # The margins were set on the linear scale.


def _named(results: Any) -> Mapping[str, Result]:
    named = results if isinstance(results, Mapping) else {"": results}
    if not named or not all(isinstance(result, Result) for result in named.values()):
        raise TypeError(
            f"results must be a Result or a dict of them, not {_checks.describe(results)}"
        )
    return named


def _new_figure(width: float) -> Figure:
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise ImportError("plots need matplotlib: pip install matplotlib") from error
    return pyplot.figure(figsize=(width, 3.8), layout="constrained")


def _tidy(
    ax: Axes, handles: list[Any], named: Mapping[str, Any], grid: Any, whole: bool = True
) -> None:
    ax.grid(axis=grid, alpha=0.3)
    ax.set_axisbelow(True)
    if whole:
        ax.locator_params(axis="x", integer=True, nbins=6)
    for side in ("top", "right"):
        ax.spines[side].set_visible(False)
    if list(named) != [""]:
        # Set afterwards, since matplotlib reads a leading _ and a pair of $ as instructions.
        legend = ax.legend(handles, ["name"] * len(handles), frameon=False)
        for text, name in zip(legend.get_texts(), named, strict=True):
            text.set(text=str(name), parse_math=False)
