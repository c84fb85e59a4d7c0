"""What people who fit expect: weights, gaps, losses, errors and the report."""

import json
import re

import numpy as np
import pytest
from core_support import Spy
from scipy import optimize

import pgzoo
from pgzoo import Status, least_squares
from pgzoo.methods.composite import parameters

pytestmark = pytest.mark.filterwarnings("error")

T = np.linspace(0, 4, 30)
Y = 2.5 * np.exp(-1.3 * T) + 0.5 + 0.02 * np.random.default_rng(0).standard_normal(30)
X0 = np.array([1.0, 1.0, 0.0])
GAPPY = np.array([1.1, 2.9, np.nan, 6.8, 9.3, np.nan, 13.1, 14.8])


def curve(t, a, k, c):
    return a * np.exp(-k * t) + c


def decay(x):
    return curve(T, *x) - Y


def line(y):
    return lambda x: x[0] + x[1] * np.arange(len(y)) - y


def fit(f=decay, x0=X0, budget=600, **options):
    return least_squares(f, x0, budget=budget, seed=0, **options)


def test_known_errors():
    y, sigma = np.array([1.1, 2.9, 5.2, 6.8, 9.3]), np.array([0.5, 0.5, 1, 1, 2])
    found = fit(line(y), [0, 0], sigma=sigma, absolute_sigma=True)
    assert found.status is Status.CONVERGED and found.nfev < 20
    assert found.x == pytest.approx([1.0397, 1.9668], abs=1e-4)
    assert found.standard_errors == pytest.approx([0.4269, 0.2982], abs=1e-4)
    assert np.array_equal(found.residuals, line(y)(found.x))
    assert found.fun == pytest.approx(np.sum((found.residuals / sigma) ** 2))
    assert found.jacobian == pytest.approx(np.vander(np.arange(5), 2, True), abs=1e-6)
    two = fit(line(y[:2]), [0, 0], sigma=sigma[:2], absolute_sigma=True)
    assert two.standard_errors == pytest.approx([0.5, 0.7071], abs=1e-4)
    relative = fit(line(y[:2]), [0, 0], sigma=sigma[:2])
    assert np.isinf(relative.standard_errors).all() and "degree of freedom" in relative.message


@pytest.mark.parametrize(
    ("y", "options"),
    [
        (np.ma.masked_invalid(GAPPY), {}),
        (GAPPY, {"nan_policy": "omit"}),
        (GAPPY, {"nan_policy": "omit", "sigma": 0 * GAPPY + 3}),
    ],
)
def test_gaps_in_the_data(y, options):
    found = fit(line(y), [0, 0], **options)
    assert found.x == pytest.approx([1.028, 1.992], abs=1e-6)
    assert found.standard_errors == pytest.approx([0.1561, 0.0363], abs=1e-4)
    assert np.array_equal(found.residuals.mask, np.isnan(GAPPY))
    assert found.jacobian.shape == (8, 2) and found.jacobian.mask[2].all()
    assert re.search(r"degrees of freedom +4\n", found.report())


@pytest.mark.parametrize("on_error", ["raise", "skip"])
def test_an_undeclared_gap_names_the_option(on_error):
    with pytest.raises(ValueError, match=r'2 residual.*nan_policy="omit"') as caught:
        fit(line(GAPPY), [0, 0], on_error=on_error)
    assert caught.value.result.nfev == 1


def test_any_other_nan_is_a_failed_call_and_drops_no_data():
    def partly(x):
        return np.where((T < 1) & (x[1] > 1.5), np.nan, decay(x))

    def not_at_the_start(x):
        return decay(x) * (np.nan if np.array_equal(x, X0) else 1)

    for f in (partly, not_at_the_start):
        assert fit(f, nan_policy="omit").fun == pytest.approx(fit().fun, rel=1e-8)
    never = fit(lambda x: T * np.nan)
    assert never.status is Status.NO_FINITE_VALUE and never.residuals is None


def test_complex_residuals():
    w, z = np.arange(1, 5), np.array([2.1 + 0.4j, 1.9 + 1.1j, 2.2 + 1.4j, 1.8 + 2.1j])
    found = fit(lambda x: x[0] + 1j * w * x[1] - z, [0, 0])
    assert found.x == pytest.approx([2, 0.50667], abs=1e-5)
    assert found.standard_errors == pytest.approx([0.0760, 0.0278], abs=1e-4)
    assert found.jacobian == pytest.approx(np.column_stack([w**0, 1j * w]), abs=1e-6)
    assert json.loads(json.dumps(found.to_dict()))["residuals"][0][0] == found.residuals[0].real


