"""`CONVERGED` is true, whatever disguise the problem wears, and a minimum is not called a stall."""

import collections

import numpy as np
import pytest
from auto_support import Bowl
from core_support import Spy, assert_same_run, rosenbrock, sphere

import pgzoo
from pgzoo import Status, minimize

pytestmark = pytest.mark.filterwarnings("error")
seeds = pytest.mark.parametrize("seed", range(3))


def assert_minimum(result, value, within=1e-8):
    assert result.status is Status.CONVERGED and result.fun == pytest.approx(value, abs=within)


def assert_minimum_or_stall(result, value, within, cause=""):
    if result.status is Status.STALLED:
        assert not result.success and cause in result.message
    elif result.status is not Status.BUDGET:
        assert_minimum(result, value, within)


def repeats(spy):
    return 1 - len({point.tobytes() for point in spy.points}) / spy.calls


@seeds
@pytest.mark.parametrize("scale", [(0.01, 1), None])
def test_a_large_origin(scale, seed):
    def well(x):
        return 1 - np.exp(-(((x[0] - 60000.012) / 0.04) ** 2) - (x[1] - 1) ** 2)

    assert_minimum(minimize(well, [60000, 0.5], scale=scale, budget=2000, seed=seed), 0)


@pytest.mark.parametrize("d", [3, 20])
@pytest.mark.parametrize("shown_by", ["origin", "start", "bounds"])
@pytest.mark.parametrize("kind", ["values", "derivatives", "surrogate"])
def test_origins_and_units_cost_little(d, shown_by, kind):
    bowl, units = Bowl(d, 10), np.ones(d) if shown_by == "origin" else np.logspace(-12, 6, d)
    x0 = {"origin": 1e6, "start": 2.0, "bounds": 0.0}[shown_by] * units

    def f(x, shift=0.0):
        return np.log1p(bowl((x - x0) / units + shift))

    def jvp(x, v):
        return bowl.gradient((x - x0) / units) @ (v / units) / np.exp(f(x))

    result = minimize(
        pgzoo.Directional(jvp) if kind == "derivatives" else f,
        x0,
        bounds=np.transpose([-9 * units, 7 * units]) if shown_by == "bounds" else None,
        prior=pgzoo.Surrogate(lambda x: f(x, 0.1), cost=1e-3) if kind == "surrogate" else None,
        budget=150 * d,
        seed=0,
    )
    assert result.status is Status.CONVERGED and f(result.x) < 1e-8


@seeds
@pytest.mark.parametrize("code", [1e10, 999999.0, np.finfo(float).max, np.nan])
def test_a_number_for_a_failure(code, seed):
    w, rng = np.arange(1, 17), np.random.default_rng(seed)

    def f(x):
        return code if rng.random() < 0.05 or not (seed or x.any()) else w @ (x - np.cos(w)) ** 2

    assert_minimum(minimize(f, np.zeros(16), budget=4000, seed=seed), 0)


@pytest.mark.parametrize("d", [3, 12, 18])
def test_a_wild_reading_at_the_start_is_no_minimum(d):
    bowl = Bowl(d, 10)
    f = Spy(lambda x: 1 + bowl(x) - 30 * bowl.start * (f.calls == 1))
    assert_minimum(minimize(f, bowl.x0, budget=400 * d, seed=0), 1)


@pytest.mark.parametrize("d", [3, 18])
@pytest.mark.parametrize("call", [2, 9, 40, 90])
@pytest.mark.parametrize("error", [-50.0, 1e4])
def test_a_wild_reading_is_never_the_result(d, call, error, tmp_path):
    def run(budget, **more):
        return minimize(f, bowl.x0, budget=budget, seed=0, **more)

    bowl = Bowl(d, 10)
    f = Spy(lambda x: 1 + bowl(x) + error * bowl.start * (f.calls == call))
    result = run(200 * d)
    assert_minimum(result, 1)
    assert result.fun == 1 + bowl(result.x) == result.trace.values[-1]
    assert error > 0 or ("refuted" in result.message and result.trace.values.min() >= 1)
    f.points.clear()
    for budget in (call, call + 1, call + 7, call + 30, 200 * d):
        resumed = run(budget, checkpoint=tmp_path / "run")
        assert_same_run(pgzoo.read_checkpoint(tmp_path / "run"), resumed)
    assert resumed.fun == result.fun and resumed.nfev == result.nfev


@seeds
def test_noise_is_not_taken_for_wild_readings(seed):
    f = pgzoo.Noisy(sphere, 0.01, seed=seed)
    assert "refuted" not in minimize(f, np.ones(4), budget=1000, seed=seed).message


