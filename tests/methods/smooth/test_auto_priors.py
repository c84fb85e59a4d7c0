"""The default method with surrogates and directions, good and bad."""

import numpy as np
import pytest
import scipy.optimize
from auto_support import Bowl, queries_to

import pgzoo
from pgzoo import Status, Surrogate, maximize, minimize


def likeness(bowl, error=0.1):
    """A bowl with a somewhat different shape and centre."""
    d, rng = bowl.x0.size, np.random.default_rng(1)
    twin = Bowl(d)
    twin.root = (np.eye(d) + error * rng.standard_normal((d, d)) / d**0.5) @ bowl.root
    twin.centre = bowl.centre + 2 * error * rng.standard_normal(d)
    return twin


BOWL = Bowl(40, 1000)
TWIN, OTHER = likeness(BOWL), Bowl(40, 1000, seed=7)


@pytest.fixture(scope="module")
def unaided():
    return queries_to(BOWL, 1e-4)


GOOD = {
    "with a gradient": Surrogate(TWIN, gradient=TWIN.gradient),
    "without one": Surrogate(TWIN),
    "in other units": Surrogate(lambda x: 1e-9 * TWIN(x) + 1e-6, lambda x: 1e-9 * TWIN.gradient(x)),
    "after a useless one": [Surrogate(OTHER, OTHER.gradient), Surrogate(TWIN, TWIN.gradient)],
}


@pytest.mark.parametrize("prior", GOOD)
def test_a_surrogate_saves_three_queries_in_four(prior, unaided):
    assert queries_to(BOWL, 1e-4, prior=GOOD[prior]) < unaided / 4


def test_a_surrogate_helps_with_few_variables_too():
    bowl = Bowl(10, 1000)
    twin = likeness(bowl)
    aided = queries_to(bowl, 1e-4, prior=Surrogate(twin, twin.gradient))
    assert aided < queries_to(bowl, 1e-4) / 2


BAD = {
    "unrelated": Surrogate(OTHER, OTHER.gradient),
    "upside down": Surrogate(lambda x: -TWIN(x), lambda x: -TWIN.gradient(x)),
    "far off": Surrogate(lambda x: TWIN(x - 30), lambda x: TWIN.gradient(x - 30)),
    "with a wrong gradient": Surrogate(TWIN, OTHER.gradient),
    "constant": Surrogate(lambda x: 0.0),
    "not a number": Surrogate(lambda x: np.nan, lambda x: np.full(40, np.nan)),
    "a random direction": lambda x: np.sin(1e6 * (x + np.arange(40))),
    "a fixed direction": np.cos(np.arange(40) ** 2),
    "no direction": np.zeros(40),
}


@pytest.mark.parametrize("prior", BAD)
def test_a_bad_prior_costs_at_most_a_quarter_more(prior, unaided):
    assert queries_to(BOWL, 1e-4, prior=BAD[prior]) <= 1.25 * unaided


@pytest.mark.parametrize("sign", [1, -1])
def test_a_prior_that_is_only_a_direction_is_used(sign):
    bowl, rng = Bowl(200, 10), np.random.default_rng(0)

    def blurred(x):
        gradient = bowl.gradient(x)
        return sign * gradient / np.linalg.norm(gradient) + rng.standard_normal(200) / 200**0.5

    assert queries_to(bowl, 1e-4, prior=blurred) < queries_to(bowl, 1e-4) / 4


def test_the_surrogate_stays_in_the_box_and_the_run_ends_on_its_faces():
    def cheap(x):
        assert np.all(np.abs(x) <= 0.5)
        return TWIN(x)

    best = scipy.optimize.lsq_linear(BOWL.root, BOWL.root @ BOWL.centre, (-0.5, 0.5), "bvls").x
    prior, bounds = Surrogate(cheap, TWIN.gradient), [(-0.5, 0.5)] * 40
    result = minimize(BOWL, BOWL.x0, budget=500, prior=prior, bounds=bounds, seed=0)
    np.testing.assert_allclose(result.x, best, atol=1e-3)


def test_a_surrogate_serves_derivatives_and_maximising():
    oracle = pgzoo.Directional(lambda x, v: -BOWL.gradient(x) @ v)
    prior = Surrogate(lambda x: -TWIN(x), lambda x: -TWIN.gradient(x))
    assert BOWL(maximize(oracle, BOWL.x0, budget=250, prior=prior, seed=0).x) < 1e-5 * BOWL.start


def test_a_priced_surrogate_is_called_less_and_charged_exactly():
    def calls(cost):
        log = []

        def logged(kind, function):
            return lambda x: log.append(kind) or function(x)

        prior = Surrogate(logged("cheap", TWIN), logged("cheap", TWIN.gradient), cost=cost)
        result = minimize(
            logged("true", BOWL),
            BOWL.x0,
            budget=2000,
            prior=prior,
            target=1e-4 * BOWL.start,
            seed=0,
        )
        assert result.status is Status.TARGET and result.ledger.surrogate == log.count("cheap")
        assert result.ledger.cost == pytest.approx(result.nfev + cost * log.count("cheap"))
        return log.count("cheap") / result.nfev

    assert calls(1.0) < calls(0) / 2


