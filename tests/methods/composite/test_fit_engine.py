"""The engine of fits: few calls, coarse models, hostile ground, and runs that repeat."""

import shutil
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from core_support import Spy, assert_same_run, drive
from scipy import optimize

import pgzoo
from pgzoo import Status, Surrogate, least_squares

pytestmark = pytest.mark.filterwarnings("error")

RNG = np.random.default_rng(0)
A, CENTRE = RNG.standard_normal((60, 20)) / 5, RNG.uniform(-1, 1, 20)
SLIP, SCATTER = 0.01 * RNG.standard_normal(A.shape), 0.003 * RNG.standard_normal(60)
X0 = np.zeros(20)


def dense(x):
    return np.exp(A @ x / 2) - np.exp(A @ CENTRE / 2) + SCATTER


def coarse(x):
    return np.exp((A + SLIP) @ x / 2) - np.exp(A @ CENTRE / 2) + 0.05


def coarse_jacobian(x):
    return np.exp((A + SLIP) @ x / 2)[:, None] * (A + SLIP) / 2


def rosenbrock(x):
    return np.append(10 * (x[1:] - x[:-1] ** 2), 1 - x[:-1])


def fit(f=dense, x0=X0, budget=2000, seed=0, **options):
    return least_squares(f, x0, budget=budget, seed=seed, **options)


LEAST = fit().fun
FOUR_DIGITS = LEAST + 1e-4 * (dense(X0) @ dense(X0) - LEAST)


def test_it_steps_before_it_has_a_whole_jacobian():
    assert fit(budget=20).fun < 0.25 * dense(X0) @ dense(X0)
    assert fit(target=FOUR_DIGITS).nfev < 3 * 20


def test_a_sparse_jacobian_takes_few_calls_after_the_first():
    def broyden(x):
        return (3 - 2 * x) * x + 1 - np.append(0, x[:-1]) - 2 * np.append(x[1:], 0)

    found = fit(broyden, -np.ones(100))
    assert found.status is Status.CONVERGED and found.fun < 1e-20 and found.nfev < 170


def test_an_entry_that_is_zero_by_accident_is_found():
    def products(x):
        return np.append(x - 1, x * np.roll(x, 1) * np.roll(x, 2) - np.linspace(1, 2, len(x)))

    found, plain = fit(products, np.zeros(15)), fit(products, np.ones(15))
    assert found.status is Status.CONVERGED and found.fun == pytest.approx(plain.fun, rel=1e-9)
    assert found.jacobian == pytest.approx(plain.jacobian, abs=1e-3)


@pytest.mark.parametrize(
    "prior",
    [
        Surrogate(coarse),
        Surrogate(coarse, coarse_jacobian),
        Surrogate(lambda x: -1e3 * coarse(x)),
        Surrogate(pgzoo.Function(lambda xs: [coarse(x) for x in xs], batched=True)),
    ],
)
def test_a_sound_coarse_model_saves_most_true_calls(prior):
    assert fit(prior=prior, target=FOUR_DIGITS).nfev <= 8
    whole = fit(prior=prior)
    assert whole.status is Status.CONVERGED and whole.fun == pytest.approx(LEAST, rel=1e-8)
    assert whole.standard_errors == pytest.approx(fit().standard_errors, rel=1e-3)


@pytest.mark.parametrize("cost", [0.01, 0.1, 0.3, 0.45, 2])
@pytest.mark.parametrize("gradient", [None, coarse_jacobian])
def test_a_cost_limits_the_coarse_calls(cost, gradient):
    for target in (FOUR_DIGITS, None):
        found = fit(prior=Surrogate(coarse, gradient, cost), target=target)
        assert found.ledger.cost <= 1.25 * fit(target=target).nfev


