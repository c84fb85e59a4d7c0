"""`minimize`, `maximize` and what they return."""

import json
import pickle

import numpy as np
import pytest
from core_support import VARIANTS, Spy, assert_same_run, rosenbrock, sphere

import pgzoo
from pgzoo import Status, maximize, minimize

pytestmark = pytest.mark.filterwarnings("error")

X0 = np.zeros(6)


@pytest.fixture(params=VARIANTS)
def options(request):
    return VARIANTS[request.param].options(1.0)


def test_maximising_mirrors_minimising():
    def run(entry, sign):
        prior = pgzoo.Surrogate(lambda x: sign * sphere(x - 1), lambda x: sign * 2 * (x - 1))
        states = []
        options = {"prior": [prior, sign * np.arange(6)], "callback": states.append, "seed": 0}
        return entry(
            lambda x: sign * rosenbrock(x), X0, budget=900, target=sign * 3, **options
        ), states

    (low, lows), (high, highs) = run(minimize, 1), run(maximize, -1)
    assert np.array_equal(low.x, high.x) and low.fun == -high.fun and high.status is Status.TARGET
    assert np.array_equal(low.trace.values, -high.trace.values)
    assert [state.best_fun for state in lows] == [-state.best_fun for state in highs]


def test_a_target_ends_the_run_when_it_is_met(options):
    f = Spy(lambda x: sphere(x - 1))
    result = minimize(f, X0, budget=999, target=0.01, **options)
    assert (result.status, result.success) == (Status.TARGET, True) and result.fun <= 0.01
    assert f.calls - np.argmax(np.array(f.seen) <= 0.01) <= 13
    assert minimize(f, X0, budget=999, target=6, **options).nfev == 1


def test_max_iterations_is_exact(options):
    for count in (0, 1, 3):
        result = minimize(rosenbrock, X0, budget=9999, max_iterations=count, **options)
        assert (result.nit, result.status) == (count, Status.MAX_ITERATIONS)
        assert count or result.nfev == 1


def test_a_tolerance_ends_a_run_that_has_settled(options):
    result = minimize(lambda x: sphere(x - 1), X0, budget=9999, tolerance=1e-4, **options)
    assert result.status is Status.CONVERGED and result.fun < 1e-3 and result.nfev < 600


def test_the_callback_sees_each_iteration_and_may_end_the_run(options):
    def callback(state):
        seen.append((state.nit, state.x.copy()))
        assert state.nfev == f.calls and rosenbrock(state.best_x) == state.best_fun == f.lowest
        state.x[:] = state.best_x[:] = np.nan
        if state.nit == 3:
            raise StopIteration

    f, seen = Spy(rosenbrock), []
    result = minimize(f, X0, budget=9999, callback=callback, **options)
    assert [nit for nit, _ in seen] == [1, 2, 3] and np.array_equal(seen[-1][1], result.iterate)
    assert (result.status, result.success) == (Status.CALLBACK, True)
    quiet = minimize(rosenbrock, X0, budget=9999, max_iterations=3, **options)
    assert np.array_equal(result.x, quiet.x) and result.nfev == quiet.nfev


@pytest.mark.parametrize("fault", [ZeroDivisionError, StopIteration, KeyboardInterrupt])
@pytest.mark.parametrize("where", ["callback", "prior", "project", "surrogate"])
def test_a_fault_in_any_of_the_user_s_code_loses_nothing(where, fault):
    def faulty(x):
        if f.calls > 20:
            raise fault
        return x if where == "project" else np.ones(6)

    f = Spy(rosenbrock)
    options = (
        {"prior": pgzoo.Surrogate(sphere, faulty)} if where == "surrogate" else {where: faulty}
    )
    try:
        result = minimize(f, X0, budget=99, method="history-pars", seed=0, **options)
        assert (where, fault) == ("callback", StopIteration)
    except (Exception, KeyboardInterrupt) as error:
        assert fault in (type(error), type(error.__cause__))
        result = error.result
    assert result.nfev == f.calls > 20 and rosenbrock(result.x) == result.fun < 5


