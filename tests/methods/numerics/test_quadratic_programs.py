"""Curvatures of many outputs, and the programs that constrained steps solve."""

import numpy as np
import pytest
from scipy.optimize import minimize

from pgzoo.methods.numerics.curvatures import Curvatures
from pgzoo.methods.numerics.model_problem import ModelProblem
from pgzoo.methods.numerics.quadratic_program import Cuts, convexified, solve_program

RNG = np.random.default_rng(0)
UNITS, BOX = np.geomspace(0.1, 10, 12), (-np.ones(2), np.ones(2))


def test_a_secant_is_matched_and_a_separable_output_is_learnt_at_once():
    half = RNG.standard_normal((12, 12))
    hessians = np.array([np.diag(RNG.uniform(1, 3, 12)), half + half.T]) / np.outer(UNITS, UNITS)
    move = UNITS * np.geomspace(0.03, 1, 12) * RNG.choice([-1, 1], 12)
    found = Curvatures.zeros(2, 12).with_slopes(move, UNITS, hessians @ move, np.ones((2, 12)))
    assert found.times(move) == pytest.approx(hessians @ move)
    assert found.diagonals()[0] == pytest.approx(hessians[0].diagonal(), rel=0.3)
    weights, other = np.array([2.0, -1.0]), RNG.standard_normal(12)
    assert found.combined(weights) @ other == pytest.approx(weights @ found.times(other))


def test_a_value_is_matched_within_the_output_s_own_variables():
    move, weights = RNG.standard_normal(12), np.arange(12)[None] < 3
    found = Curvatures.zeros(1, 12).with_values(move, UNITS, np.array([0.7]), weights)
    assert found.times(move) @ move / 2 == pytest.approx([0.7]) and not found.diagonal[0, 3:].any()


def test_memory_is_bounded():
    found = Curvatures.zeros(3, 12)
    for _ in range(40):
        found = found.with_slopes(
            RNG.normal(size=12), UNITS, RNG.normal(size=(3, 12)), np.ones((3, 12))
        )
    assert len(found.left) == 20


def test_convexifying_keeps_the_curvature_along_the_constraints():
    found = convexified(np.array([[2.0, 0], [0, -5]]), np.array([[0.0, 1]]), np.ones(2), 1.0)
    assert found[0, 0] == pytest.approx(2) and np.linalg.eigvalsh(found)[0] > 0


def test_a_program_with_an_equality_twice_and_one_that_is_inconsistent():
    slopes = np.array([[1.0, 0], [1, 1], [1, 1]])
    found = solve_program(np.eye(2), np.array([0, -0.4, -0.4]), slopes, 2, BOX)
    assert found.consistent and found.step == pytest.approx([-0.3, 0.7])
    assert found.multipliers[1:].sum() == pytest.approx(-0.7)
    found = solve_program(np.eye(2), np.array([0, -0.4, 0.2]), slopes, 2, BOX)
    assert not found.consistent and found.step.sum() == pytest.approx(0.1)


def test_cuts_make_a_kink():
    cuts = Cuts(np.array([0]), np.array([-0.5]), np.array([[-1.0, 0]]))
    found = solve_program(1e-3 * np.eye(2), np.zeros(1), np.array([[1.0, 0]]), 0, BOX, cuts)
    assert found.step == pytest.approx([-0.25, 0])


@pytest.mark.parametrize("seed", range(5))
def test_the_model_problem_against_slsqp(seed):
    rng, ones = np.random.default_rng(seed), np.ones(6)
    bends = Curvatures(rng.uniform(0.2, 1, (5, 6)), np.zeros((0, 5, 6)), np.zeros((0, 5, 6)))
    values = np.append([0, 0.05], -rng.uniform(0, 0.3, 3))
    problem = ModelProblem(values, rng.normal(size=(5, 6)) / 2, bends, ones, np.ones(5), 0)
    step = problem.solve((-0.5 * ones, ones), np.eye(5)[0], True).step
    limits = {"type": "ineq", "fun": lambda s: -problem.at(s)[0][1:]}
    theirs = minimize(
        lambda s: problem.at(s)[0][0],
        0 * ones,
        bounds=[(-0.5, 1)] * 6,
        constraints=limits,
        tol=1e-12,
    )
    assert step == pytest.approx(theirs.x, abs=1e-4)


@pytest.mark.parametrize("length", [0.0, 1e-4])
def test_differences_from_opposite_sides_show_the_diagonal(length):
    diagonal, across, move = np.linspace(1, 3, 12)[None] / UNITS**2, 0.1 * UNITS, length * UNITS
    misses, weights = diagonal * (move + across), np.ones((1, 12))
    found = Curvatures.zeros(1, 12).with_slopes(move, UNITS, misses, weights, across)
    assert found.diagonals() == pytest.approx(diagonal, rel=0.01)
