"""The ways in which optimisers let their users down, for every method on every back end."""

import os
import random
import signal
import threading
import warnings

import numpy as np
import pytest
from core_support import VARIANTS, Spy, assert_same_run, rosenbrock, sphere

import pgzoo
from pgzoo import Status, minimize

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(autouse=True, params=pgzoo.kernels.available())
def backend(request):
    with pgzoo.kernels.use(request.param):
        yield request.param


@pytest.fixture(params=VARIANTS)
def options(request):
    return VARIANTS[request.param].options


def test_the_budget_is_never_overrun(options):
    for budget in (1, 2, 7, 53):
        f = Spy(sphere, {5: ValueError()})
        result = minimize(f, np.ones(20), budget=budget, on_error="skip", **options())
        assert result.nfev == f.calls == sum(result.ledger.by_purpose.values()) <= budget
        assert result.ledger.failed == (budget >= 5)
        assert f.calls == budget or result.status is Status.CONVERGED


def test_x_and_fun_agree_and_the_budget_only_cuts_the_run_short(options, backend):
    x0, earlier = np.array([-1.2, 1.0, 0.3]), []
    for budget in range(1, 41, 1 if backend == pgzoo.kernels.available()[0] else 13):
        f = Spy(rosenbrock)
        result = minimize(f, x0, budget=budget, **options(1.0))
        assert rosenbrock(result.x) == result.fun == f.lowest == result.trace.values[-1]
        assert f.seen[result.trace.queries[-1] - 1] == result.fun
        assert f.seen[: len(earlier)] == earlier
        earlier = f.seen
    assert np.array_equal(f.points[0], x0)


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_no_probe_leaves_the_box(options, dtype):
    f = Spy(lambda x: float(np.sum(np.sqrt(2 - x))))
    result = minimize(f, np.full(3, 2, dtype), bounds=[(0, 2)] * 3, budget=100, **options(2.0))
    assert np.min(f.points) >= 0 and np.max(f.points) <= 2
    assert result.fun == 0


def test_a_pinned_variable_stays_and_the_other_converges(options):
    f = Spy(sphere)
    result = minimize(f, [0.9, 0.5], bounds=[(-1, 1), (0.5, 0.5)], budget=200, **options())
    assert {point[1] for point in f.points} == {0.5}
    assert abs(result.x[0]) < 1e-4


def test_with_every_variable_pinned_one_query_is_enough(options):
    result = minimize(sphere, [1, 2], bounds=[(1, 1), (2, 2)], budget=50, **options())
    assert (result.nfev, result.fun, result.status) == (1, 5, Status.CONVERGED)


def test_rounding_inside_the_objective_is_not_convergence(options):
    result = minimize(lambda x: sphere(np.float32(x) - 3), [1, 1], budget=300, **options(3.0))
    np.testing.assert_allclose(result.x, 3, atol=1e-3)


def test_a_flat_function_is_reported_as_flat(options):
    result = minimize(lambda x: 7.0, [1, 1], budget=2000, **options())
    assert (result.status, result.success, result.fun) == (Status.FLAT, False, 7)
    assert result.nfev < 500


def test_noise_does_not_stop_progress(options):
    noisy = pgzoo.Noisy(sphere, sigma=0.05, seed=1)
    result = minimize(noisy, [3, 3], budget=500, **options())
    assert sphere(result.x) < 0.5 and sphere(result.iterate) < 0.5


def test_units_of_the_variables_do_not_matter(options):
    scale = np.array([1e-6, 1e6])
    settings = options(2 * scale, scale)
    result = minimize(lambda x: sphere(x / scale - 2), scale, scale=scale, budget=200, **settings)
    np.testing.assert_allclose(result.x, 2 * scale, rtol=1e-5)


def test_units_of_the_value_do_not_matter(options):
    for factor in (1.0, 1e12, 1e-20):
        result = minimize(
            lambda x, c: c * sphere(x - 2), [1, 1], args=factor, budget=200, **options(2.0)
        )
        np.testing.assert_allclose(result.x, 2, rtol=1e-5)


STARTS = [
    (np.array([3, 2]), np.float64),
    ([3.0, 2.0], np.float64),
    (np.float32([3, 2]), np.float32),
    (np.arange(6.0).reshape(3, 2).T, np.float64),
    ([3.0], np.float64),
    (3, np.float64),
]


