"""Random and rough objectives: the hand-over, the stochastic engine, and an honest result."""

import numpy as np
import pytest
from auto_support import Bowl

import pgzoo
from pgzoo import Noisy, Status, Stochastic, Surrogate, minimize
from pgzoo.methods.stochastic.sizes import Recent

rng_of = np.random.default_rng


def sphere(x):
    return float(np.sum(x**2))


def sampled(x, seed):
    """Its mean is 2 + sphere(x - 1) + 0.25 d."""
    rng = rng_of(seed)
    return 2 + sphere(x - 1 + 0.5 * rng.standard_normal(x.shape)) + rng.standard_normal()


def shots(mean, count, rng):
    return float(np.mean(np.where(rng.random(count) < (1 + mean) / 2, 1, -1)))


@pytest.mark.parametrize("seed", range(3))
def test_shot_noise(seed):
    def true(x):
        return -np.mean(np.cos(x - np.linspace(1, 2, 8)))

    rng = rng_of(seed)
    result = minimize(lambda x: shots(true(x), 100, rng), np.zeros(8), budget=2000, seed=seed)
    assert true(result.x) < -0.97 and result.status is Status.BUDGET and "random" in result.message


def test_relative_noise():
    def true(x):
        return 1 + sphere(x - np.sin(np.arange(30)))

    result = minimize(Noisy(true, relative=0.3, seed=0), np.zeros(30), budget=10_000, seed=0)
    assert true(result.x) < 1.5


def test_noise_that_vanishes_at_the_minimum_is_followed_down():
    result = minimize(Noisy(sphere, relative=0.3, seed=0), np.ones(4), budget=4000, seed=0)
    assert sphere(result.x) < 1e-7


@pytest.mark.parametrize("seed", range(5))
def test_a_lucky_draw_meets_no_target_on_samples_and_is_named_without(seed):
    def f(x, seed):
        return 2 + sphere(x) + rng_of(seed).standard_normal()

    result = minimize(Stochastic(f), np.ones(3), budget=1000, target=1, seed=seed)
    assert result.status is not Status.TARGET and result.lowest[1] < 1
    assert abs(result.fun - 2) < 5 * result.fun_error
    met = minimize(Stochastic(f), np.full(3, 3.0), budget=3000, target=5, seed=seed)
    assert met.status is Status.TARGET and 2 + sphere(met.x) < 5
    noisy = Noisy(lambda x: 2 + sphere(x), 1, seed=seed)
    plain = minimize(noisy, np.ones(3), budget=1000, target=1, seed=seed)
    assert plain.status is Status.TARGET and plain.fun <= 1 and "noise" in plain.message


@pytest.mark.parametrize("seed", range(4))
def test_a_symmetric_start_is_left(seed):
    def true(x):
        return np.sin(2 * x[0]) * np.sin(4 * x[1])

    objective = Stochastic(lambda x, seed: shots(true(x), 200, rng_of(seed)))
    assert true(minimize(objective, np.zeros(2), budget=1000, seed=seed).x) < -0.95


def test_the_value_is_unbiased_and_its_error_true():
    scores = []
    for seed in range(40):
        result = minimize(Noisy(sphere, 1, seed=seed), np.ones(2), budget=300, seed=seed)
        scores.append((result.fun - sphere(result.x), result.fun_error))
        assert result.lowest[1] == result.trace.values[-1] < result.fun
    errors, stated = np.transpose(scores)
    assert abs(errors.mean()) < 3 * errors.std() / 40**0.5
    assert errors.std() == pytest.approx(np.sqrt(np.mean(stated**2)), rel=0.35)


def test_a_run_that_starts_at_the_minimum_ends_no_worse_beyond_the_noise():
    for seed in range(10):
        result = minimize(Noisy(sphere, 1, seed=seed), np.zeros(10), budget=400, seed=seed)
        assert sphere(result.x) < 1


def test_a_repeatable_objective_has_no_error_and_its_lowest_is_the_result():
    result = minimize(sphere, np.ones(3), budget=500, seed=0)
    assert result.fun_error is None and result.lowest[1] == result.fun
    assert result.to_dict().keys().isdisjoint({"fun_error", "lowest"})


