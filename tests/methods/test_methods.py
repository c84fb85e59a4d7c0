"""Every method with every kind of oracle, and the settings of the paper's."""

import dataclasses

import numpy as np
import pytest
from core_support import VARIANTS, Spy, rosenbrock, sphere

import pgzoo
from pgzoo import Status, minimize

pytestmark = pytest.mark.filterwarnings("error")

D = 24
X0, CURVATURES = np.zeros(D), np.linspace(1, 8, D)
GREEDY = [pgzoo.RGF, pgzoo.PRGF, pgzoo.HistoryPRGF]
ACCELERATED = [pgzoo.ARS, pgzoo.NaivePARS, pgzoo.PARS, pgzoo.HistoryPARS]


class Bowl:
    """A quadratic with its minimum at 1, which gives both kinds of answer."""

    def __init__(self, curvatures=CURVATURES):
        self.curvatures = curvatures

    def value(self, x):
        return self.curvatures @ (x - 1) ** 2 / 2

    def values(self, points):
        return (points - 1) ** 2 @ self.curvatures / 2

    def derivatives(self, x, directions):
        return directions @ (self.curvatures * (x - 1))


BOWL = Bowl()
ORACLES = {
    "values": pgzoo.Function(BOWL.values, batched=True),
    "derivatives": pgzoo.Directional(BOWL.derivatives),
    "both": BOWL,
}
each_oracle = pytest.mark.parametrize("oracle", ORACLES.values(), ids=ORACLES)


@pytest.fixture(params=VARIANTS)
def options(request):
    return VARIANTS[request.param].options(1.0)


def run(kind, oracle, iterations, **settings):
    prior = np.ones(D) if kind in (pgzoo.PRGF, pgzoo.NaivePARS, pgzoo.PARS) else None
    method = kind(**settings)
    return minimize(
        oracle, X0, budget=10**6, max_iterations=iterations, method=method, prior=prior, seed=0
    )


@each_oracle
def test_every_method_converges_untuned(options, oracle):
    result = minimize(oracle, X0, budget=2500, **options)
    assert result.success and BOWL.value(result.x) < 1e-5 * BOWL.value(X0)
    if oracle is ORACLES["derivatives"]:
        assert np.isnan(result.fun) and np.array_equal(result.x, result.iterate)
        assert result.ledger.derivatives == result.nfev and len(result.trace) == 0


@pytest.mark.parametrize("kind", GREEDY + ACCELERATED)
def test_with_a_given_constant_the_oracles_lead_the_same_way(kind):
    ends = [run(kind, oracle, 12, q=5, lipschitz=8).iterate for oracle in ORACLES.values()]
    np.testing.assert_allclose(ends[0], ends[1], atol=1e-4)
    np.testing.assert_allclose(ends[2], ends[1], atol=1e-12)
    assert BOWL.value(ends[1]) < BOWL.value(X0) / 5


@pytest.mark.parametrize("directions", ["sphere", "signs"])
def test_one_seed_gives_one_run_on_every_back_end(directions):
    ends = []
    for backend in pgzoo.kernels.available():
        with pgzoo.kernels.use(backend):
            ends.append(run(pgzoo.HistoryPARS, BOWL, 8, lipschitz=8, directions=directions).iterate)
    np.testing.assert_allclose(ends, [ends[0]] * len(ends), atol=1e-4)


@pytest.mark.parametrize("kind", [pgzoo.RGF, pgzoo.HistoryPRGF, pgzoo.ARS, pgzoo.HistoryPARS])
def test_an_iteration_costs_what_the_paper_says(kind):
    k = hasattr(kind, "memory")
    assert run(kind, ORACLES["values"], 7, q=4, lipschitz=8).nfev == 7 * (k + 4 + 1)
    assert run(kind, ORACLES["derivatives"], 7, q=4, lipschitz=8).nfev == 7 * (k + 4)


@each_oracle
@pytest.mark.parametrize("factor", [1e-6, 1.0, 1e6])
def test_the_estimated_constant_does_as_well_as_the_true_one(oracle, factor):
    bowl = Bowl(factor * CURVATURES)
    scaled = {
        ORACLES["values"]: pgzoo.Function(bowl.values, batched=True),
        ORACLES["derivatives"]: pgzoo.Directional(bowl.derivatives),
    }.get(oracle, bowl)
    given, found = (run(pgzoo.HistoryPRGF, scaled, 40, lipschitz=L) for L in (8 * factor, None))
    assert BOWL.value(found.iterate) < max(1e-6, BOWL.value(given.iterate))
    assert found.ledger.by_purpose["search"] < 50


ILL = Bowl(np.geomspace(1e-2, 1, D))


