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


def test_names_stay_text_and_an_empty_trace_is_drawn():
    names = [r"_cost $\oops$", "never finite"]
    curve, _ = drawn(dict(zip(names, [run(np.sum, 1), run(lambda x: np.nan)], strict=True)))
    assert [text.get_text() for text in curve.get_legend().get_texts()] == names
    assert drawn(run(lambda x: np.nan))[0].texts[0].get_text() == "no finite value"


def test_only_results_are_drawn():
    with pytest.raises(TypeError, match="Result"):
        plot.summary([1, 2])