@pytest.mark.parametrize("fault", [StopIteration, pgzoo.CheckpointError, MemoryError])
def test_whatever_the_objective_raises_is_an_oracle_error(fault):
    with pytest.raises(pgzoo.OracleError, match=fault.__name__) as caught:
        minimize(Spy(sphere, {4: fault("why")}), X0, budget=9)
    sent = pickle.loads(pickle.dumps(caught.value))
    assert type(caught.value.__cause__) is fault and sent.result.nfev == 4


def test_skipped_failures_are_counted_and_reported(options):
    calls = [1, *np.flatnonzero(np.random.default_rng(0).random(400) < 0.1)]
    f = Spy(lambda x: sphere(x - 1), {call: OSError("no licence") for call in calls})
    result = minimize(f, X0, budget=400, on_error="skip", **options)
    assert result.success and result.fun == f.lowest < 1e-2
    assert result.ledger.failed == np.isnan(f.seen).sum() and "no licence" in result.message


def test_skipping_does_not_swallow_ctrl_c():
    with pytest.raises(KeyboardInterrupt):
        minimize(Spy(sphere, {3: KeyboardInterrupt()}), X0, budget=9, on_error="skip")


def test_args_reach_the_objective():
    assert minimize(lambda x, a, b: a - b, X0, budget=1, args=(5, 2)).fun == 3
    assert minimize(lambda x, data: len(data), X0, budget=1, args=[5, 2]).fun == 2


def test_the_progress_bar_is_on_standard_error(capsys):
    result = minimize(rosenbrock, X0, budget=40, progress=True, seed=0)
    out, err = capsys.readouterr()
    assert out == "" and "40/40" in err and f"best {result.fun:.6g}" in err


def test_the_trace_lists_every_improvement(options):
    f = Spy(rosenbrock)
    trace = minimize(f, X0, budget=150, **options).trace
    lowest = np.minimum.accumulate(f.seen)
    steps = np.flatnonzero(np.diff(lowest, prepend=np.inf))
    assert np.array_equal(trace.queries, steps + 1) and np.array_equal(trace.values, lowest[steps])


def test_a_result_is_plain_data():
    result = minimize(rosenbrock, np.zeros((2, 2), np.float32), budget=30, seed=7)
    fields = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert set(fields) == {
        *("x", "fun", "iterate", "nfev", "nit", "success", "status", "message", "seed"),
        *("trace", "ledger"),
    }
    assert (fields["x"], fields["status"], fields["seed"]) == (result.x.tolist(), "budget", 7)
    assert minimize(lambda x: np.nan, X0, budget=1).to_dict()["fun"] is None
    assert_same_run(pickle.loads(pickle.dumps(result)), result)
    assert len(repr(minimize(sphere, np.ones(10**4), budget=2))) < 400


@pytest.mark.parametrize("dtype", [np.float16, np.longdouble, ">f8"])
def test_rarer_float_types(dtype, tmp_path):
    f, x0 = Spy(lambda x: sphere(x - 1)), np.array([3, 2], dtype)
    for budget in (20, 200):
        result = minimize(f, x0, budget=budget, seed=0, checkpoint=tmp_path / "run")
    assert {point.dtype.type for point in (*f.points, result.x)} == {x0.dtype.type}
    assert f.calls == result.nfev and result.fun < 1e-2


def test_a_start_that_is_read_only_or_strided_is_fine():
    x0 = np.broadcast_to(np.arange(3.0), (2, 3))
    assert_same_run(*(minimize(rosenbrock, x, budget=30, seed=0) for x in (x0, x0.copy())))


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_a_ball_gives_the_nearest_point_inside(dtype):
    rng, center = np.random.default_rng(0), np.array([[5.0, -1.0, 0.1]])
    ball = pgzoo.Ball(center, 0.7)
    for x in (center + 0.5 * rng.standard_normal((100, 1, 3))).astype(dtype):
        nearest, distance = ball(x), np.linalg.norm(x - center)
        assert nearest.dtype == dtype and np.linalg.norm(nearest - center) <= 0.7
        np.testing.assert_allclose(
            nearest - center, (x - center) * min(1, 0.7 / distance), atol=1e-5
        )
