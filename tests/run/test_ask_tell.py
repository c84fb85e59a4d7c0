"""`Optimizer`: the same runs as `minimize`, and misuse that leaves them usable."""

import copy

import numpy as np
import pytest
from core_support import VARIANTS, Spy, assert_same_run, drive, rosenbrock

import pgzoo
from pgzoo import Optimizer, Status, minimize

pytestmark = pytest.mark.filterwarnings("error")

X0 = np.zeros((2, 3), np.float32)


@pytest.fixture(params=VARIANTS)
def options(request):
    return VARIANTS[request.param].options(1.0)


@pytest.mark.parametrize("more", [{}, {"bounds": (0, 0.5), "scale": 2}, {"target": 4.5}])
def test_it_makes_the_run_that_minimize_does(options, more):
    ours, theirs = Spy(rosenbrock), Spy(rosenbrock)
    result = drive(Optimizer(X0, budget=83, **options, **more), ours)
    assert_same_run(result, minimize(theirs, X0, budget=83, **options, **more))
    assert np.array_equal(ours.points, theirs.points) and ours.points[-1].dtype == X0.dtype


def test_it_can_ask_for_derivatives(options):
    def jvp(x, v):
        return np.sum((x - 1) ** 3 * v)

    optimizer = Optimizer(X0, budget=60, derivatives=True, **options)
    while not optimizer.done:
        x, directions = optimizer.ask()
        optimizer.tell(jvp(x, v) for v in directions)
    assert_same_run(optimizer.result, minimize(pgzoo.Directional(jvp), X0, budget=60, **options))


def test_it_can_maximise_with_a_fixed_step():
    def f(x):
        return -rosenbrock(x)

    result = drive(Optimizer(X0, budget=60, maximize=True, step=1e-2, seed=0), f)
    assert_same_run(result, pgzoo.maximize(pgzoo.FiniteDifference(f, 1e-2), X0, budget=60, seed=0))


def test_misuse_is_a_clear_error_that_leaves_the_run_usable(options):
    optimizer = Optimizer(X0, budget=50, **options)
    while not optimizer.done:
        with pytest.raises(RuntimeError, match=r"call ask\(\) before each tell"):
            optimizer.tell([1.0])
        points = optimizer.ask()
        values, spent = [rosenbrock(point) for point in points], optimizer.result.nfev
        for wrong in ([*values, 0.0], values[1:], None, "3", [None] * len(values), points):
            with pytest.raises(ValueError, match=r"expected .* but got"):
                optimizer.tell(wrong)
        optimizer.ask()[:] = np.nan
        assert np.array_equal(optimizer.ask(), points) and optimizer.result.nfev == spent
        assert optimizer.result.status is Status.RUNNING
        optimizer.tell(values)
    for call in (optimizer.ask, lambda: optimizer.tell(values)):
        with pytest.raises(RuntimeError, match=r"after the end.*budget is spent"):
            call()
    assert_same_run(optimizer.result, minimize(rosenbrock, X0, budget=50, **options))


def test_looking_at_the_result_does_not_change_the_run(options):
    optimizer = Optimizer(X0, budget=50, **options)
    assert np.array_equal(optimizer.result.x, X0) and optimizer.result.nfev == 0
    while not optimizer.done:
        values = np.array([rosenbrock(point) for point in optimizer.ask()])
        optimizer.tell(values)
        result = optimizer.result
        values[:] = result.x[:] = result.iterate[:] = result.trace.values[:] = np.nan
        result.ledger.by_purpose.clear()
    assert_same_run(optimizer.result, minimize(rosenbrock, X0, budget=50, **options))


def test_an_exception_in_the_loop_carries_the_result():
    f = Spy(rosenbrock, {20: KeyboardInterrupt()})
    with pytest.raises(KeyboardInterrupt) as caught, Optimizer(X0, budget=99, seed=0) as optimizer:
        drive(optimizer, f)
    result = caught.value.result
    assert optimizer.done and result.status is Status.INTERRUPTED
    assert result.fun == min(f.seen[: result.nfev - result.ledger.failed])


def test_a_budget_that_another_run_has_used_up_gives_no_points():
    budget = pgzoo.Budget(10)
    optimizer = Optimizer(X0, budget=budget)
    minimize(rosenbrock, X0, budget=budget)
    assert optimizer.ask().shape == (0, 2, 3)
    optimizer.tell([])
    assert optimizer.done and Optimizer(X0, budget=budget).done and budget.ledger.queries == 10


def test_it_cannot_be_copied():
    with pytest.raises(TypeError, match="checkpoint="):
        copy.deepcopy(Optimizer(X0, budget=5))