def test_shared_seeds_cancel_noise_and_one_that_is_ignored_is_named():
    rng, seeds = rng_of(0), []

    def f(x, seed):
        seeds.append(seed)
        return sphere(x - 1) + 100 * rng_of(seed).standard_normal()

    shared = minimize(Stochastic(f), np.zeros(5), budget=1500, seed=0)
    assert sphere(shared.x - 1) < 1e-4 and "cancel" not in shared.message
    assert all(type(seed) is int and 0 < seed < 2**31 for seed in seeds)
    ignoring = Stochastic(lambda x, seed: sphere(x - 1) + rng.standard_normal())
    ignored = minimize(ignoring, np.zeros(5), budget=2500, seed=0)
    assert sphere(ignored.x - 1) < 0.1 and "does not cancel" in ignored.message


@pytest.mark.parametrize("d", [3, 250])
def test_it_obeys_bounds_and_fills_a_batch(d):
    batches = []

    def f(points, seeds):
        batches.append(points)
        return [sampled(x, seed) for x, seed in zip(points, seeds, strict=True)]

    options = {"bounds": (-1, 0.5), "method": pgzoo.Auto(8), "seed": 0}
    result = minimize(Stochastic(f, batched=True), np.zeros(d), budget=40 * d + 800, **options)
    points = np.vstack(batches)
    assert points.min() >= -1 and points.max() <= 0.5 and result.x.mean() > 0.4
    assert len(points) > 0.85 * 8 * sum(-(-len(batch) // 8) for batch in batches)


def test_it_stays_in_a_ball_and_backs_away_from_failures():
    ball = pgzoo.Ball(0, 1)
    result = minimize(Stochastic(sampled), np.zeros(4), budget=2000, project=ball, seed=0)
    np.testing.assert_allclose(result.x, 0.5, atol=0.12)
    assert np.linalg.norm(result.x) <= 1
    walled = Stochastic(lambda x, seed: sampled(x, seed) if x[0] < 1.5 else np.nan)
    assert sphere(minimize(walled, np.zeros(4), budget=2000, seed=0).x - 1) < 0.1


@pytest.mark.parametrize("d", [3, 210])
@pytest.mark.parametrize("kind", ["samples", "noisy", "prior", "units", "rough"])
def test_it_resumes_as_if_unbroken(d, kind, tmp_path):
    x0, options = np.zeros(d), {"seed": 0}
    if kind == "prior":
        options["prior"] = Surrogate(lambda x: sphere(x - 0.8), lambda x: 2 * (x - 0.8))
    if kind == "units":
        x0, options["scale"] = np.full(d, 3.0), "log"
    objective = {
        "noisy": Noisy(lambda x: sphere(x - 1), 1, seed=0),
        "rough": lambda x: sphere(x - 1) + np.sin(1e7 * x.sum()),
    }.get(kind, Stochastic(sampled))
    whole = minimize(objective, x0, budget=400, **options)
    for budget in (3, 20, 57, 130, 211, 400):
        part = minimize(objective, x0, budget=budget, checkpoint=tmp_path / "run", **options)
    for result in (part, pgzoo.read_checkpoint(tmp_path / "run")):
        np.testing.assert_equal(
            (result.x, result.fun, result.fun_error, result.lowest),
            (whole.x, whole.fun, whole.fun_error, whole.lowest),
        )


def test_ask_and_tell_give_seeds_and_names_and_maximising_work():
    optimizer = pgzoo.Optimizer(np.zeros(2), budget=300, gives="samples", seed=0)
    while not optimizer.done:
        optimizer.tell([sampled(*pair) for pair in zip(*optimizer.ask(), strict=True)])
    negated = Stochastic(lambda x, seed, sign: sign * sampled(np.array([x["a"], x["b"]]), seed))
    result = pgzoo.maximize(negated, {"a": 0.0, "b": 0.0}, args=(-1,), budget=300, seed=0)
    assert (-result.fun, *result.x.values()) == (optimizer.result.fun, *optimizer.result.x)
    assert result.lowest[0].keys() == {"a", "b"} and "standard error" in result.report()


@pytest.mark.parametrize("shared", [False, True])
def test_a_sound_prior_saves_two_queries_in_three(shared):
    bowl, twin = Bowl(30, 100), Bowl(30, 100)
    twin.centre = bowl.centre + 0.1 * rng_of(1).standard_normal(30)

    def f(x, seed):
        return bowl(x + 0.3 * rng_of(seed).standard_normal(30))

    def gap(budget, prior):
        rng = rng_of(0)
        objective = Stochastic(f) if shared else lambda x: f(x, rng.integers(2**31))
        return bowl(minimize(objective, bowl.x0, budget=budget, prior=prior, seed=0).x)

    unaided = gap(900, None)
    assert gap(300, twin.gradient) < unaided > gap(300, Surrogate(twin, twin.gradient))


def test_a_stochastic_objective_is_refused_where_no_seed_is_chosen():
    with pytest.raises(TypeError, match="cannot be Stochastic"):
        Noisy(Stochastic(sampled), 1)
    with pytest.raises(TypeError, match="no place for a seed"):
        Stochastic(Noisy(sphere, 1))
    with pytest.raises((TypeError, ValueError), match="Stochastic"):
        pgzoo.least_squares(Stochastic(sampled), [0.0], budget=5)


def test_a_typical_size_is_not_upset_by_heavy_tails():
    recent, rng = Recent(), rng_of(0)
    for _ in range(200):
        recent.add(rng.standard_normal(4) + 1e6 * (rng.random(4) < 0.1))
    assert 0.8 < recent.size < 1.7


def glitching(f, error, seed):
    """`f`, with an `error` in a fifth of the calls."""
    rng = np.random.default_rng(seed)
    return lambda x: f(x) + (error(rng) if rng.random() < 0.2 else 0.0)


@pytest.mark.parametrize("seed", range(3))
def test_glitches_are_outvoted(seed):
    def valley(x):
        return float(np.arange(1, 5) @ (x - 1) ** 2 + (x[0] * x[1] - 1) ** 2)

    f = glitching(valley, np.random.Generator.standard_cauchy, seed)
    result = pgzoo.minimize(f, np.zeros(4), budget=2000, seed=seed)
    assert result.fun == valley(result.x) < 1e-8 and "two readings agreed" in result.message


@pytest.mark.parametrize(
    "error", [np.random.Generator.exponential, lambda rng: rng.choice([-1.0, 1.0])]
)
def test_rare_losses_and_counts_are_not_outvoted(error):
    f = glitching(lambda x: float((x - 1) @ (x - 1)), error, 0)
    assert "agreed" not in pgzoo.minimize(f, np.zeros(3), budget=1500, seed=0).message


def test_rare_kinks_do_not_collapse_the_probes():
    def loss(x, seed):
        return x[0] - 3 * min(x[0], np.random.default_rng(seed).exponential(10))

    for seed in range(4):
        result = pgzoo.minimize(
            pgzoo.Stochastic(loss), [0.0], bounds=(0, None), budget=2000, seed=seed
        )
        assert result.x[0] == pytest.approx(10 * np.log(3), rel=0.3)


@pytest.mark.parametrize("seed", range(6))
def test_a_lucky_test_of_the_units_is_not_the_new_start(seed):
    def longest(x, sample):
        return np.max(x * np.random.default_rng(sample).exponential(size=len(x)) ** 3) + np.sum(
            1 / x
        )

    x0, options = np.full(6, 10.0), {"bounds": (0.01, 1e4), "budget": 150, "seed": seed}
    assert pgzoo.minimize(pgzoo.Stochastic(longest), x0, **options).x.max() < 35


def test_a_few_samples_do_not_understate_their_error():
    def miss(seed):
        rng = np.random.default_rng(seed)
        found = pgzoo.minimize(
            lambda x: x @ x + rng.normal(), np.full(4, 2.0), budget=300, seed=seed
        )
        return (found.fun - found.x @ found.x) / found.fun_error

    assert np.std([miss(seed) for seed in range(40)]) < 1.3
