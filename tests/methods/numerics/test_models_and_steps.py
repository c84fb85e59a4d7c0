"""Quadratic models, trust-region steps, active sets and projected L-BFGS, against SciPy."""

import numpy as np
import pytest
import scipy.optimize
from auto_support import Bowl

import pgzoo
from pgzoo.kernels._region import fit
from pgzoo.methods.numerics.active_set import ActiveSet
from pgzoo.methods.numerics.descent import descend
from pgzoo.methods.numerics.differences import five_point
from pgzoo.methods.numerics.domain import Domain
from pgzoo.methods.numerics.quadratic_model import regress
from pgzoo.methods.numerics.quasi_newton import bfgs_update
from pgzoo.methods.numerics.trust_region_step import lowest_in_ball, lowest_in_region

BOX = Domain(box=(np.zeros(3), np.ones(3)))


@pytest.fixture(autouse=True)
def quiet():
    with np.errstate(all="ignore"):  # as inside a run
        yield


def quadratic(seed, d=4):
    rng = np.random.default_rng(seed)
    gradient, hessian = rng.standard_normal(d), rng.standard_normal((d, d))
    hessian = hessian + hessian.T + seed % 3 * 4 * np.eye(d)
    return gradient, hessian, lambda u: u @ gradient + u @ hessian @ u / 2


def test_enough_points_determine_a_quadratic():
    gradient, hessian, f = quadratic(0)
    offsets = np.random.default_rng(1).standard_normal((14, 4))
    model = fit(offsets, np.array([f(u) for u in offsets]), [np.zeros((4, 4))], 0.0)
    np.testing.assert_allclose(model.gradient, gradient, atol=1e-4)
    np.testing.assert_allclose(model.hessian, hessian, atol=1e-4)


def test_with_fewer_the_guess_that_needs_the_least_change_is_taken():
    gradient, hessian, f = quadratic(0)
    offsets = np.random.default_rng(1).standard_normal((7, 4))
    model = fit(offsets, np.array([f(u) for u in offsets]), [np.eye(4), hessian], 0.005)
    np.testing.assert_allclose([model.gradient, *model.hessian], [gradient, *hessian], atol=1e-6)


def test_points_near_a_line_leave_the_gradient_across_it_unknown():
    offsets = np.array([[1, 0], [-1, 0.01], [0.5, 0.01]])
    variances = np.diag(fit(offsets, np.ones(3), [np.zeros((2, 2))], 0.005).covariance)
    assert variances[1] > 1000 * variances[0] > 0


@pytest.mark.parametrize("seed", range(9))
def test_the_step_is_as_low_as_slsqp_s_best(seed):
    gradient, hessian, f = quadratic(seed)
    ball = {"type": "ineq", "fun": lambda u: 0.25 - u @ u}
    starts = np.random.default_rng(0).standard_normal((6, 4)) / 4
    theirs = min(scipy.optimize.minimize(f, u, constraints=ball).fun for u in starts)
    step = lowest_in_ball(gradient, hessian, 0.5)
    assert f(step) <= theirs + 1e-6 and np.linalg.norm(step) <= 0.505


def test_the_hard_case_steps_along_the_negative_curvature():
    step = lowest_in_ball(np.array([0.0, 1.0]), np.diag([-1.0, 3.0]), 2.0)
    np.testing.assert_allclose([abs(step[0]), step[1]], [63**0.5 / 4, -1 / 4])
    assert abs(lowest_in_ball(np.zeros(2), np.diag([2.0, -1.0]), 3.0)).tolist() == [0, 3]


def test_a_bound_on_the_way_is_held():
    limits = np.array([-9.0, -0.2]), np.array([9.0, 9.0])
    step = lowest_in_region(np.ones(2), np.zeros((2, 2)), np.diag([1.0, 2.0]), limits)
    np.testing.assert_allclose(step, [-(0.99**0.5), -0.1], rtol=0.01)


def test_offsets_turn_round_or_shrink_to_stay_in_the_box():
    x = np.array([0.5, 0.875, 0.25])
    assert BOX.inward(x, np.array([0.25, 0.25, -2])).tolist() == [0.25, -0.25, 0.75]
    assert BOX.room(x, np.eye(3)).tolist() == [0.5, 0.125, 0.75]
    assert BOX.fitting(x, np.eye(3), np.full(3, 0.5)).tolist() == [0.5, -0.5, 0.5]


def test_a_bound_is_active_only_if_the_gradient_presses_on_it():
    active = ActiveSet(BOX, np.array([0.0, 0.0, 0.5]), np.array([2.0, -3.0, 4.0]))
    assert active.held.tolist() == [True, False, False] and active.size == 5
    assert active.feasible_part(-np.ones(3)).tolist() == [0, 0, -1]


def test_on_a_sphere_the_tangent_part_of_the_gradient_is_left():
    active = ActiveSet(Domain(project=pgzoo.Ball(0, 1)), np.eye(2)[0], np.array([-5.0, 2.0]))
    np.testing.assert_allclose(active.gradient, [0, 2], atol=1e-4)
    assert active.pushed_outward(np.array([0, -0.1]))[0] > 0


@pytest.mark.parametrize("side", [0.45, np.inf])
def test_descent_reaches_the_bounded_least_squares_solution(side):
    bowl = Bowl(20, 1000)
    bowl.value = bowl
    best = scipy.optimize.lsq_linear(bowl.root, bowl.root @ bowl.centre, (-side, side), "bvls").x
    domain = Domain(box=(np.full(20, -side), np.full(20, side)))
    np.testing.assert_allclose(descend(bowl, bowl.x0, domain, 1e3, 1e-14, 500), best, atol=1e-5)
    assert 0.5 <= np.linalg.norm(descend(bowl, bowl.x0, domain, 0.5, 0.0, 500)) <= 1


def test_a_regression_recovers_a_quadratic_and_the_noise_about_it():
    rng = np.random.default_rng(0)
    offsets, gradient = rng.uniform(-1, 1, (2000, 3)), np.array([1.0, -2.0, 0.5])
    hessian = np.array([[4.0, 1.0, 0.0], [1.0, 3.0, -1.0], [0.0, -1.0, 2.0]])
    values = 7 + offsets @ gradient + np.sum(offsets @ hessian * offsets, axis=1) / 2
    found = regress(offsets, values + 0.01 * rng.standard_normal(2000), np.ones(2000))
    for part, true in zip(found[:3], (7, gradient, hessian), strict=True):
        np.testing.assert_allclose(part, true, atol=5e-3)
    assert found[3] == pytest.approx(0.01, rel=0.1)


def test_a_bfgs_update_meets_the_secant_equation_and_skips_negative_curvature():
    step, change = np.array([1.0, 2.0, -1.0]), np.array([2.0, 1.0, 0.5])
    for inverse in (np.zeros((0, 0)), np.diag([1.0, 2.0, 3.0])):
        updated = bfgs_update(inverse, step, change)
        np.testing.assert_allclose(updated @ change, step)
        assert np.linalg.eigvalsh(updated)[0] > 0
        assert bfgs_update(inverse, step, -change) is inverse


def test_five_points_give_a_quartic_s_slope_and_curvature():
    steps = np.array([[1.0, -0.7, 0.3, -0.2]])
    slopes, curvatures = five_point(steps, 2 * steps + 3 * steps**2 - steps**3 + 5 * steps**4)
    np.testing.assert_allclose([slopes[0], curvatures[0]], [2, 6])
