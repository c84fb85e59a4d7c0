"""The paper's lemmas and theorems, held against seeded runs.

A mean must lie within four standard errors of its prediction. test_theorems_mutants.py shows that
these tests fail when a method is wrong.
"""

import math
from itertools import pairwise

import numpy as np
import pytest

import pgzoo
from pgzoo import problems, theory

D, Q = 8, 2  # so few that d and d - 1 can be told apart
GRADIENT = np.arange(1.0, D + 1) / np.linalg.norm(np.arange(1.0, D + 1))
PRIORS = np.array([[1.0, 0, 1, 0, 1, 0, 1, 0], [1, 1, 1, 0, 0, 0, 0, 1]])


class Recorder:
    """Exact derivatives, and a list of the points and directions that were asked about."""

    def __init__(self, gradient):
        self.gradient, self.calls = gradient, []

    def derivatives(self, x, directions):
        self.calls.append((x.copy(), directions.copy()))
        return directions @ self.gradient(x)


def project(vector, rows):
    return rows.T @ np.linalg.lstsq(rows.T, vector, rcond=None)[0]


def squared_cosine(a, b):
    return (a @ b) ** 2 / (a @ a) / (b @ b)


def standard_error(samples):
    return np.std(samples, axis=0, ddof=1) / math.sqrt(len(samples))


def assert_mean(samples, expected):
    assert np.all(np.abs(np.mean(samples, axis=0) - expected) <= 4 * standard_error(samples))


def estimates(k, form="orthogonal"):
    """Many g1 and g2 of the unit `GRADIENT` with `k` priors, and the priors' true quality."""
    oracle, prior = Recorder(lambda x: GRADIENT), list(PRIORS[:k]) or None
    found = [
        pgzoo.estimate_gradient(oracle, np.zeros(D), q=Q, prior=prior, form=form, seed=seed)
        for seed in range(1000)
    ]
    quality = GRADIENT @ project(GRADIENT, PRIORS[:k]) if k else None
    return np.array([g.projection for g in found]), np.array([g.unbiased for g in found]), quality


def run(oracle, x0, method, iterations, **options):
    """Every iterate, the start included."""
    iterates = [x0]
    pgzoo.minimize(
        oracle,
        x0,
        method=method,
        budget=10**9,
        max_iterations=iterations,
        callback=lambda now: iterates.append(now.x),
        **options,
    )
    return np.array(iterates)


@pytest.mark.parametrize("k", [0, 1, 2])
def test_greedy_steps_have_the_expected_quality(k):
    method = (pgzoo.PRGF if k else pgzoo.RGF)(q=Q, lipschitz=1.0)
    oracle, prior = Recorder(lambda x: GRADIENT), list(PRIORS[:k]) or None
    steps = np.diff(run(oracle, np.zeros(D), method, 4000, prior=prior, seed=0), axis=0)
    quality = GRADIENT @ project(GRADIENT, PRIORS[:k]) if k else None
    expected = theory.expected_quality(D, Q, quality, k)
    assert_mean([squared_cosine(step, GRADIENT) for step in steps], expected)


@pytest.mark.parametrize("k", [0, 1, 2])
def test_estimates_have_the_stated_moments(k):
    g1, g2, quality = estimates(k)
    assert_mean(g1 @ GRADIENT, theory.expected_quality(D, Q, quality, k))
    assert_mean(g2, GRADIENT)
    assert_mean(g2 @ GRADIENT, 1.0)
    assert_mean(np.sum(g2**2, axis=1), theory.second_moment(D, Q, quality, k))


@pytest.mark.parametrize("form", ["plain", "control-variate"])
def test_the_other_unbiased_estimates_have_the_stated_moments(form):
    _, g2, quality = estimates(1, form)
    known = quality if form == "control-variate" else 0.0
    assert_mean(g2, GRADIENT)
    assert_mean(np.sum(g2**2, axis=1), known + D / Q * (1 - known))


@pytest.mark.parametrize("form", ["orthogonal", "plain"])
@pytest.mark.parametrize("directions", ["sphere", "signs"])
def test_the_projection_is_the_best_estimate_in_its_subspace(directions, form):
    rng = np.random.default_rng(0)
    for seed in range(20):
        gradient, *priors = rng.standard_normal((3, 30))
        oracle = Recorder(lambda x, gradient=gradient: gradient)
        found = pgzoo.estimate_gradient(
            oracle, np.zeros(30), q=3, prior=priors, directions=directions, form=form, seed=seed
        )
        asked = np.vstack([rows for _, rows in oracle.calls])
        assert len(asked) == 5
        assert np.allclose(found.projection, project(gradient, asked), rtol=0, atol=1e-12)
        rivals = [found.unbiased, *(found.projection + 0.1 * rng.standard_normal((50, 5)) @ asked)]
        best = squared_cosine(found.projection, gradient)
        assert all(squared_cosine(rival, gradient) < best for rival in rivals)


@pytest.mark.parametrize("times", [2, 10])
@pytest.mark.parametrize("make", [problems.f1, problems.f2, problems.f4])
def test_the_history_prior_obeys_its_lemma(make, times):
    problem, q = make(40), 3
    method = pgzoo.HistoryPRGF(q=q, lipschitz=times * problem.lipschitz)
    qualities = []
    for seed in range(20):
        oracle = Recorder(problem.gradient)
        steps = np.diff(run(oracle, problem.x0, method, 30, seed=seed), axis=0)
        gradients = [problem.gradient(x) for x, _ in oracle.calls]
        c = [squared_cosine(*pair) for pair in zip(gradients, steps, strict=True)]
        for t in range(1, len(steps)):
            prior = oracle.calls[t][1][0]
            assert squared_cosine(gradients[t], prior) >= (1 - 1 / times) ** 2 * c[t - 1]
        qualities.append(c)
    floor = [theory.history_quality(problem.d, q, 1 / times, t) for t in range(1, 31)]
    assert np.all(np.mean(qualities, axis=0) + 4 * standard_error(qualities) >= floor)