def test_a_surrogate_helps_under_noise():
    prior, noisy = Surrogate(TWIN, TWIN.gradient), pgzoo.Noisy(BOWL, 1e-5 * BOWL.start, seed=0)
    assert BOWL(minimize(noisy, BOWL.x0, budget=250, prior=prior, seed=0).x) < 2e-4 * BOWL.start


def test_a_surrogate_helps_under_a_projection():
    ball = pgzoo.Ball(BOWL.x0, 100)
    aided = queries_to(BOWL, 1e-4, project=ball, prior=Surrogate(TWIN, TWIN.gradient))
    assert aided < queries_to(BOWL, 1e-4, project=ball) / 4


def test_a_surrogate_helps_with_more_variables_than_modes_can_be_kept_for():
    rng = np.random.default_rng(0)
    weights, centre = 1 / np.arange(1, 20_001) ** 2, rng.standard_normal(20_000)
    guess = centre + 0.3 * rng.standard_normal(20_000)
    prior = Surrogate(lambda x: weights @ (x - guess) ** 2, lambda x: 2 * weights * (x - guess))
    result = minimize(
        lambda x: weights @ (x - centre) ** 2, 0 * centre, budget=80, prior=prior, seed=0
    )
    assert result.fun < weights @ (guess - centre) ** 2 / 10


@pytest.mark.parametrize("d", [4, 20])
@pytest.mark.parametrize("prior", ["none", "direction", "surrogate"])
def test_every_stage_resumes_from_a_checkpoint_as_if_unbroken(d, prior, tmp_path):
    bowl = Bowl(d)
    twin = likeness(bowl)
    priors = {"none": None, "direction": twin.gradient, "surrogate": Surrogate(twin, twin.gradient)}
    options = {"prior": priors[prior], "bounds": [(-2, 1)] * d, "seed": 0}

    def queries(budgets, **more):
        log = []
        for budget in budgets:
            minimize(lambda x: log.append(x) or bowl(x), bowl.x0, budget=budget, **options, **more)
        return np.array(log)

    broken = queries([*range(3, 200, 17), 300, 450, 700], checkpoint=tmp_path / "run")
    np.testing.assert_array_equal(broken, queries([700]))


@pytest.mark.parametrize("share", [0.01, 0.1])
def test_a_surrogate_that_stops_far_short_costs_little(share):
    bowl = Bowl(15, 1)
    prior = Surrogate(lambda x: np.sum((x - share * bowl.centre) ** 2))
    assert queries_to(bowl, 1e-3, prior=prior) <= 1.25 * queries_to(bowl, 1e-3)


def test_a_displaced_surrogate_does_not_cut_off_what_pays():
    weights, shift = np.geomspace(1, 100, 100), 2 * np.random.default_rng(0).standard_normal(100)

    def f(x):
        return weights @ (x - 1) ** 2 + np.sum((x - 1) ** 4)

    def gradient(x):
        return 2 * weights * (x - 1) + 4 * (x - 1) ** 3

    prior = Surrogate(lambda x: f(x - shift), lambda x: gradient(x - shift))
    options = {"budget": 2000, "target": 1e-3 * f(np.zeros(100)), "seed": 0}
    with_it, without = (minimize(f, np.zeros(100), prior=p, **options).nfev for p in (prior, None))
    assert with_it <= 1.25 * without


def test_a_dear_surrogate_leaves_budget_for_queries():
    result = minimize(BOWL, BOWL.x0, budget=pgzoo.Budget(cost=200), prior=Surrogate(TWIN, cost=0.1))
    assert result.fun < 0.5 * BOWL.start


def test_a_transposed_prior_is_refused_and_a_flat_or_scalar_one_is_not():
    with pytest.raises(ValueError, match=r"shape \(2, 3\), not \(3, 2\)"):
        minimize(np.sum, np.zeros((2, 3)), budget=5, prior=np.ones((3, 2)))
    assert minimize(np.sum, np.zeros((2, 3)), budget=5, prior=np.ones(6)).fun < 0
    assert minimize(np.sum, np.array(0.0), budget=5, prior=np.array(1.0)).fun < 0


def test_priors_and_checkpoints_work_in_the_start_s_own_units(tmp_path):
    units = np.logspace(-8, 4, 40)
    prior = [
        Surrogate(lambda x: TWIN(x / units - 1)),
        lambda x: TWIN.gradient(x / units - 1) / units,
    ]

    def run(budget, **more):
        return minimize(
            lambda x: BOWL(x / units - 1), units, budget=budget, prior=prior, seed=0, **more
        )

    run(60, checkpoint=tmp_path / "run")
    assert run(150, checkpoint=tmp_path / "run").fun == run(150).fun < 1e-4 * BOWL.start


def test_a_surrogate_that_overshoots_is_followed_part_of_the_way():
    rng = np.random.default_rng(0)
    weights, centre = rng.uniform(1, 10, 300), rng.standard_normal(300)

    def bowl(x, stretch=1.0):
        return weights @ (x - stretch * centre) ** 2

    prior = pgzoo.Surrogate(lambda x: bowl(x, 1.2), lambda x: 2 * weights * (x - 1.2 * centre))
    result = pgzoo.minimize(bowl, np.zeros(300), prior=prior, budget=15, seed=0)
    assert result.fun < 0.1 * bowl(1.2 * centre)