@pytest.mark.parametrize("absolute", [False, True])
@pytest.mark.parametrize("sigma", [0.02 * (1 + T), 1e-3 * np.exp(-np.abs(T - T[:, None]))])
def test_sigma_is_curve_fit_s(sigma, absolute):
    x, covariance = optimize.curve_fit(curve, T, Y, X0, sigma=sigma, absolute_sigma=absolute)
    found = fit(sigma=sigma, absolute_sigma=absolute)
    assert found.x == pytest.approx(x, rel=1e-5)
    assert found.covariance == pytest.approx(covariance, rel=1e-3)
    assert found.jacobian[:, 0] == pytest.approx(np.exp(-x[1] * T), rel=1e-4)


@pytest.mark.parametrize("loss", ["soft_l1", "huber", "cauchy", "arctan"])
def test_losses_are_scipy_s(loss):
    y, options = Y + 2.0 * (np.arange(30) % 9 == 4), {"loss": loss, "f_scale": 0.1}
    found = fit(lambda x: curve(T, *x) - y, [2.0, 1.0, 0.4], **options)
    x, covariance = optimize.curve_fit(curve, T, y, found.x, method="trf", **options)
    theirs = optimize.least_squares(lambda x: curve(T, *x) - y, x, **options)
    assert found.status is Status.CONVERGED and found.x == pytest.approx([2.5, 1.3, 0.5], abs=0.1)
    assert found.fun == pytest.approx(2 * theirs.cost, rel=1e-8)
    assert found.covariance == pytest.approx(covariance, rel=1e-2)


@pytest.mark.parametrize("scale", [None, [1e-6, 1e3, 1], [1e-6, "log", 1]])
def test_errors_are_in_the_user_s_units_also_at_zero(scale):
    plain, units = fit(), np.array([1e-6, 1e3, 1.0])
    shift = np.array([0, 0, plain.x[2]])
    found = fit(lambda x: decay(x / units + shift), [1e-6, 1e3, 0.3], scale=scale)
    assert abs(found.x[2]) < 1e-6
    assert found.standard_errors == pytest.approx(plain.standard_errors * units, rel=1e-3)
    assert found.jacobian == pytest.approx(plain.jacobian / units, rel=1e-3, abs=1e-9)


def test_the_report_names_what_is_loose_pinned_or_at_a_bound():
    bounds = [(None, None), (None, None), (0, 1.0), (None, None), (7, 7)]
    found = fit(lambda x: decay([x[0] * x[1], x[2], x[3]]), [1, 2, 0.5, 0, 7], bounds=bounds)
    rows = {row.split()[0]: row for row in found.report().splitlines() if row.startswith("x[")}
    assert found.status is Status.CONVERGED and "do not determine 2" in found.message
    assert all("not determined" in rows[name] for name in ("x[0]", "x[1]"))
    assert "upper bound" in rows["x[2]"] and "fixed" in rows["x[4]"] and "x[2]," in rows
    assert np.isinf(found.standard_errors[:2]).all() and found.standard_errors[4] == 0
    assert 0 < found.standard_errors[3] < 0.1 and re.search("freedom +26", found.report())


def test_errors_are_right_or_absent_whatever_the_budget():
    whole = fit()
    given = 0
    for budget in range(1, whole.nfev):
        f = Spy(decay)
        found = fit(f, budget=budget)
        assert found.nfev == f.calls == budget and np.array_equal(found.residuals, decay(found.x))
        assert found.fun == min(np.sum(seen * seen) for seen in f.seen)
        if found.standard_errors is None:
            assert found.covariance is None and "no standard errors" in found.message
        else:
            given += 1
            assert found.standard_errors == pytest.approx(whole.standard_errors, rel=0.03)
    assert 0 < given < whole.nfev - 5


def test_errors_under_noise_and_rounding():
    rng, errors = np.random.default_rng(1), fit().standard_errors
    for f in (
        lambda x: decay(x) + 1e-5 * rng.standard_normal(30),
        lambda x: curve(T, *x).round(5) - Y,
        lambda x: curve(T, *x).astype(np.float32) - Y,
    ):
        found = fit(f)
        assert found.status is Status.CONVERGED and found.nfev < 100
        assert found.standard_errors == pytest.approx(errors, rel=0.02)


