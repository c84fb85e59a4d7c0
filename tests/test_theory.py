"""The formulas of `pgzoo.theory`, against worked examples, simulation and SciPy."""

import math

import numpy as np
import pytest

import pgzoo
from pgzoo import problems, theory
from pgzoo.theory import Guarantee

CONSTANTS = {"d": 101, "lipschitz": 2, "radius": 3, "initial_gap": 5, "strong_convexity": 0.1}
RGF = pgzoo.RGF(q=10, lipschitz=2)


def promise(method=RGF, **changes):
    return Guarantee(method, **(CONSTANTS | changes))


def test_the_difference_error_is_reached_on_a_quadratic():
    problem = problems.f2(3)
    (slope,) = pgzoo.FiniteDifference(problem, step=0.01).derivatives(problem.x0, np.eye(3)[2:])
    assert slope == pytest.approx(theory.difference_error(problem.lipschitz, 0.01))


def test_the_best_step_has_the_least_error():
    step = theory.best_step(4, 1e-6)
    errors = [theory.difference_error(4, step * factor, 1e-6) for factor in (0.9, 1, 1.1)]
    assert errors[0] > errors[1] < errors[2]
    assert errors[1] == pytest.approx(4e-3)


def test_one_estimate():
    assert theory.expected_quality(100, 10) == 0.1
    assert theory.expected_quality(101, 10, 0.5) == pytest.approx(0.55)
    assert theory.expected_quality(103, 10, 0.0, priors=3) == pytest.approx(0.1)
    assert theory.second_moment(101, 10, 0.5) == pytest.approx(5.5)
    assert theory.theta(100, 10) == pytest.approx(0.01)
    assert theory.theta(101, 10, 0.5) == pytest.approx(0.1)
    assert theory.theta(101, 10, 1.0) == 1


def test_history_quality_follows_its_recurrence():
    quality = 0.0
    for iterations in range(1, 20):
        quality = theory.expected_quality(101, 10, 0.75**2 * quality)
        assert theory.history_quality(101, 10, 0.25, iterations) == pytest.approx(quality)


def test_the_failure_probability_is_that_of_its_definition():
    """C.3 prints 7.5e-4 for this case, which its own definition does not give."""
    rng = np.random.default_rng(0)
    sampled, rest = rng.chisquare([[50], [1949]], (2, 10**6))
    share = np.mean(sampled / (sampled + rest) < 50 / (2 * 1999))
    assert theory.failure_probability(2000, 50) == pytest.approx(share, abs=4 * share**0.5 / 1000)
    assert theory.failure_probability(11, 10) == 0


@pytest.mark.parametrize(("d", "q"), [(3, 1), (12, 10), (40, 6), (2000, 100), (10**6, 1000)])
def test_failure_probabilities_are_scipys(d, q):
    betainc = pytest.importorskip("scipy.special").betainc
    expected = betainc(q / 2, (d - 1 - q) / 2, q / (2 * (d - 1)))
    assert theory.failure_probability(d, q) == pytest.approx(expected, rel=1e-7, abs=0)


def test_the_bounds_are_the_theorems():
    effective = 2 / (1 - (1 - 2 / 8) ** 2)  # the paper's L'
    assert promise(pgzoo.HistoryPRGF(q=10, lipschitz=8)).bounds(60) == pytest.approx(
        {
            "Theorem 1": 2 * effective * 9 / (0.1 * 61),
            "Theorem 2": 5 * math.exp(-0.1 / effective * 0.1 * 60),
            "Theorem 3": 5.2 * 2 * 2 * 10.1 * 9 / (60 - 11 + 1),
            "Theorem 4": 2 * 5 * math.exp(-0.1 * 10 / 101 * 0.05 * 60),
        }
    )
    guided = promise(pgzoo.PRGF(q=10, lipschitz=2), prior_quality=0.5)
    assert guided.bounds(9)["Theorem 1"] == pytest.approx(2 * 2 * 9 / (0.55 * 10))
    root = math.sqrt(10**2 / (8 * 101**2))
    assert promise(pgzoo.ARS(q=10, lipschitz=8, strong_convexity=0.1)).bounds(60) == pytest.approx(
        {
            "Theorem 5": (5 + 4 * 9) / (1 + math.sqrt(8) / 2 * 60 * root) ** 2,
            "C.6": (5 + 4 * 9) * math.exp(-math.sqrt(0.1) * 60 * root),
        }
    )
    long_memory = promise(pgzoo.HistoryPRGF(q=10, lipschitz=2, memory=50))
    assert long_memory.bounds(9)["Theorem 1"] == pytest.approx(2 * 2 * 9 / (0.1 * 10))
    assert promise(initial_gap=None).gap(0) == 9