@pytest.mark.parametrize("oracle", [ILL.value, pgzoo.Directional(ILL.derivatives)])
@pytest.mark.parametrize("kind", ACCELERATED)
@pytest.mark.parametrize("aid", [{"strong_convexity": 1e-2}, {"restart": True}])
def test_strong_convexity_and_restart_each_speed_up_the_end(kind, oracle, aid):
    plain, aided = (run(kind, oracle, 180, q=16, lipschitz=1, **more) for more in ({}, aid))
    assert ILL.value(aided.iterate) < ILL.value(plain.iterate) / 10


@each_oracle
def test_a_projection_holds_the_iterates_and_the_result(options, oracle):
    ball, iterates = pgzoo.Ball(np.zeros(D), 2.0), []
    result = minimize(
        oracle,
        X0 - 9,
        project=ball,
        budget=1500,
        callback=lambda s: iterates.append(s.x),
        **options,
    )
    assert np.linalg.norm([*iterates, result.x, result.iterate], axis=1).max() <= 2 + 1e-15
    least = min(BOWL.value(ball(9 * CURVATURES / (CURVATURES + m))) for m in np.arange(1, 20, 0.1))
    assert BOWL.value(result.x) < 1.002 * least


def test_a_projection_and_bounds_hold_together(options):
    f = Spy(BOWL.value)
    result = minimize(f, X0, project=pgzoo.Ball(0, 2), bounds=(0, 0.45), budget=300, **options)
    assert np.min(f.points) >= 0 and np.max(f.points) <= 0.45
    assert np.linalg.norm(result.x) <= 2 + 1e-12 and result.fun < BOWL.value(X0) / 2


@each_oracle
def test_half_the_bounds_active(options, oracle):
    upper = np.where(np.arange(D) % 2, 0.5, 2)
    result = minimize(oracle, X0, bounds=[(None, high) for high in upper], budget=2500, **options)
    np.testing.assert_allclose(result.x, np.minimum(upper, 1), atol=0.03)


def test_several_priors_span_one_subspace_and_a_useless_one_is_dropped():
    gradient, axes = -CURVATURES, np.eye(D)
    priors = [gradient + axes[0], lambda x: axes[0], np.zeros(D), 3 * axes[0], lambda x: x + np.nan]
    method = pgzoo.PRGF(q=1, lipschitz=8)
    result = minimize(BOWL, X0, budget=99, max_iterations=1, method=method, prior=priors)
    np.testing.assert_allclose(result.iterate, -gradient / 8)
    assert result.ledger.by_purpose["prior"] == 2


def test_a_failed_query_leaves_the_projection_on_the_other_directions():
    def jvp(x, v):
        asked.append(v)
        return np.nan if len(asked) in (2, 5) else BOWL.derivatives(x, v)

    for directions in ("sphere", "signs"):
        asked = []
        result = run(pgzoo.RGF, pgzoo.Directional(jvp), 1, q=6, lipschitz=1, directions=directions)
        others = np.delete(asked, [1, 4], axis=0)
        np.testing.assert_allclose(result.x, np.linalg.pinv(others) @ others @ CURVATURES)


def test_memory_is_the_number_of_steps_kept_as_priors():
    spent = run(pgzoo.HistoryPRGF, BOWL, 10, q=2, lipschitz=8, memory=3).ledger.by_purpose
    assert spent["prior"] == 1 + 2 + 8 * 3


@pytest.mark.parametrize("kind", GREEDY + ACCELERATED)
def test_far_too_small_a_constant_diverges_without_harm(kind):
    f = Spy(lambda x: np.sum(np.abs(x - 1) ** 1.9))
    result = run(kind, f, 60, q=3, lipschitz=1e-9)
    assert np.isfinite(f.points).all() and np.isfinite(result.iterate).all()
    assert result.fun == f.lowest


def test_a_slope_without_end_overflows_nothing(options):
    f = Spy(lambda x: float(np.sum(x, dtype=float)))
    result = minimize(f, np.zeros(2, np.float32), budget=1500, **options)
    assert np.isfinite(f.points).all() and result.fun == f.lowest < -1e3


def test_a_start_without_a_value_is_left(options):
    result = minimize(lambda x: sphere(x - 1) if x.any() else np.nan, [0, 0], budget=200, **options)
    assert result.fun < 1e-6


def test_derivatives_that_are_all_zero_or_all_nan_are_no_success(options):
    for answer, status in ((0.0, Status.FLAT), (np.nan, Status.NO_FINITE_VALUE)):
        oracle = pgzoo.Directional(lambda x, v, answer=answer: answer)
        result = minimize(oracle, [1, 2], budget=300, **options)
        assert result.status is status and result.x.tolist() == [1, 2]


@pytest.mark.parametrize("kind", [*GREEDY, *ACCELERATED, pgzoo.Auto])
def test_a_method_is_a_frozen_dataclass(kind):
    assert dataclasses.replace(kind()) == kind() and hash(kind()) == hash(kind())
    with pytest.raises(dataclasses.FrozenInstanceError):
        kind().q = 3


def test_a_curved_valley_is_followed(options):
    assert minimize(rosenbrock, [-1.2, 1], budget=1500, **options).fun < 1