def test_points_keep_the_shape_and_type_of_x0(options):
    for x0, dtype in STARTS:
        before, f = np.array(x0), Spy(lambda x: np.array([sphere(x - 1)]))
        result = minimize(f, x0, budget=150, target=1e-4, **options(1.0))
        for point in (*f.points, result.x, result.iterate):
            assert (point.shape, point.dtype) == (before.shape, dtype)
        assert np.array_equal(f.points[0], before) and np.array_equal(x0, before)
        assert type(result.fun) is float and result.fun < 1e-3


def test_an_answer_that_is_no_number_is_named(options):
    for answer, named in [(np.ones(2), r"shape \(2,\)"), (None, "None"), ("1.5", "'1.5'")]:
        with pytest.raises(pgzoo.OracleError, match=named) as caught:
            minimize(lambda x, answer=answer: answer, [1, 1], budget=10, **options())
        assert caught.value.result.nfev == caught.value.result.ledger.failed == 1


def test_points_that_the_objective_keeps_never_change(options):
    kept = []
    f = Spy(lambda x: kept.append(x) or rosenbrock(x))
    minimize(f, np.zeros(4), budget=80, **options())
    assert np.array_equal(kept, f.points)


def test_points_that_the_objective_overwrites_do_no_harm(options):
    def vandal(x):
        value = rosenbrock(x)
        x[:] = np.nan
        return value

    runs = [minimize(f, np.zeros(4), budget=80, **options()) for f in (vandal, rosenbrock)]
    assert_same_run(*runs)


@pytest.mark.parametrize("hole", [np.nan, -np.inf])
def test_a_run_backs_away_from_where_there_is_no_value(options, hole):
    f = Spy(lambda x: hole if x[0] < 1 else sphere(x))
    result = minimize(f, [3, 3], budget=300, **options())
    assert result.fun == f.lowest == sphere(result.x) < 2.5
    assert np.isfinite(f.points).all() and np.isfinite(result.iterate).all()


def test_nan_everywhere_is_a_failure(options):
    for budget in (5, 500):
        result = minimize(lambda x: np.nan, [3, 3], budget=budget, **options())
        assert (result.status, result.success) == (Status.NO_FINITE_VALUE, False)
        assert np.isnan(result.fun) and result.x.tolist() == [3, 3]


@pytest.mark.parametrize("fault", [ZeroDivisionError, KeyboardInterrupt])
def test_no_work_is_lost_at_an_exception(options, fault):
    f = Spy(rosenbrock, {15: fault()})
    interrupted = fault is KeyboardInterrupt
    with pytest.raises(fault if interrupted else pgzoo.OracleError) as caught:
        minimize(f, np.zeros(5), budget=100, **options())
    result = caught.value.result
    assert rosenbrock(result.x) == result.fun == f.lowest
    assert (result.nfev, result.ledger.failed, result.success) == (15, 1, False)
    assert result.status is (Status.INTERRUPTED if interrupted else Status.ERROR)
    assert interrupted or caught.value.__cause__ is f.faults[15]


def test_a_seed_names_a_run(options):
    def run(seed):
        f = Spy(rosenbrock)
        return minimize(f, np.zeros(24), budget=40, **options(seed=seed)), f.seen

    (first, seen), (again, _), (drawn, other) = run(0), run(0), run(None)
    assert_same_run(first, again)
    assert_same_run(drawn, run(drawn.seed)[0])
    assert first.seed == 0 and seen != other


def global_state():
    numpy_random = np.random.get_state()  # noqa: NPY002
    return (
        (numpy_random[1].tolist(), numpy_random[2], random.getstate(), np.geterr()),
        (dict(os.environ), os.getcwd(), list(warnings.filters), signal.getsignal(signal.SIGINT)),
        (set(threading.enumerate()), pgzoo.kernels.active(), np.get_printoptions()),
    )


def test_a_run_has_no_side_effects(options, tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    minimize(sphere, np.ones(12), budget=60, **options())  # numba's first call sets numba up
    with np.errstate(all="raise"):
        before, modes = global_state(), []
        minimize(
            lambda x: modes.append(np.geterr()["over"]) or sphere(x),
            np.ones(12),
            budget=60,
            callback=lambda state: modes.append(np.geterr()["over"]),
            **options(seed=None),
        )
        assert global_state() == before
    assert set(modes) == {"raise"}
    assert capfd.readouterr() == ("", "") and not list(tmp_path.iterdir())
