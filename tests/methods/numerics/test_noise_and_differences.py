"""Noise estimates and finite differences, against known noise and known derivatives."""

import numpy as np
import pytest

from pgzoo.methods.numerics import differences
from pgzoo.methods.numerics.back_off import BackOff
from pgzoo.methods.numerics.noise import NODES, resolution, scatter, table_noise
from pgzoo.methods.numerics.vectors import median, norm, size_of, towards


def test_the_squared_scatter_is_unbiased_whatever_the_parabola():
    rng = np.random.default_rng(0)
    tables = 5 * NODES**2 - 40 * NODES + rng.normal(0, 0.1, (2000, len(NODES)))
    assert np.mean([scatter(table) ** 2 for table in tables]) == pytest.approx(0.01, rel=0.05)


def test_a_polynomial_has_no_scatter_at_its_own_degree():
    assert scatter(NODES**4, 4) < 1e-10 < 100 < scatter(NODES**4)


def test_failed_values_are_left_out_and_too_few_give_nan():
    assert scatter(np.where(NODES == 5, np.inf, NODES**2)) < 1e-12
    assert np.isnan(scatter(NODES[:3]))


@pytest.mark.parametrize(
    ("value", "place"),
    [(1.234567, 1e-6), (3.0, 1), (1200.0, 100), (float(np.float32(1.1)), 2**-23)],
)
def test_the_last_digit_s_place(value, place):
    assert resolution(value) == pytest.approx(place)


def test_printed_values_have_the_noise_of_their_rounding_even_on_a_line():
    assert table_noise(1.0, 0.125 * NODES[:4]) == pytest.approx(0.3 * 0.125)


def test_the_balanced_step_has_the_least_error():
    noise, curvature = 1e-6, np.array([50.0])
    best = differences.balanced_steps(noise, curvature, differences.FORWARD_SIGNAL, 0.0)
    steps = best * np.geomspace(0.1, 10, 41)
    assert np.argmin(differences.forward_errors(noise, curvature, steps)) == 20
    drawn = np.random.default_rng(0).normal(0, noise, (2, 20_000))
    found = (25 * best**2 + drawn[0] - drawn[1]) / best
    expected = differences.forward_errors(noise, curvature, best)[0]
    assert np.sqrt(np.mean(found**2)) == pytest.approx(expected, rel=0.02)


def test_three_points_give_a_parabola_s_derivatives_from_either_stencil():
    steps = np.array([[0.1, 0.1], [-0.1, 0.2]])
    slopes, curvatures = differences.three_point(steps, 3 * steps + 2 * steps**2)
    np.testing.assert_allclose([slopes, curvatures], [[3, 3], [4, 4]])


def test_the_vertex_of_a_parabola_and_of_none():
    assert differences.vertex((0, 8), (1, 2), (5, 18)) == pytest.approx((2, 2))
    assert differences.vertex((0, 0), (1, 1), (2, 1)) == (np.inf, 0)


@pytest.mark.parametrize("unit", [1e-300, 1, 1e300])
def test_a_norm_neither_overflows_nor_vanishes(unit):
    with np.errstate(all="ignore"):
        assert norm(unit * np.array([3.0, 4])) == pytest.approx(5 * unit, abs=0)
        assert size_of(unit * np.array([3.0, 4])) == pytest.approx(max(1, 5 * unit))


def test_a_back_off_doubles_its_pauses_after_the_grace_and_a_success_ends_them():
    back_off, tries = BackOff(grace=1), []
    for turn in range(50):
        tries += [turn] * back_off.due
        back_off = back_off.tried(False) if back_off.due else back_off.waited()
    assert tries == [0, 1, 3, 7, 15, 31, 48] and back_off.tried(True).due


@pytest.mark.parametrize("count", [1, 2, 7, 8])
def test_the_median_is_numpy_s(count):
    values = np.random.default_rng(count).standard_normal(count)
    assert median(values) == np.median(values)


def test_a_point_between_two_long_vectors():
    x, goal = np.random.default_rng(0).standard_normal((2, 40_000))
    assert np.array_equal(towards(x, goal, 0.3), x + 0.3 * (goal - x))