K = np.array([1e-5, 0.02, 5000])


@seeds
@pytest.mark.parametrize("sign", [1, -1])
def test_decades_are_found_unasked(sign, seed):
    def f(x):
        return sphere(np.log10(sign * x / K))

    bounds = sorted([sign * 1e-9, sign * 1e6])
    result = minimize(f, sign * np.ones(3), bounds=bounds, budget=600, seed=seed)
    assert_minimum(result, 0)
    assert result.trace.queries[np.argmax(result.trace.values < 1e-8)] < 60


@pytest.mark.parametrize("method", ["auto", "history-pars"])
@pytest.mark.parametrize("kind", ["values", "derivatives"])
def test_logarithms_can_be_asked_for(method, kind):
    def jvp(x, v):
        return 2 * np.log(x[:3] / K) @ (v[:3] / x[:3]) + 2 * (x[3] + 2) * v[3]

    f = Spy(lambda x: sphere(np.log(x[:3] / K)) + (x[3] + 2) ** 2)
    objective = f if kind == "values" else pgzoo.Directional(jvp)
    options = {"scale": ["log", "log", "log", 2], "method": method, "budget": 600, "seed": 0}
    np.testing.assert_allclose(minimize(objective, np.ones(4), **options).x, [*K, -2], rtol=1e-4)
    assert all(point[:3].min() > 0 for point in f.points)


def test_a_logarithm_s_misuse_is_named(tmp_path):
    with pytest.raises(ValueError, match="positive start, but variable 1 is 0"):
        minimize(sphere, [1, 0], scale="log", budget=9)
    with pytest.raises(TypeError, match="\"log\", not 'ln'"):
        minimize(sphere, [1, 1], scale=["ln", 1], budget=9)
    with pytest.raises(ValueError, match="cannot go with project"):
        minimize(sphere, [1, 1], scale="log", project=pgzoo.Ball(0, 2), budget=9)
    minimize(sphere, [1, 1], budget=9, checkpoint=tmp_path / "run")
    with pytest.raises(pgzoo.CheckpointError, match="differs in scale"):
        minimize(sphere, [1, 1], scale="log", budget=19, checkpoint=tmp_path / "run")


@seeds
def test_no_logarithm_is_taken_of_what_may_change_sign_or_meet_its_bound(seed):
    centre, x0 = np.array([-1, 2, 3]), [1e-5, 0.02, 5000]
    assert_minimum(minimize(lambda x: sphere(x - centre), x0, budget=999, seed=seed), 0)
    bounded = minimize(lambda x: sphere(x - centre), x0, bounds=(1e-9, 1e6), budget=999, seed=seed)
    assert_minimum(bounded, 1, 1e-6)


@seeds
def test_a_slanted_wall(seed):
    f = Spy(lambda x: np.nan if x[0] + 2 * x[1] > 2 else sphere(x - (2, 2.5)))
    result = minimize(f, [-2, 0], budget=10**5, seed=seed)
    assert result.status is not Status.BUDGET and repeats(f) < 0.02
    assert_minimum_or_stall(result, 5, 1e-6, "wall")


def test_a_penalty():
    a = np.linspace(1, 0.05, 20)

    def beam(x):
        b, h = x[:20], x[20:]
        excess = np.maximum(np.r_[10714 * a / (b * h**2), h / (20 * b)] - 1, 0)
        return np.mean(b * h) / 123 + 10 * sphere(excess)

    f, bounds = Spy(beam), [(1, 10)] * 20 + [(5, 100)] * 20
    result = minimize(f, np.repeat([5, 60], 20), bounds=bounds, budget=12_000, seed=0)
    assert_minimum_or_stall(result, 0.908, 1e-3)
    assert repeats(f) < 0.02 and result.fun < 0.92


