"""The test functions against the paper's formulas, and their constants against their Hessians."""

import pickle

import numpy as np
import pytest

import pgzoo
from pgzoo.problems import biased_prior, f1, f2, f3, f4

EVERY = [(make, d) for make in (f1, f2, f3, f4) for d in (1, 2, 9) if (make, d) != (f3, 1)]


def hessian(problem, x):
    return (problem.gradient(x + 1e-6 * np.eye(problem.d)) - problem.gradient(x)) / 1e-6


def test_values_at_simple_points():
    x = [1, 2, 4]
    assert f1(3)(x) == 0.5 + 0.5 * (1 + 4) + 8 - 1
    assert f2(3)(x) == pytest.approx((1 + 8 + 48) / 3)
    assert f3(3)(x) == 100 + 0 + 0 + 1
    assert f4(3)(x) == pytest.approx(19**0.5 - 0.5)
    assert f4(3)([0, 0, 0.5]) == 0.125
    gaps = [make(256).initial_gap for make in (f1, f2, f3, f4)]
    assert gaps == pytest.approx([128 / 257, 256, 255, 4.5])


@pytest.mark.parametrize(("make", "d"), EVERY)
@pytest.mark.parametrize("size", [0.1, 3.0])
def test_gradients_and_batches_agree_with_single_values(make, d, size):
    problem = make(d)
    points = size * np.random.default_rng(d).standard_normal((4, d))
    assert np.allclose(problem.values(points), [problem(x) for x in points])
    complex_step = pgzoo.FiniteDifference(problem, scheme="complex")
    for x, gradient in zip(points, problem.gradient(points), strict=True):
        assert isinstance(problem(x), float)
        assert np.allclose(gradient, complex_step.derivatives(x, np.eye(d)), rtol=1e-12)
        assert np.allclose(gradient, problem.exact.derivatives(x, np.eye(d)), rtol=1e-12)


@pytest.mark.parametrize(("make", "d"), EVERY)
def test_the_minimiser_is_stationary_and_has_the_minimum(make, d):
    problem = make(d)
    assert np.allclose(problem.gradient(problem.minimizer), 0)
    assert problem.gap([problem.x0, problem.minimizer]) == pytest.approx([1, 0], abs=1e-14)


@pytest.mark.parametrize("make", [f1, f2, f4])
def test_the_constants_are_true_and_tight(make):
    problem = make(40)
    curvatures, axes = np.linalg.eigh(hessian(problem, problem.minimizer))
    far = np.linalg.eigvalsh(hessian(problem, problem.x0))
    assert 0.99 * problem.lipschitz < max(curvatures[-1], far[-1]) < problem.lipschitz + 1e-6
    assert min(curvatures[0], far[0]) == pytest.approx(problem.strong_convexity, abs=1e-6)
    assert problem.gap(problem.minimizer + problem.radius * axes[:, 0]) == pytest.approx(1)


def test_the_biased_prior_has_the_papers_parts():
    problem = f2(256)
    bias = np.random.RandomState(0).standard_normal(256)
    mean = np.eye(256)[0] + bias / np.linalg.norm(bias)
    assert np.allclose(biased_prior(problem, noise=0)(problem.x0), mean / np.linalg.norm(mean))
    prior = biased_prior(problem, seed=0)
    draws = np.array([prior(problem.x0) for _ in range(300)])
    assert np.allclose(np.linalg.norm(draws, axis=1), 1)
    assert np.mean(draws @ mean) ** 2 == pytest.approx(
        (mean @ mean) ** 2 / (mean @ mean + 1.5**2), rel=0.02
    )
    assert not np.allclose(draws[0], draws[1])
    assert np.array_equal(biased_prior(problem, seed=0)(problem.x0), draws[0])
    assert not biased_prior(problem, bias=np.zeros(256), noise=0)(problem.minimizer).any()


@pytest.mark.parametrize("make", [f1, f2, f3, f4])
def test_a_problem_can_be_sent_to_a_worker_and_not_spoilt(make):
    problem = make(5)
    assert pickle.loads(pickle.dumps(problem))(np.ones(5)) == problem(np.ones(5))
    with pytest.raises(ValueError, match="read-only"):
        problem.x0[0] = 1
    assert not np.isfinite(problem(np.full(5, 1e200)))  # and without a warning


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda: f1(0), ValueError, "d must be"),
        (lambda: f2(2.5), ValueError, "d must be"),
        (lambda: f3(1), ValueError, "at least 2"),
        (lambda: f4("3"), TypeError, "d must be"),
        (lambda: f1(3)(np.zeros(4)), ValueError, "length 3"),
        (lambda: f2(3).gradient(1.0), ValueError, "length 3"),
        (lambda: f2(3)(None), TypeError, "real numbers"),
        (lambda: f2(2)([[1, 2], [3]]), ValueError, "rectangular"),
        (lambda: biased_prior(f1), TypeError, "must be a Problem"),
        (lambda: biased_prior(f1(3), bias=[1, 2]), ValueError, "bias must have shape"),
        (lambda: biased_prior(f1(3), noise=-1), ValueError, "noise"),
    ],
)
def test_bad_arguments_are_named(call, error, words):
    with pytest.raises(error, match=words):
        call()
