"""SciPy's `constraints=`, through `pgzoo.scipy_method`."""

import warnings

import numpy as np
import pytest
from core_support import Spy
from scipy import sparse
from scipy.optimize import LinearConstraint, NonlinearConstraint, minimize

import pgzoo

pytestmark = pytest.mark.filterwarnings("error")


def bowl(x, centre=(3, 1, 2)):
    return np.sum((x - centre) ** 2)


def solve(constraints, fun=bowl, **options):
    options = {"maxfev": 600, "seed": 0} | options
    return minimize(
        fun, [0, 1, 0], method=pgzoo.scipy_method, constraints=constraints, options=options
    )


@pytest.mark.parametrize(
    "constraints",
    [
        {"type": "ineq", "fun": lambda x: x[1] - x[0]},
        [
            {"type": "ineq", "fun": lambda x, r: r - x @ x, "args": (4,)},
            {"type": "eq", "fun": lambda x: x[:2] - 1},
        ],
        LinearConstraint([[1, 1, 1], [1, -1, 0], [0, 0, 1]], [7, 0, -np.inf], [9, 0, 1]),
        LinearConstraint(sparse.csr_matrix([[1.0, 1, 0]]), -1, 1),
        (NonlinearConstraint(lambda x: x**2, [0, 4, 1], [4, 9, 1]), LinearConstraint([0, 0, 1], 0)),
        NonlinearConstraint(lambda x: x @ x, 1, 2),
    ],
)
def test_all_three_forms_mean_what_they_do_to_slsqp(constraints):
    ours = solve(constraints)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        theirs = minimize(bowl, [0, 1, 0.1], method="SLSQP", constraints=constraints, tol=1e-12)
    assert (ours.status, ours.success) == (0, True) and ours.maxcv <= 1e-6
    assert np.abs(ours.x) == pytest.approx(np.abs(theirs.x), abs=1e-3)


def test_a_point_is_paid_for_once_and_linear_constraints_add_no_query():
    f, limit = Spy(bowl), Spy(lambda x: 4 - x @ x)
    alone = solve({"type": "ineq", "fun": limit}, f)
    assert alone.nfev == f.calls and np.array_equal(f.points, limit.points)
    slack = LinearConstraint(np.ones((50, 3)), -100, 100)
    assert solve([NonlinearConstraint(limit.f, 0, np.inf), slack]).nfev <= 1.25 * alone.nfev


def test_an_infeasible_point_is_no_success():
    impossible = solve(NonlinearConstraint(lambda x: x @ x, -2, -1))
    assert (impossible.status, impossible.success) == (
        7,
        False,
    ) and impossible.maxcv == pytest.approx(1, abs=1e-4)
    cut = solve({"type": "eq", "fun": lambda x: x[0] - 1}, maxfev=2)
    assert (cut.status, cut.success) == (1, False)
    assert solve({"type": "eq", "fun": lambda x: x[0] - 1}, maxfev=2, catol=1).success


@pytest.mark.parametrize(
    ("constraints", "words"),
    [
        (LinearConstraint([1, -1, 0], -np.inf, 0, keep_feasible=True), "keep_feasible"),
        ({"type": "less", "fun": sum}, "'eq', 'ineq'"),
        ({"type": "eq"}, "callable"),
        ([sum], "dicts"),
        (NonlinearConstraint(sum, 1, 0), "at most"),
        (NonlinearConstraint(lambda x: x, [0, 0], 1), "one for each"),
    ],
)
def test_what_cannot_work_is_refused_before_any_query(constraints, words):
    f = Spy(bowl)
    with pytest.raises((ValueError, TypeError), match=words):
        solve(constraints, f)
    assert not f.calls
