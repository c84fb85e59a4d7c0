"""`pgzoo.scipy_method` inside the real SciPy."""

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, OptimizeWarning, basinhopping, minimize, rosen

import pgzoo


def solve(f=rosen, x0=(0, 0, 0), options=(), **keywords):
    options = {"seed": 0, "maxfev": 300, **dict(options)}
    return minimize(f, x0, method=pgzoo.scipy_method, options=options, **keywords)


def test_same_run_as_minimize_with_args():
    calls = []

    def f(x, centre):
        calls.append(1)
        return np.sum((x - centre) ** 4)

    result = solve(f, args=(2,), options={"maxfev": 53})
    assert (result.nfev, len(calls), result.status, result.success) == (53, 53, 1, True)
    direct = pgzoo.minimize(f, np.zeros(3), budget=53, seed=0, args=(2,))
    assert np.array_equal(result.x, direct.x)
    assert result.fun == direct.fun == result.pgzoo_result.fun


def test_maxiter_tol_and_the_default_budget():
    result = solve(options={"maxiter": 2, "maxfev": None})
    assert (result.nit, result.status) == (2, 2)
    loose, tight = solve(tol=0.5), solve(tol=1e-12)
    assert (loose.status, loose.success) == (0, True)
    assert loose.nfev < tight.nfev
    assert loose.fun > tight.fun
    options = {"maxfev": None, "method": pgzoo.RGF(q=1, lipschitz=1e6)}
    assert solve(x0=[0, 0], options=options).nfev == 2000


@pytest.mark.parametrize(
    "bounds", [[(None, 0.5), (-1, 0.5)], Bounds(-1, 0.5), Bounds([-np.inf, -1], [0.5, 0.5])]
)
def test_bounds_hold_and_the_start_is_clipped(bounds):
    seen = []
    with pytest.warns(OptimizeWarning, match="inside the bounds"):
        result = solve(lambda x: seen.append(x) or np.sum((x - 2) ** 2), [3, 0], bounds=bounds)
    assert seen[0].tolist() == [0.5, 0]
    assert np.max(seen) <= 0.5
    assert result.x == pytest.approx([0.5, 0.5], abs=1e-3)


def test_both_kinds_of_callback():
    points, results = [], []

    def stop(intermediate_result):
        results.append(intermediate_result)
        if len(results) == 2:
            raise StopIteration

    whole = solve(callback=points.append)
    stopped = solve(callback=stop)
    assert len(points) == whole.nit
    assert np.array_equal(points[1], results[1].x)
    assert results[1].fun == rosen(results[1].x)
    assert (stopped.success, stopped.status, stopped.nit) == (False, 99, 2)


def test_basinhopping_keeps_runs_that_spent_their_budget():
    def wells(x):
        return (x[0] - 1) ** 2 * ((x[0] + 1) ** 2 + 0.1)

    local = {"method": pgzoo.scipy_method, "options": {"maxfev": 40, "seed": 0}}
    result = basinhopping(wells, [-1], niter=10, stepsize=2, minimizer_kwargs=local, seed=0)
    assert result.minimization_failures == 0
    assert result.x == pytest.approx([1], abs=1e-2)


def test_what_it_cannot_do_is_said():
    for constraints in ({"type": "eq", "fun": sum}, [LinearConstraint([1, 1, 1], 0, 1)]):
        with pytest.raises(ValueError, match="constraints"):
            solve(constraints=constraints)
    with pytest.raises(TypeError, match=r"'maxfevs'.*maxfev,"):
        solve(options={"maxfevs": 3})
    with pytest.raises(ValueError, match="bounds"):
        solve(bounds=[(0, 1), (0, 1)])
    with pytest.warns(OptimizeWarning, match="jac"):
        assert solve(lambda x: (x @ x + 1, 2 * x), jac=True).fun == 1
    assert not solve(lambda x: np.nan).success