F1, F2, F4, BOWL = problems.f1(24), problems.f2(64), problems.f4(16), problems.f2(4)
STRONG = {"lipschitz": 2.0, "strong_convexity": F2.strong_convexity}
CASES = {
    "RGF on f1": (F1, pgzoo.RGF(q=6, lipschitz=4.0), 200, {"Theorem 1"}),
    "RGF on f4": (F4, pgzoo.RGF(q=8, lipschitz=1.0), 300, {"Theorem 1"}),
    "RGF, cautious": (BOWL, pgzoo.RGF(q=1, lipschitz=8.0), 100, {"Theorem 2"}),
    "PRGF": (BOWL, pgzoo.PRGF(q=1, lipschitz=2.0), 60, {"Theorem 1", "Theorem 2"}),
    "HistoryPRGF": (
        problems.f2(16),
        pgzoo.HistoryPRGF(q=1, lipschitz=30.0),
        600,
        {"Theorem 3", "Theorem 4"},
    ),
    "ARS on f1": (F1, pgzoo.ARS(q=6, lipschitz=4.0), 200, {"Theorem 5"}),
    "ARS on f2": (F2, pgzoo.ARS(q=16, lipschitz=2.0), 300, {"Theorem 5"}),
    "ARS, strongly convex": (F2, pgzoo.ARS(q=16, **STRONG), 400, {"Theorem 5", "C.6"}),
    "PARS": (F2, pgzoo.PARS(q=32, theta="verified", **STRONG), 150, {"Theorem 5", "C.6"}),
}


@pytest.mark.parametrize("case", CASES)
def test_mean_gaps_stay_under_every_bound(case):
    problem, method, iterations, theorems = CASES[case]
    guided = isinstance(method, (pgzoo.PRGF, pgzoo.PARS))
    gaps = []
    for seed in range(24 if problem is BOWL else 6):
        prior = problems.biased_prior(problem, seed=seed) if guided else None
        iterates = run(problem.exact, problem.x0, method, iterations, prior=prior, seed=seed)
        gaps.append(problem(iterates) - problem.minimum)
    constants = problem.lipschitz, problem.radius, problem.initial_gap, problem.strong_convexity
    promise = theory.Guarantee(method, problem.d, *constants)
    assert theorems <= set(promise.bounds(iterations))
    bounds = np.array([promise.gap(t) for t in range(iterations + 1)])
    # On the bowl the bound is all but reached, so a sample's mean may lie just above it. The cap
    # keeps one run that diverges from excusing itself by the spread that it causes.
    slack = np.minimum(4 * standard_error(gaps), bounds / 4)
    assert np.all(np.mean(gaps, axis=0) <= bounds + slack)


@pytest.mark.parametrize("times", [1, 4])
def test_one_step_on_a_round_bowl_gains_just_what_lemma_1_says(times):
    method = pgzoo.RGF(q=Q, lipschitz=float(times))
    runs = [run(Recorder(lambda x: x), GRADIENT, method, 40, seed=seed) for seed in range(40)]
    ratios = [after @ after / (before @ before) for xs in runs for before, after in pairwise(xs)]
    promise = theory.Guarantee(method, D, lipschitz=1, radius=1, strong_convexity=1)
    assert_mean(ratios, 1 + math.log(promise.gap(1) / promise.gap(0)))


def verified_thetas(gradient, prior, q, seed):
    """Each iteration's first guess at theta and its choice, read off the points asked about."""
    d, oracle, ends = len(gradient), Recorder(lambda x: gradient), [0]
    method = pgzoo.PARS(q=q, lipschitz=1.0, theta="verified")
    options = {"budget": 10**9, "max_iterations": 30, "prior": prior, "seed": seed}
    pgzoo.minimize(
        oracle,
        np.zeros(d),
        method=method,
        callback=lambda now: ends.append(len(oracle.calls)),
        **options,
    )
    along = project(gradient, prior[None])
    m, gamma = np.zeros(d), 1.0
    for start, end in pairwise(ends):
        (x, _), (guess, _), (y, rows) = (oracle.calls[i] for i in (start, start + 1, end - 1))
        g1 = project(gradient, rows)
        g2 = along + (d - 1) / q * (g1 - along)
        if start == 0:
            # Here y is x whatever theta is; the next y lies between -g1 and -(theta/alpha) g2.
            ahead = oracle.calls[end + 1][0] + g1
            a, b = np.linalg.lstsq(np.array([g1, -g2]).T, ahead, rcond=None)[0]
            alpha = b / (a + b)
        else:
            first, alpha = (np.linalg.norm(p - x) / np.linalg.norm(m - x) for p in (guess, y))
            yield [share**2 / (1 - share) / gamma for share in (first, alpha)]
        gamma *= 1 - alpha
        m = m - alpha / gamma * g2


def test_the_verified_pars_fails_as_often_as_c3_says():
    d, q, quality, discount = 40, 6, 0.7, 0.9
    gradient = np.append(np.sqrt([quality, 1 - quality]), np.zeros(d - 2))
    found = [pair for s in range(50) for pair in verified_thetas(gradient, np.eye(d)[0], q, s)]
    guesses, chosen = np.transpose(found)
    allowed, chance = theory.theta(d, q, quality), theory.failure_probability(d, q)
    assert_mean(guesses / discount > allowed, chance)
    assert np.mean(chosen > allowed) <= chance
    assert chosen.min() >= theory.theta(d, q, 0.0) * (1 - 1e-6)
