"""A request that is paid for at once leaves the ledger that paying query by query does."""

import itertools
import sys

import numpy as np
import pytest
from core_support import Spy, assert_same_run, rosenbrock

import pgzoo
from pgzoo.run._gate import Gate


def outcome(budget, trouble, at, wrap, **options):
    """The result, error and points of a run whose call number `at` ends in `trouble`."""
    points = []

    def f(x, *seed):
        points.append(np.append(x, seed))
        value, x[:] = rosenbrock(x), np.nan
        if len(points) == at and isinstance(trouble, type):
            raise trouble
        return trouble if len(points) == at else np.array(value)

    try:
        result = pgzoo.minimize(wrap(f), np.zeros(40), budget=budget, seed=0, **options)
    except (KeyboardInterrupt, pgzoo.OracleError) as error:
        return error.result, repr(error), points
    return result, result.message, points


@pytest.mark.parametrize("trouble", [KeyboardInterrupt, StopIteration, ValueError, "a word"])
@pytest.mark.parametrize("wrap", [pgzoo.Function, pgzoo.Stochastic])
@pytest.mark.parametrize("on_error", ["raise", "skip"])
def test_trouble_at_any_call_leaves_the_same_run(trouble, wrap, on_error):
    for at in (1, 3, 30, 47, 70):
        block, single = (
            outcome(budget, trouble, at, wrap, on_error=on_error)
            for budget in (70, pgzoo.Budget(70))  # a Budget may be watched, so it pays singly
        )
        assert_same_run(block[0], single[0])
        assert block[1] == single[1] and np.array_equal(block[2], single[2])
        assert (block[0].nfev, block[0].ledger.failed) == (len(block[2]), 1)


def test_the_objective_may_keep_its_points():
    kept, f = [], Spy(rosenbrock)
    pgzoo.minimize(lambda x: kept.append(x) or f(x), np.zeros(3000), budget=90, seed=0)
    assert np.array_equal(kept, f.points)


def test_an_interrupt_at_any_call_within_a_block_leaves_an_exact_ledger():
    """Python handles a signal as a function begins, or as a compiled one returns."""

    def interrupt(frame, event, argument):
        within = any(each.f_code is Gate.call_block.__code__ for each in callers(frame))
        ours = within and frame.f_code is not f.__code__
        if ours and event in ("call", "c_return") and next(events) == 0:
            raise KeyboardInterrupt

    def callers(frame):
        while frame is not None:
            yield frame
            frame = frame.f_back

    def f(x):
        calls.append(x)
        return float(x @ x)

    for at in itertools.count():
        calls, events = [], itertools.count(-at)
        sys.setprofile(interrupt)
        try:
            pgzoo.minimize(f, np.ones(9), budget=12, method=pgzoo.RGF(q=5, lipschitz=2), seed=0)
        except KeyboardInterrupt as error:
            ledger = error.result.ledger
        else:
            break
        finally:
            sys.setprofile(None)
        assert ledger.queries == ledger.cost == sum(ledger.by_purpose.values()) == len(calls)
        assert ledger.failed <= 1
    assert at > 50
