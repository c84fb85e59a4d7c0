"""The plots draw the result's own numbers."""

import io

import numpy as np
import pytest
from matplotlib.figure import Figure

import pgzoo
from pgzoo import plot


def run(f, budget=80):
    return pgzoo.minimize(f, np.ones(4), budget=budget, seed=0)


def drawn(results, **options):
    figure = plot.summary(results, figure=Figure(), **options)
    figure.savefig(io.BytesIO(), format="svg")
    return figure.axes


def test_curve_and_bars():
    result = run(lambda x: x @ x - 5)
    curve, bars = drawn(result)
    assert curve.get_yscale() == "linear"
    assert curve.lines[0].get_xydata()[[0, -1]].tolist() == [[1, -1], [result.nfev, result.fun]]
    widths = [bar.get_width() for bar in bars.patches]
    assert widths == sorted(result.ledger.by_purpose.values(), reverse=True)
    gap = plot.convergence(result, minimum=-5, ax=Figure().add_subplot())
    assert (gap.get_yscale(), gap.lines[0].get_ydata()[0]) == ("log", 4)


@pytest.mark.parametrize(
    ("entry", "f"),
    [
        (pgzoo.minimize, lambda x: 1e6 * (x @ x) - 5),
        (pgzoo.maximize, lambda x: 5 - 1e6 * (x @ x)),
        (pgzoo.maximize, lambda x: -1e-3 - 1e6 * (x @ x)),
    ],
)
def test_the_end_of_a_curve_shows_whatever_its_sign(entry, f):
    result = entry(f, np.ones(4), budget=80, seed=0)
    curve, _ = drawn(result)
    to_axes = curve.transData + curve.transAxes.inverted()
    start, near, end = to_axes.transform([(1, f(np.ones(4))), (1, 2 * result.fun), (1, result.fun)])
    assert curve.get_yscale() == "symlog"
    assert abs(start[1] - end[1]) > 0.85  # The curve fills the plot.
    assert abs(near[1] - end[1]) > 0.02  # On a linear scale, this is a millionth.


def test_a_huge_penalty_stays_on_the_plot():
    curve, _ = drawn(run(lambda x: 1e300 if (x == 1).all() else x @ x - 5))
    assert curve.get_ylim()[1] == pytest.approx(1e300)


def test_names_stay_text_and_an_empty_trace_is_drawn():
    names = [r"_cost $\oops$", "never finite"]
    curve, _ = drawn(dict(zip(names, [run(np.sum, 1), run(lambda x: np.nan)], strict=True)))
    assert [text.get_text() for text in curve.get_legend().get_texts()] == names
    assert drawn(run(lambda x: np.nan))[0].texts[0].get_text() == "no finite value"


def test_only_results_are_drawn():
    with pytest.raises(TypeError, match="Result"):
        plot.summary([1, 2])


def test_residuals_show_both_parts_and_leave_out_gaps():
    data = np.ma.masked_invalid([1 + 1j, np.nan, 3 - 1j])
    fit = pgzoo.least_squares(lambda x: x[0] - data, [0.0], budget=20)
    real, imaginary, _ = pgzoo.plot.residuals(fit, against=[10, 20, 30]).lines
    assert real.get_xydata()[::2] == pytest.approx(np.array([[10, 1], [30, -1]]), abs=1e-5)
    assert imaginary.get_xydata()[:, 1] == pytest.approx([-1, np.nan, 1], nan_ok=True)
    with pytest.raises(ValueError, match="against has shape"):
        pgzoo.plot.residuals(fit, against=[1, 2])
    with pytest.raises(ValueError, match="least_squares"):
        pgzoo.plot.residuals(pgzoo.minimize(lambda x: x[0] ** 2, [1.0], budget=2))


def test_constrained_runs_show_their_violation():
    disc = pgzoo.Constrained(lambda x: (x[0] + x[1], [x @ x - 2]))
    result = pgzoo.minimize(disc, [3.0, 0.0], budget=50, seed=0)
    value, violation = pgzoo.plot.summary(result).axes[:2]
    assert violation.lines[0].get_ydata()[[0, -1]].tolist() == [7, result.violation]
    assert len(value.lines[1].get_xdata()) == np.count_nonzero(result.trace.violations > 1e-6) > 0
    with pytest.raises(ValueError, match="no result has constraints"):
        pgzoo.plot.violation(pgzoo.minimize(lambda x: x[0] ** 2, [1.0], budget=2))


def test_a_random_run_is_drawn_with_its_estimate():
    f = pgzoo.Noisy(lambda x: x @ x, 1.0, seed=0)
    result = pgzoo.minimize(f, np.full(3, 2.0), budget=300, seed=0)
    ax = pgzoo.plot.convergence(result)
    assert "luckiest" in ax.get_ylabel() and ax.containers[0][0].get_ydata()[0] == result.fun