@pytest.mark.parametrize(
    ("options", "iterations", "changes", "missing"),
    [
        ({}, 11, {}, {"Theorem 3", "Theorem 4"}),
        ({}, 50, {}, {"Theorem 4"}),
        ({}, 51, {}, set()),
        ({"lipschitz": 21}, 99, {}, {"Theorem 3", "Theorem 4"}),
        ({"memory": 2}, 99, {}, {"Theorem 3", "Theorem 4"}),
        ({"q": 1}, 99, {"d": 3}, {"Theorem 3", "Theorem 4"}),
        ({"q": 50}, 99, {"strong_convexity": 2}, {"Theorem 4"}),
    ],
)
def test_a_theorem_is_left_out_beyond_its_conditions(options, iterations, changes, missing):
    method = pgzoo.HistoryPRGF(**({"q": 10, "lipschitz": 2} | options))
    found = promise(method, **changes).bounds(iterations)
    assert {f"Theorem {n}" for n in range(1, 5)} - set(found) == missing


@pytest.mark.parametrize("kind", [pgzoo.RGF, pgzoo.HistoryPRGF, pgzoo.ARS])
@pytest.mark.parametrize("derivatives", [False, True])
def test_the_queries_are_the_fewest_that_guarantee_the_gap_and_do_reach_it(kind, derivatives):
    problem, method = problems.f2(12), kind(q=3, lipschitz=2)
    sure = Guarantee(method, 12, 2, problem.radius, problem.initial_gap, problem.strong_convexity)
    iterations = sure.iterations(0.1)
    assert sure.gap(iterations) <= 0.1 < sure.gap(iterations - 1)
    assert sure.iterations(1.0, confidence=0.9) == iterations
    assert sure.iterations(1e9) == 0
    budget = sure.queries(0.1, derivatives=derivatives)
    oracle = problem.exact if derivatives else pgzoo.FiniteDifference(problem, step=1e-7)
    result = pgzoo.minimize(oracle, problem.x0, method=method, budget=budget, seed=0)
    assert (result.nit, result.nfev) == (iterations, budget)
    assert problem(result.iterate) <= 0.1


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: theory.difference_error(1, 0), "step must be"),
        (lambda: theory.best_step(0, 1), "lipschitz must be"),
        (lambda: theory.expected_quality(10, 10, 0.5), "more directions than d=10"),
        (lambda: theory.theta(10, 2, 1.5), "prior_quality must be from 0 to 1"),
        (lambda: theory.history_quality(10, 2, 25, 1), "ratio must be from 0 to 1"),
        (lambda: theory.failure_probability(10, 0), "q must be"),
        (lambda: promise("rgf"), "must be an object"),
        (lambda: promise(pgzoo.RGF()), "must be given"),
        (lambda: promise(pgzoo.RGF(lipschitz=1)), "at least the true 2"),
        (lambda: promise(pgzoo.RGF(lipschitz=2, directions="signs")), "sphere"),
        (lambda: promise(pgzoo.PARS(lipschitz=2)), "no theorem covers this PARS"),
        (lambda: promise(pgzoo.HistoryPARS(lipschitz=2)), "no theorem covers this HistoryPARS"),
        (lambda: promise(pgzoo.ARS(lipschitz=2, restart=True)), "restart"),
        (lambda: promise(pgzoo.ARS(lipschitz=2, strong_convexity=1)), "cannot exceed the problem"),
        (lambda: promise(pgzoo.PARS(lipschitz=2, theta="verified")).queries(1), "random number"),
        (lambda: promise(d=5), "q=10 is more than"),
        (lambda: promise(radius=None), "radius must be"),
        (lambda: promise(strong_convexity=3), "cannot exceed"),
        (lambda: promise(prior_quality=0.5), "is for PRGF"),
        (lambda: promise().gap(-1), "iterations must be"),
        (lambda: promise().queries(0), "gap must be"),
        (lambda: promise().queries(1, confidence=95), "between 0 and 1"),
        (lambda: promise(strong_convexity=0).queries(1e-300), "too small"),
    ],
)
def test_bad_arguments_are_named(call, words):
    with pytest.raises((TypeError, ValueError), match=words):
        call()
