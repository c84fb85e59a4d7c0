"""The default method without a prior: queries, noise, constraints, scale and stopping."""

import tracemalloc

import numpy as np
import pytest
import scipy.optimize
from auto_support import Bowl, queries_to

import pgzoo
from pgzoo import Auto, Status, minimize

both_openings = pytest.mark.parametrize("d", [5, 30])
both_oracles = pytest.mark.parametrize("kind", ["values", "derivatives"])


@both_openings
def test_it_needs_fewer_queries_than_l_bfgs_b(d):
    bowl, values = Bowl(d), []
    scipy.optimize.minimize(
        lambda x: values.append(bowl(x)) or values[-1],
        bowl.x0,
        method="L-BFGS-B",
        options={"maxcor": 30, "ftol": 0, "gtol": 0},
    )
    theirs = np.flatnonzero(np.array(values) < 1e-7 * bowl.start)[0] + 1
    assert queries_to(bowl, 1e-7) < theirs


def test_it_gains_before_it_could_afford_one_gradient():
    bowl = Bowl(100, 10)
    assert minimize(bowl, bowl.x0, budget=99, seed=0).fun < 0.6 * bowl.start


def test_a_diagonal_scaling_is_learnt():
    rng = np.random.default_rng(0)
    weights, centre = rng.permutation(np.geomspace(1, 1e6, 50)), rng.standard_normal(50)
    result = minimize(lambda x: weights @ (x - centre) ** 2, np.zeros(50), budget=500, seed=0)
    assert result.fun < 1e-8 * (weights @ centre**2)


def test_a_chain_of_variables_is_solved_in_far_fewer_gradients_than_it_has_links():
    centre = np.random.default_rng(0).standard_normal(80).cumsum()

    def chain(x):
        return np.sum(np.diff(x - centre, prepend=0, append=0) ** 2)

    assert minimize(chain, np.zeros(80), budget=20 * 80, seed=0).fun < 1e-8


@both_openings
@pytest.mark.parametrize("factor", [1e-200, 1e-20, 1e20, 1e200])
def test_the_objective_s_unit_changes_nothing_of_substance(d, factor):
    bowl = Bowl(d)
    assert queries_to(bowl, 1e-6, factor=factor) == pytest.approx(queries_to(bowl, 1e-6), rel=0.2)


SPOILT = {
    "noise": (lambda f: pgzoo.Noisy(f, 1e-5 * f.start, seed=0), 1e-4),
    "float32 inside": (lambda f: lambda x: np.float32(f(np.float32(x))), 1e-9),
    "five digits": (lambda f: lambda x: float(f"{f(x) + 3:.5g}"), 1e-5),
    "rounded variables": (lambda f: lambda x: f(np.round(x, 2)), 2e-4),
    "stairs on a smooth slope": (lambda f: lambda x: f(np.round(x, 2)) + 1e-3 * (x @ x), 2e-4),
}


@both_openings
@pytest.mark.parametrize("spoilt", SPOILT)
def test_steps_follow_the_error_in_the_values(d, spoilt):
    bowl, (spoil, gap) = Bowl(d), SPOILT[spoilt]
    result = minimize(spoil(bowl), bowl.x0, budget=100 * d, seed=0)
    assert bowl(result.x) < gap * bowl.start