def test_heavy_noise_gives_no_errors_rather_than_wrong_ones():
    rng = np.random.default_rng(1)
    found = fit(lambda x: decay(x) + 0.05 * rng.standard_normal(30))
    assert found.x == pytest.approx([2.5, 1.3, 0.5], abs=0.3)
    assert found.standard_errors is None and "no standard errors" in found.message


def test_shapes_and_float_types_are_kept():
    found = fit(lambda x: decay(x.ravel()).reshape(5, 6), X0.astype(np.float32).reshape(3, 1))
    assert found.x.dtype == np.float32 and found.residuals.shape == (5, 6)
    assert found.standard_errors[:, 0] == pytest.approx(fit().standard_errors, rel=1e-2)
    assert fit(lambda x: x - 3.0, 0.0).x == pytest.approx(3)
    assert fit(bounds=np.transpose([X0, X0])).nfev == 1


def test_residuals_that_change_their_length_lose_nothing():
    f = Spy(lambda x: decay(x)[: 30 - (f.calls > 6)])
    with pytest.raises(pgzoo.OracleError, match=r"expected 30 residual.*got 29") as caught:
        fit(f)
    assert caught.value.result.fun == min(np.sum(seen * seen) for seen in f.seen[:6])
    assert np.array_equal(caught.value.result.residuals, decay(caught.value.result.x))


def test_a_jacobian_that_is_too_large_leaves_the_sum_to_the_smooth_engine(monkeypatch):
    best = fit().fun
    monkeypatch.setattr(parameters, "MOST_ENTRIES", 50)
    for prior in (None, pgzoo.Surrogate(lambda x: decay(x + 0.01))):
        found = fit(prior=prior)
        assert "smooth engine" in found.message and found.fun == pytest.approx(best)
        assert found.jacobian is found.standard_errors is None
        assert np.array_equal(found.residuals, decay(found.x))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"method": "rgf"}, "cannot use residuals"),
        ({"project": pgzoo.Ball(X0, 1)}, "project cannot"),
        ({"prior": np.ones(3)}, "one pgzoo.Surrogate"),
        ({"prior": pgzoo.Surrogate(lambda x: float(x @ x))}, "returned one number"),
        ({"loss": "l1"}, "soft_l1"),
        ({"f_scale": 0}, "f_scale"),
        ({"sigma": -np.ones(30)}, "positive"),
        ({"nan_policy": "propagate"}, "omit"),
        ({"sigam": 1}, "did you mean 'sigma'"),
    ],
)
def test_what_cannot_work_is_refused_before_any_query(options, words):
    f = Spy(decay)
    with pytest.raises((ValueError, TypeError), match=words):
        fit(f, **options)
    assert not f.calls


def test_what_only_the_first_answer_shows_is_said_then():
    with pytest.raises(ValueError, match="Noisy is for an objective"):
        fit(pgzoo.Noisy(decay, 0.1))
    with pytest.raises(ValueError, match=r"sigma has shape \(4,\)"):
        fit(sigma=np.ones(4))
    with pytest.raises(ValueError, match=r"surrogate must return the same.*30.*got 4"):
        fit(prior=pgzoo.Surrogate(lambda x: np.ones(4)))
    with pytest.raises(pgzoo.OracleError, match="None"):
        fit(lambda x: None)


@pytest.mark.parametrize("seed", range(3))
def test_jumps_of_an_adaptive_solver_never_shrink_the_errors(seed):
    def exact(x):
        return x[0] * np.exp(-x[1] * t) + x[2] * np.exp(-0.3 * t) - y

    def jumpy(x):  # smooth between the places where its steps change
        cell = np.floor(x * 3e3 + 0.5).astype(np.int64) % 2**20
        return exact(x) + np.random.default_rng(cell).normal(0, 2e-6, len(t))

    t = np.linspace(0, 4, 40)
    y = 2 * np.exp(-t) + np.exp(-0.3 * t) + np.random.default_rng(seed).normal(0, 0.02, 40)
    right, prior = pgzoo.least_squares(exact, np.ones(3), budget=200), pgzoo.Surrogate(exact)
    for budget in range(15, 70, 6):
        fit = pgzoo.least_squares(jumpy, np.ones(3), budget=budget, prior=prior, seed=seed)
        assert (
            fit.standard_errors is None or (fit.standard_errors > 0.7 * right.standard_errors).all()
        )
