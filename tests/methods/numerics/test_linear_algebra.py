"""Quasi-Newton memory, the band, Lanczos and the subspace model, against SciPy."""

import numpy as np
import pytest
import scipy.linalg
from scipy.optimize import LbfgsInvHessProduct

from pgzoo.methods.numerics.banded import banded_solvers
from pgzoo.methods.numerics.lanczos import ritz_pairs
from pgzoo.methods.numerics.quasi_newton import Memory
from pgzoo.methods.numerics.subspace import best_combination, hessian_from_midpoints

D = 30


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def dense(rng, d=D):
    root = rng.standard_normal((d, d))
    return root @ root.T + np.eye(d)


def remembering(hessian, steps, most=100):
    memory = Memory(most)
    for step in steps:
        memory = memory.with_pair(step, hessian @ step)
    return memory


def test_the_two_loop_recursion_is_scipy_s(rng):
    hessian, steps, gradient = dense(rng), rng.standard_normal((7, D)), rng.standard_normal(D)
    theirs = LbfgsInvHessProduct(steps, steps @ hessian) @ gradient
    ours = remembering(hessian, steps).step(gradient, start=lambda vector: vector)
    np.testing.assert_allclose(ours, -theirs)


@pytest.mark.parametrize("start", [None, np.linspace(1, 9, D)])
def test_the_last_secant_equation_holds(start, rng):
    hessian, steps = dense(rng), rng.standard_normal((7, D))
    step = remembering(hessian, steps).step(hessian @ steps[-1], start=start)
    np.testing.assert_allclose(step, -steps[-1])


def test_held_variables_do_not_move(rng):
    free, gradient = np.arange(D) > 3, rng.standard_normal(D)
    step = remembering(dense(rng), rng.standard_normal((7, D))).step(gradient, free)
    assert not step[~free].any() and step @ gradient < 0


def test_the_memory_is_limited_and_refuses_negative_curvature(rng):
    memory = remembering(np.eye(D), rng.standard_normal((9, D)), most=5)
    assert len(memory.steps) == 5 and memory.with_pair(np.ones(D), -np.ones(D)) is memory


def test_a_diagonal_hessian_is_recovered(rng):
    diagonal = np.geomspace(1, 1e6, D)
    memory = remembering(np.diag(diagonal), rng.standard_normal((3, D)))
    np.testing.assert_allclose(memory.diagonal(), diagonal)


@pytest.mark.parametrize("row", [[2.1, -1], [6.5, -4, 1]])
def test_a_banded_hessian_is_recovered_and_solved(row, rng):
    hessian = scipy.linalg.toeplitz(np.pad(row, (0, D - len(row))))
    gradient, free = rng.standard_normal(D), np.arange(D) % 7 > 0
    steps = rng.standard_normal((9, D)).cumsum(axis=1) if row[2:] else rng.standard_normal((9, D))
    memory = remembering(hessian, steps)
    (solve,) = banded_solvers(memory, None)
    np.testing.assert_allclose(solve(gradient), scipy.linalg.solve(hessian, gradient), atol=1e-3)
    (solve,) = banded_solvers(memory, free)
    reduced = scipy.linalg.solve(hessian[np.ix_(free, free)], gradient[free])
    np.testing.assert_allclose(solve(gradient * free)[free], reduced, atol=1e-3)


def test_a_dense_hessian_has_no_band(rng):
    assert not banded_solvers(remembering(dense(rng), rng.standard_normal((9, D))), None)


def test_an_indefinite_band_still_gives_a_way_down(rng):
    hessian = scipy.linalg.toeplitz(np.pad([1.5, -1], (0, D - 2)))
    (solve,) = banded_solvers(remembering(hessian, rng.standard_normal((9, D))), None)
    assert np.linalg.eigvalsh([solve(axis) for axis in np.eye(D)]).min() > 0


def test_lanczos_is_exact_with_d_products_and_finds_the_largest_with_fewer(rng):
    rotation, spectrum = np.linalg.qr(dense(rng))[0], np.geomspace(1e4, 1, D)
    spectrum[5:9] = spectrum[5]  # which breaks the recurrence down
    hessian = rotation * spectrum @ rotation.T
    sizes, rows = ritz_pairs(hessian.dot, lambda: rng.standard_normal(D), D, D)
    np.testing.assert_allclose(sizes, scipy.linalg.eigvalsh(hessian)[::-1])
    sizes, rows = ritz_pairs(hessian.dot, lambda: rng.standard_normal(D), D, 12)
    np.testing.assert_allclose(sizes[:3], spectrum[:3], rtol=1e-4)
    np.testing.assert_allclose(rows @ hessian @ rows.T, np.diag(sizes), atol=1e-8)


def test_midpoints_give_a_quadratic_s_hessian_and_its_minimum(rng):
    hessian, slopes = dense(rng, 3) + 3 * np.eye(3), -np.array([1.0, 1.2, 0.9])
    middles = (np.eye(3)[:, None] + np.eye(3)) / 2
    rises = middles @ slopes + np.sum(middles @ hessian * middles, axis=2) / 2
    np.testing.assert_allclose(hessian_from_midpoints(slopes, rises), hessian)
    weights, gains = best_combination(slopes, hessian, 0.0)
    np.testing.assert_allclose(weights, scipy.linalg.solve(hessian, -slopes))
    np.testing.assert_allclose(gains, slopes**2 / np.diag(hessian) / 2)


def test_parallel_steps_are_not_combined():
    weights, _ = best_combination(-np.array([1.0, 1.01]), np.ones((2, 2)) + 1e-4 * np.eye(2), 0.0)
    assert weights == pytest.approx([0, 1.01], rel=1e-3)
