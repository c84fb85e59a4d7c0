"""The numerical pieces of the composite engine, each against a reference."""

import numpy as np
import pytest
from scipy.optimize import lsq_linear

from pgzoo.methods.numerics.colouring import column_groups
from pgzoo.methods.numerics.covariance import spectrum
from pgzoo.methods.numerics.gauss_newton import DampedSystem, bounded_step
from pgzoo.methods.numerics.secant_model import SecantModel
from pgzoo.methods.numerics.trust_region_step import lowest_in_ball


@pytest.mark.parametrize("seed", range(8))
def test_gauss_newton_steps_in_a_ball_and_in_a_box(seed):
    rng = np.random.default_rng(seed)
    jacobian, residuals = rng.standard_normal((12, 6)), 3 * rng.standard_normal(12)
    gradient, none = residuals @ jacobian, np.zeros(6)
    step = DampedSystem(jacobian, none).step(gradient, 0.5)
    assert step == pytest.approx(lowest_in_ball(gradient, jacobian.T @ jacobian, 0.5), abs=0.02)
    limits = np.full(6, -0.4), np.full(6, 0.6)
    step, free, _ = bounded_step(jacobian, residuals, none, 1e3, limits)
    start, least = residuals @ residuals, 2 * lsq_linear(jacobian, -residuals, limits).cost
    assert np.array_equal(step, step.clip(*limits)) and np.isin(step[~free], (-0.4, 0.6)).all()
    assert np.sum((residuals + jacobian @ step) ** 2) - least <= 0.2 * (start - least)


def test_a_condition_number_that_cannot_be_squared():
    turn = np.array([[0.6, 0.8], [-0.8, 0.6]])
    jacobian = np.diag([1, 1e-9]) @ turn
    step = DampedSystem(jacobian, np.zeros(2)).step(np.array([0, 1e-9]) @ jacobian, 10)
    assert step == pytest.approx(-turn[1], abs=1e-5)


def test_short_secants_add_up_to_the_jacobian():
    rng = np.random.default_rng(0)
    truth, model = rng.standard_normal((3, 4)), SecantModel(np.zeros((3, 4)), np.eye(4))
    for step in 1e-5 * rng.standard_normal((4, 4)):
        model = model.corrected(step, np.ones(4), (truth - model.jacobian) @ step, True)
    assert model.jacobian == pytest.approx(truth, abs=1e-6)


def test_a_fresh_jacobian_takes_a_miss_for_curvature():
    fresh, step = SecantModel(np.array([[2.0]]), np.zeros((1, 1))), np.ones(1)
    assert fresh.corrected(step, step, step, False).jacobian == 2  # x**2, from 1 to 2
    assert fresh.corrected(step, step, step, True).jacobian == 3.5  # past the secant's 3


def test_a_sparse_row_changes_within_its_pattern():
    model, ones = SecantModel(np.zeros((4, 4)), np.eye(4)), np.ones(4)
    found = model.corrected(1e-3 * ones, ones, 1e-3 * ones, True, np.eye(4, dtype=bool))
    assert found.jacobian == pytest.approx(np.eye(4), abs=1e-3)


def test_a_shuffled_band_takes_as_many_groups_as_it_is_wide():
    band = np.abs(np.subtract.outer(np.arange(50), np.arange(50))) <= 2
    pattern = band[:, np.random.default_rng(0).permutation(50)]
    groups = column_groups(pattern)
    assert groups.max() == 4 and all(pattern[:, groups == g].sum(1).max() == 1 for g in range(5))


def test_a_covariance_leaves_out_what_is_undetermined():
    columns = np.random.default_rng(0).standard_normal((9, 3)) * [1e-6, 1, 1e6]
    errors = 1e-8 * np.linalg.norm(columns, axis=0)
    inverse = np.linalg.inv(columns.T @ columns)
    assert spectrum(columns, errors).covariance() == pytest.approx(inverse)
    twice = spectrum(columns[:, [0, 1, 2, 2]], errors[[0, 1, 2, 2]])
    assert twice.undetermined.tolist() == [False, False, True, True]
    assert twice.covariance().diagonal() == pytest.approx([*inverse.diagonal()[:2], np.inf, np.inf])
