"""The line search alone, on functions of one variable."""

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

from pgzoo.methods.numerics.descent import answer
from pgzoo.methods.numerics.domain import Domain
from pgzoo.methods.numerics.line_search import MOST_TRIALS, LineSearch
from pgzoo.methods.numerics.path import Path


def search(f, slope, t, tolerance=1e-6, **settings):
    trials = []
    running = LineSearch(f(0.0), **settings).run(slope, t, tolerance)
    return answer(running, lambda t: trials.append(t) or f(t)), trials


def test_a_parabola_takes_two_trials_with_its_slope_and_three_without():
    for slope, count in ((-6.0, 2), (None, 3)):
        step, trials = search(lambda t: (t - 3) ** 2, slope, 1.0)
        assert step == pytest.approx((3, 0, 9)) and len(trials) == count


@pytest.mark.parametrize("t", [1e-6, 1e-2, 1, 4])
@pytest.mark.parametrize("slope", [-4.0, None])
def test_it_finds_what_brent_s_method_does_from_any_first_trial(t, slope):
    def f(t):
        return np.exp(t) - 5 * t

    best = minimize_scalar(f)
    step, trials = search(f, slope, t)
    assert step.gain > 0.99 * (f(0) - best.fun) and len(trials) <= MOST_TRIALS


def test_without_a_slope_it_may_go_backwards():
    assert search(lambda t: (t + 2) ** 2, None, 1.0)[0].t == pytest.approx(-2)


def test_it_stays_if_the_slope_was_wrong():
    step, trials = search(lambda t: t, -1.0, 1.0)
    assert step == (0, 0, 0) and len(trials) < 6
    assert search(lambda t: t, 1.0, 1.0) == ((0, 0, 0), [])


def test_it_closes_in_on_a_region_without_values():
    step, _ = search(lambda t: -t if t < 5 else np.nan, -1.0, 1.0)
    assert 3.5 < step.t < 5


def test_it_keeps_to_its_limits():
    step, trials = search(lambda t: -t, -1.0, 100.0, boldest=2.0, farthest=50.0)
    assert trials[0] == 2 and step.t == max(trials) == 50


def test_a_decrease_that_noise_hides_is_found_by_a_wide_parabola():
    rng = np.random.default_rng(0)

    def f(t):
        return (t - 1) ** 2 + rng.normal()

    ends = [search(f, -2.0, 1.0, noise=1.0)[0].t for _ in range(50)]
    assert np.median(np.abs(np.subtract(ends, 1))) < 0.1


def test_a_batch_is_filled_with_distinct_trials():
    first = next(LineSearch(0.0, batch=8).run(-1.0, 1.0, 0.1))
    assert len(set(first)) == 8 and first[0] == 1


def test_a_path_bends_at_the_box():
    path = Path(Domain(box=(-np.ones(2), np.ones(2))), np.zeros(2), np.array([1.0, 0.25]))
    assert path.at(2).tolist() == [1, 0.5] and path.is_bent(2) and not path.is_bent(1)