@seeds
def test_stairs(seed):
    rng = np.random.default_rng(seed)
    c = rng.uniform(4, 10, 30) * rng.choice([-1, 1], 30)
    result = minimize(lambda x: np.sum(abs(x - c) // 3), np.zeros(30), budget=10**5, seed=seed)
    assert_minimum(result, 0)


@seeds
@pytest.mark.parametrize("order", [1, 2, np.inf])
def test_a_kink_at_the_minimum_is_a_minimum(order, seed):
    c = np.random.default_rng(seed).standard_normal(5)
    result = minimize(lambda x: np.linalg.norm(x - c, order), np.zeros(5), budget=9999, seed=seed)
    assert_minimum(result, 0, 1e-6)


@seeds
def test_a_ridge_is_not(seed):
    def f(x):
        return 100 * abs(x[0] - x[1]) + 100 * abs(x[1] - x[2]) + (x[0] - 5) ** 2

    assert_minimum_or_stall(minimize(f, np.zeros(3), budget=9999, seed=seed), 0, 1e-4, "kink")


def test_nor_a_saddle_between_level_axes():
    for seed in range(20):
        result = minimize(
            lambda x: np.sin(2 * x[0]) * np.sin(4 * x[1]), [0, 0], budget=999, seed=seed
        )
        assert_minimum(result, -1)


@pytest.mark.parametrize(
    "f",
    [
        lambda x: 1 + sphere(x[:2] - 1),
        lambda x: 1 + (x.sum() - 3) ** 2,
        lambda x: 1 + (x[0] * x[1] - 2) ** 2 + sphere(x[2:]),
        lambda x: 1 + sphere(np.maximum(abs(x - 3) - 1, 0)),
        lambda x: 1 + sphere((x - 2) ** 2),
    ],
    ids=["unused variables", "a level plane", "a level curve", "a level box", "a quartic"],
)
def test_a_minimum_need_not_be_strict(f):
    assert_minimum(minimize(f, np.full(4, 0.5), budget=5000, seed=0), 1)


def failing(calls):
    def f(x):
        if spy.calls in calls:
            raise OSError("no licence")
        return rosenbrock(x)

    return (spy := Spy(f))


@pytest.mark.parametrize("d", [3, 20])
def test_a_lasting_outage_stalls_and_a_resume_asks_the_lost_queries_again(d, tmp_path):
    options = {"budget": 300, "seed": 0, "on_error": "skip", "checkpoint": tmp_path / "run"}
    down, repaired, unbroken = failing(range(41, 10**6)), Spy(rosenbrock), Spy(rosenbrock)
    result = minimize(down, np.zeros(d), **options)
    assert (result.status, result.success) == (Status.STALLED, False)
    assert 100 < result.ledger.failed <= 200 and "stopped answering" in result.message
    assert "stopped answering" in pgzoo.read_checkpoint(tmp_path / "run").message
    resumed = minimize(repaired, np.zeros(d), **options | {"budget": result.nfev + 100})
    minimize(unbroken, np.zeros(d), budget=140, seed=0)
    assert np.array_equal(repaired.points, unbroken.points[40:]) and resumed.success


@pytest.mark.parametrize("first", [5, 41, 150, 290])
def test_a_passing_outage_is_ridden_out(first):
    f = failing(range(first, first + 100))
    assert_minimum(minimize(f, np.zeros(3), budget=3000, seed=0, on_error="skip"), 0)


@pytest.mark.parametrize("seed", range(4))
def test_a_wall_is_no_outage(seed):
    def f(x):
        if x.max() > 1:
            raise ValueError("out of range")
        return sphere(x - np.where(np.arange(30) < 10, 2, 0.5))

    assert_minimum(minimize(f, np.zeros(30), budget=10_000, seed=seed, on_error="skip"), 10, 1e-5)


def test_a_tolerance_owns_up():
    result = minimize(lambda x: 1e-8 * rosenbrock(x), np.zeros(5), budget=999, tolerance=1e-6)
    assert result.status is Status.CONVERGED and result.nfev < 100
    assert "tolerance ended the run, and no minimum was shown" in result.message


def test_bounds_as_lower_and_upper():
    def run(x0, bounds):
        return minimize(lambda x: sphere(x - 3), x0, bounds=bounds, budget=300, seed=0).x

    with pytest.warns(UserWarning, match=r"first variable is in \[0, 0\]"):
        assert run([0, 1], (np.array([0, 0]), np.array([1, 5]))) == pytest.approx([0, 3])
    assert run([0.5, 3], [(0, 1), (2, 10)]) == pytest.approx([1, 3])
    for bounds in (([0, 0, None], [1, 5, 2]), (0, np.array([1, 5, 2]))):
        assert run([0, 1, 1], bounds) == pytest.approx([1, 3, 2])


def test_two_wild_readings_at_one_point_do_not_pass_for_noise():
    def f(x):
        calls[x.tobytes()] += 1
        wild = len(calls) % 40 == 0 and calls[x.tobytes()] <= (1 if len(calls) < 200 else 2)
        return 1 + bowl(x) - wild * bowl.start * rng.uniform(10, 100)

    bowl, calls, rng = Bowl(18, 10), collections.Counter(), np.random.default_rng(0)
    assert_minimum(minimize(f, bowl.x0, budget=6000, seed=0), 1)


def test_a_run_that_ends_before_any_change_says_so():
    assert "has not changed" in minimize(lambda x: 1.0, np.ones(7), budget=40).message
    assert "has not changed" not in minimize(sphere, np.zeros(7), budget=40).message
