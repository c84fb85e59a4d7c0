"""Guided rounds: a prior at hand, and far fewer queries than variables."""

import tracemalloc

import numpy as np
import pytest
from auto_support import Bowl

import pgzoo
from pgzoo import Surrogate, minimize
from pgzoo.methods.guided.competition import Competition
from pgzoo.methods.guided.frame import Frame

D = 3000
RNG = np.random.default_rng(0)
WEIGHTS, CENTRE = RNG.permutation(np.geomspace(1e-2, 1, D)), RNG.standard_normal(D)
BIAS = RNG.standard_normal(D) / D**0.5


def bowl(x):
    return WEIGHTS @ (x - CENTRE) ** 2


def gradient(x):
    return 2 * WEIGHTS * (x - CENTRE)


def gap(budget, prior, **options):
    return minimize(bowl, np.zeros(D), budget=budget, prior=prior, seed=0, **options).fun / bowl(0)


def unit(v):
    return v / np.linalg.norm(v)


def test_a_step_costs_one_query_with_no_calibration_first():
    result = minimize(bowl, np.zeros(D), budget=6, prior=gradient, seed=0)
    assert result.ledger.by_purpose == {"base": 1, "prior": 5}
    assert result.fun < 1e-3 * bowl(0)


@pytest.mark.parametrize("batch", [1, 4])
def test_a_fixed_bias_is_learnt_and_taken_off(batch):
    assert gap(100 * batch, lambda x: unit(gradient(x)) + BIAS, method=pgzoo.Auto(batch)) < 3e-3


def test_a_random_prior_is_averaged():
    rng = np.random.default_rng(1)
    assert gap(40, lambda x: unit(gradient(x)) + 3 * unit(rng.standard_normal(D))) < 0.03


def test_a_prior_that_points_uphill_is_turned_round():
    assert gap(25, lambda x: -gradient(x)) < 1e-3


def test_a_prior_s_differences_find_the_steep_directions_in_which_it_errs():
    weights, wrong = 1 / np.arange(1, D + 1), CENTRE + 0.5 * BIAS * D**0.5
    result = minimize(
        lambda x: weights @ (x - CENTRE) ** 2,
        np.zeros(D),
        budget=200,
        prior=lambda x: weights * (x - wrong),
        seed=0,
    )
    assert result.fun < 0.75 * weights @ (wrong - CENTRE) ** 2


def test_steps_and_the_prior_s_points_stay_in_the_box_and_the_ball():
    ball, seen = pgzoo.Ball(0, 20), []

    def prior(x):
        seen.append(x)
        return gradient(x) + BIAS

    result = minimize(
        lambda x: seen.append(x) or bowl(x),
        np.zeros(D),
        budget=50,
        prior=prior,
        bounds=(-0.5, 1),
        project=ball,
        seed=0,
    )
    assert np.min(seen) >= -0.5 and np.linalg.norm(seen, axis=1).max() < 20 + 1e-9
    assert result.fun < 1.05 * bowl(ball(WEIGHTS / (WEIGHTS + 0.6) * CENTRE).clip(-0.5, 1))


@pytest.mark.parametrize("has_gradient", [True, False])
def test_an_unproven_surrogate_gives_at_most_ten_gradients_for_each_query(has_gradient):
    true, other, log = Bowl(30), Bowl(30, seed=3), []
    prior = Surrogate(
        lambda x: log.append(0 if has_gradient else 1 / 61) or other(x),
        (lambda x: log.append(1) or other.gradient(x)) if has_gradient else None,
    )
    minimize(lambda x: log.append(-10) or true(x), true.x0, budget=200, prior=prior, seed=0)
    assert np.cumsum(log).max() <= 0.1


@pytest.mark.parametrize("d", [8, 40])
@pytest.mark.parametrize("cost", [0.01, 0.3, 3])
@pytest.mark.parametrize("sound", [True, False])
@pytest.mark.parametrize("has_gradient", [True, False])
def test_a_stated_cost_is_never_overspent(d, cost, sound, has_gradient):
    true = Bowl(d)
    model, shift = (true, 0.1) if sound else (Bowl(d, seed=3), 0.0)
    slopes = (lambda x: model.gradient(x - shift)) if has_gradient else None
    with_it, without = (
        minimize(true, true.x0, budget=10**4, target=1e-4 * true.start, prior=prior, seed=0)
        for prior in (Surrogate(lambda x: model(x - shift), slopes, cost), None)
    )
    assert with_it.status is pgzoo.Status.TARGET
    assert with_it.ledger.cost <= 1.25 * without.ledger.cost


def test_many_variables_take_few_vectors():
    d = 1_100_000
    x0, bias = np.ones(d), np.cos(np.arange(d))
    tracemalloc.start()
    result = minimize(lambda x: x @ x, x0, budget=25, prior=lambda x: x + bias, seed=0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result.fun < 0.4 * d and peak < 24 * 8 * d


def test_the_frame_keeps_its_newest_directions_orthonormal():
    frame, rng = Frame(20), np.random.default_rng(0)
    for _ in range(25):
        frame.add(way := frame.outside(rng.standard_normal(20)))
    np.testing.assert_allclose(frame.rows @ frame.rows.T, np.eye(10), atol=1e-5)
    assert not frame.outside(way).any()


def test_sources_get_queries_in_step_with_their_gain_and_none_is_forgotten():
    competition, ready, turns = Competition(3), np.ones(3, bool), []
    for _ in range(1000):
        turns.append(source := competition.choose(ready, ~ready))
        competition.record(source, (1.0, 2.0, 0.0)[source], 1, np.full(3, 0.02))
    np.testing.assert_allclose(np.bincount(turns), np.array([27, 102, 2]) / 0.131, rtol=0.2)


def test_a_spent_prior_gives_way_at_the_edge_of_a_ball():
    rng = np.random.default_rng(0)
    slopes, error = rng.standard_normal((2, 300))
    ball, goal = pgzoo.Ball(0.0, 1.0), -0.9 * np.linalg.norm(slopes)
    options = {"project": ball, "target": goal, "budget": 2000, "seed": 0}
    plain, guided = (
        pgzoo.minimize(lambda x: slopes @ x, np.zeros(300), prior=prior, **options).nfev
        for prior in (None, lambda x: slopes + error + 1e-3 * x)
    )
    assert guided < 600 < 3 * plain  # its opening alone might take 2 d queries