@pytest.mark.parametrize(
    "model",
    [lambda x: coarse(x[::-1]), lambda x: SCATTER, lambda x: SCATTER * np.nan, lambda x: 1 / 0],
)
def test_a_bad_coarse_model_costs_little(model):
    found = fit(prior=Surrogate(model), target=FOUR_DIGITS, on_error="skip")
    assert found.status is Status.TARGET and "dropped" in found.message
    assert found.nfev <= 1.25 * fit(target=FOUR_DIGITS).nfev


def test_no_call_leaves_the_box():
    f, model = Spy(dense), Spy(coarse)
    found = fit(f, bounds=(0, 0.5), prior=Surrogate(model))
    points = np.array(f.points + model.points)
    assert points.min() >= 0 and points.max() <= 0.5 and found.status is Status.CONVERGED
    assert found.fun == pytest.approx(2 * optimize.least_squares(dense, X0, bounds=(0, 0.5)).cost)


@pytest.mark.parametrize(
    ("f", "x0", "options", "least"),
    [
        (lambda x: rosenbrock(x - 6e4), [6e4 - 1.2, 6e4 + 1], {}, 0),
        (lambda x: 1e12 * rosenbrock(x / [1e-9, 1e6]), [-1.2e-9, 1e6], {}, 0),
        (lambda x: np.log10(x / [1e-5, 0.02, 5e3]), np.ones(3), {"bounds": (1e-9, 1e6)}, 0),
        (lambda x: x - [-1, 2, 3], [1e-5, 0.02, 5e3], {}, 0),
        (lambda x: np.float32(x) - 3, [1.0, 1.0], {}, 0),
        (lambda x: [2 + np.sin(2 * x[0]) * np.sin(4 * x[1])], [0.0, 0.0], {}, 1),
        (lambda x: [x[0], 1 - x[0] ** 2], [0.0], {}, 0.75),
        (lambda x: 1 + np.abs(x - [1, 2]), [0.0, 0.0], {}, 2),
        (lambda x: [x[0] - 1, x[0] - 2], [0.0, 0.0], {}, 0.5),
        (lambda x: np.exp(-np.outer([1, 2, 3], x)).sum(1) - [1, 0.7, 0.55], [1.0, 1.0], {}, 2e-3),
    ],
    ids=str.split("origin units decades positive float32 saddle hump kink unused twins"),
)
def test_converged_means_a_minimum(f, x0, options, least):
    with np.errstate(all="ignore"):
        found = fit(f, x0, **options)
    assert found.status is Status.CONVERGED
    assert found.fun <= least + 1e-7 * max(least, 1e-3 * np.sum(np.square(f(np.array(x0)))))


def test_a_wall_and_a_flat_model_are_no_minimum():
    def walled(x):
        return (x - [2, 2.5]) * (np.nan if x[0] + 2 * x[1] > 2 else 1)

    found = fit(walled, [-2.0, 0.0])
    assert found.fun == pytest.approx(5) or (found.status, "wall" in found.message) == (
        Status.STALLED,
        True,
    )
    assert found.standard_errors is None
    assert fit(lambda x: np.ones(4), [1.0, 2.0]).status is Status.FLAT


@pytest.mark.parametrize("failure", [np.nan, 1e10, np.full(60, 1e10), np.full(60, np.inf)])
def test_failed_calls_are_ridden_out(failure):
    rng = np.random.default_rng(2)
    found = fit(lambda x: failure if rng.random() < 0.05 else dense(x))
    assert found.status is Status.CONVERGED and found.fun == pytest.approx(LEAST, rel=1e-8)


@pytest.mark.parametrize("call", [1, 2, 5, 11, 23, 40, 70])
@pytest.mark.parametrize("factor", [1e-3, 30])
def test_a_wild_reading_is_never_the_result(call, factor):
    f = Spy(lambda x: dense(x) * (factor if f.calls == call else 1))
    found = fit(f)
    assert found.status is Status.CONVERGED and found.fun == pytest.approx(LEAST, rel=1e-8)
    assert np.array_equal(found.residuals, dense(found.x)) and found.trace.values[-1] == found.fun
    assert factor > 1 or "refuted" in found.message