@both_openings
def test_wide_stairs_are_climbed_down(d):
    result = minimize(lambda x: np.sum(abs(x - 7) // 3), np.zeros(d), budget=150 * d, seed=0)
    assert result.fun == 0


def test_rounding_that_grows_with_the_value_is_noticed():
    """The value at x0 is zero, so the first measurement of the noise shows none."""
    bowl = Bowl(30, 10)
    x0 = bowl.x0.astype(np.float32)
    result = minimize(lambda x: np.float32(bowl(x) - bowl.start), x0, budget=600, seed=0)
    assert bowl(result.x) < 1e-5 * bowl.start


@both_openings
@both_oracles
@pytest.mark.parametrize("way", ["bounds", "project"])
def test_it_converges_with_half_the_bounds_active(d, kind, way):
    bowl, side = Bowl(d), 0.45
    best = scipy.optimize.lsq_linear(bowl.root, bowl.root @ bowl.centre, (-side, side), "bvls")
    assert d / 3 <= np.count_nonzero(best.active_mask) < d
    limits = {"bounds": [(-side, side)] * d, "project": lambda x: x.clip(-side, side)}
    result = minimize(bowl.oracle(kind), bowl.x0, budget=40 * d, seed=0, **{way: limits[way]})
    np.testing.assert_allclose(result.x, best.x, atol=1e-4)


@both_openings
@both_oracles
def test_it_converges_on_the_surface_of_a_ball(d, kind):
    bowl = Bowl(d)
    ball = pgzoo.Ball(bowl.x0, np.linalg.norm(bowl.centre) / 2)
    x = minimize(bowl.oracle(kind), bowl.x0, budget=40 * d, project=ball, seed=0).x
    gradient = bowl.gradient(x)
    assert -gradient @ x / np.linalg.norm(gradient) == pytest.approx(ball.radius, rel=1e-8)


@both_openings
def test_it_slides_along_a_wall_of_nan(d):
    result = minimize(lambda x: np.nan if x[0] < 1 else x @ x, np.full(d, 3), budget=3000, seed=0)
    assert result.fun == pytest.approx(1, abs=1e-4)


@both_openings
def test_it_stops_when_no_progress_is_measurable(d):
    bowl = Bowl(d, 10)
    result = minimize(bowl, bowl.x0, budget=300 * d, seed=0)
    assert result.status is Status.CONVERGED and "No further progress" in result.message
    assert bowl(result.x) < 1e-15


@both_openings
def test_it_goes_on_below_the_noise_while_averaging_gains(d):
    bowl, noise = Bowl(d, 10), 1e-3
    result = minimize(pgzoo.Noisy(bowl, noise, seed=0), bowl.x0, budget=300 * d, seed=0)
    assert result.status is Status.BUDGET and result.success and bowl(result.x) < noise / 2


@both_openings
@pytest.mark.parametrize(
    ("f", "status"),
    [(lambda x: x @ x, "CONVERGED"), (lambda x: 1.0, "FLAT"), (np.sum, "UNBOUNDED")],
)
def test_the_status_tells_a_minimum_from_a_plain_and_an_abyss(d, f, status):
    result = minimize(f, np.zeros(d), budget=1000 * d, seed=0)
    assert result.status is Status[status] and result.success == (status == "CONVERGED")


@pytest.mark.parametrize("d", [8, 100])
def test_a_batch_size_fills_nearly_every_request(d):
    bowl, sizes = Bowl(d, 10), []

    def batched(points):
        sizes.append(len(points))
        return [bowl(x) for x in points]

    objective, target = pgzoo.Function(batched, batched=True), 1e-8 * bowl.start
    result = minimize(objective, bowl.x0, budget=10**4, method=Auto(16), target=target, seed=0)
    assert result.status is Status.TARGET
    assert sum(size < 16 for size in sizes) <= 3  # x0, and the measuring of the noise


@pytest.mark.parametrize(
    ("batch", "error"), [(0, ValueError), (10**9, ValueError), (1.5, ValueError), ("4", TypeError)]
)
def test_a_bad_batch_is_named(batch, error):
    with pytest.raises(error, match="batch"):
        Auto(batch=batch)


def test_a_few_steep_variables_among_very_many_are_found_in_a_few_vectors_of_memory():
    d, rng = 200_000, np.random.default_rng(0)
    steep, centre = rng.choice(d, 10), rng.standard_normal(10)
    tracemalloc.start()
    try:
        result = minimize(
            lambda x: np.sum((x[steep] - centre) ** 2), np.zeros(d), budget=400, seed=0
        )
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert result.fun < 0.02 * (centre @ centre)
    assert peak < 30 * 8 * d


@pytest.mark.parametrize("d", [4, 17])
def test_level_ground_does_not_send_queries_far_away(d):
    seen = []

    def stairs(x):
        seen.append(np.abs(x).max())
        return round(scipy.optimize.rosen(x), 2)

    minimize(stairs, np.zeros(d), budget=2000, seed=0)
    assert max(seen) < 100


@pytest.mark.parametrize("d", [2, 20])
@pytest.mark.parametrize(
    "f",
    [
        lambda x: np.sum((x * x - 1) ** 2),
        lambda x: x[1:] @ x[1:] + (x[0] ** 2 - 1) ** 2,
        lambda x: np.sum((np.outer(x[::2], x[1::2]) - 1) ** 2),
    ],
    ids=["summit", "one way down", "level axes"],
)
def test_a_start_without_slope_is_not_taken_for_a_minimum(f, d):
    assert minimize(f, np.zeros(d), budget=200 * d, seed=0).fun < 1e-8


@pytest.mark.parametrize("method", ["auto", "history-prgf"])
def test_unequal_scales_do_not_move_the_minimum_under_a_projection(method):
    options = {"project": pgzoo.Ball(0, 1), "scale": [1, 0.1], "method": method, "seed": 0}
    result = minimize(lambda x: np.sum((x - 2) ** 2), np.zeros(2), budget=500, **options)
    np.testing.assert_allclose(result.x, 0.5**0.5, atol=1e-4)


def test_a_short_float_type_is_not_taken_for_an_overflow():
    x0 = np.full(3, 100, np.float16)
    result = minimize(lambda x: np.sum((x.astype(float) - 200) ** 2), x0, budget=500, seed=0)
    assert result.success and result.fun < 1


@both_oracles
@pytest.mark.parametrize("boxed", [False, True])
@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_variables_of_very_different_sizes_need_no_scale(kind, boxed, dtype):
    bowl, units = Bowl(20, 10), np.logspace(-8, 4, 20)
    oracle = pgzoo.Directional(lambda x, v: bowl.gradient(x / units - 1) @ (v / units))
    objective = (lambda x: bowl(x / units - 1)) if kind == "values" else oracle
    bounds = np.transpose([-9 * units, 9 * units]) if boxed else None
    result = minimize(objective, units.astype(dtype), budget=500, bounds=bounds, seed=0)
    assert bowl(result.x / units - 1) < 1e-7 * bowl.start


@pytest.mark.parametrize("noise", [0, 1e-5])
def test_a_start_that_is_merely_near_zero_is_not_taken_for_units(noise):
    bowl = Bowl(20, 10)
    noisy = pgzoo.Noisy(bowl, noise * bowl.start, seed=0)
    result = minimize(noisy, np.logspace(-12, 0, 20), budget=500, seed=0)
    assert bowl(result.x) < 1e-4 * bowl.start


@both_openings
def test_variables_that_are_all_tiny_need_no_scale(d):
    bowl = Bowl(d, 10)
    result = minimize(
        lambda x: np.log1p(bowl(x * 1e12 - 1)), np.full(d, 1e-12), budget=60 * d, seed=0
    )
    assert result.fun < 1e-8
    assert minimize(bowl, np.full(d, 1e-12), budget=25 * d, seed=0).fun < 1e-8