def test_a_lasting_outage_stalls_and_a_resume_goes_on(tmp_path):
    def gappy(x):
        return np.append(dense(x), np.nan)

    options = {"on_error": "skip", "checkpoint": tmp_path / "run", "nan_policy": "omit"}
    f = Spy(lambda x: gappy(x) if f.calls <= 30 else 1 / 0)
    found = fit(f, **options)
    assert found.status is Status.STALLED and "stopped answering" in found.message
    assert found.nfev < 230 and fit(gappy, **options).fun == pytest.approx(LEAST, rel=1e-8)


@pytest.mark.parametrize(
    ("f", "x0", "options"),
    [
        (dense, X0, {"prior": Surrogate(coarse, cost=0.01)}),
        (
            lambda x: np.ma.masked_equal(np.append(rosenbrock(x), 9j), 9j),
            [0.5, 3],
            {"scale": "log"},
        ),
        (lambda x: 1 + np.abs(x - [1, 2]), [0.0, 0.0], {"sigma": [1, 2]}),
    ],
)
def test_a_run_in_pieces_is_the_same_run(f, x0, options, tmp_path):
    straight, pieces, file = Spy(f), Spy(f), tmp_path / "run"
    whole = fit(straight, x0, 90, **options)
    for budget in (1, 2, 3, 7, 12, 20, 33, 61, 90):
        resumed = fit(pieces, x0, budget, checkpoint=file, **options)
        assert_same_run(pgzoo.read_checkpoint(file), resumed)
    assert np.array_equal(pieces.points, straight.points)
    assert_same_run(resumed, whole)
    assert pgzoo.read_checkpoint(file).report() == whole.report()
    with pytest.raises(pgzoo.CheckpointError, match="differs in loss"):
        fit(f, x0, checkpoint=file, loss="huber", **options)


def test_a_killed_run_s_file_has_the_residuals_of_its_point(tmp_path):
    def copying(x):
        copies.append(shutil.copy(tmp_path / "run", tmp_path / str(len(copies))))
        return rosenbrock(x)

    copies = []
    whole = fit(copying, [-1.2, 1.0, 0.5], checkpoint=tmp_path / "run")
    for file in copies[1:]:
        found = pgzoo.read_checkpoint(file)
        assert np.array_equal(found.residuals, rosenbrock(found.x))
    assert fit(rosenbrock, [-1.2, 1.0, 0.5], checkpoint=copies[9]).fun == whole.fun


def test_workers_and_ask_and_tell_give_the_same_run():
    out = np.empty(60)

    def reusing(x):
        out[:] = dense(x)
        return out

    whole = fit(sigma=2.0)
    with ThreadPoolExecutor(3) as threads:
        assert_same_run(fit(sigma=2.0, workers=threads), whole)
    assert_same_run(fit(reusing, sigma=2.0), whole)
    optimizer = pgzoo.Optimizer(X0, budget=2000, seed=0, gives="residuals", sigma=2.0)
    assert_same_run(drive(optimizer, dense), whole)
    with pytest.raises(ValueError, match='need gives="residuals"'):
        pgzoo.Optimizer(X0, budget=9, sigma=2.0)


@pytest.mark.parametrize("seed", range(4))
def test_two_large_terms_that_cancel_are_left_behind(seed):
    t, rng = np.arange(0, 330, 10), np.random.default_rng(seed)

    def decays(b):
        with np.errstate(all="ignore"):
            return b[0] + b[1] * np.exp(-t * b[3]) + b[2] * np.exp(-t * b[4])

    truth = [0.375, 1.94, -1.46, 0.0129, 0.0221]
    y = decays(truth) + 0.0014 * rng.standard_normal(len(t))
    least = 2 * optimize.least_squares(lambda b: decays(b) - y, truth, gtol=1e-14).cost
    fit = least_squares(lambda b: decays(b) - y, [50, 150, -100, 1, 2], budget=1500, seed=0)
    assert fit.status is Status.CONVERGED and fit.fun == pytest.approx(least, rel=1e-6)
