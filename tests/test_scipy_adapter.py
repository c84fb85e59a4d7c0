"""`pgzoo.scipy_method` inside the real SciPy."""

import builtins
import dataclasses
import enum
import errno
import pickle
import subprocess

import numpy as np
import pytest
from scipy.optimize import (
    Bounds,
    OptimizeWarning,
    basinhopping,
    dual_annealing,
    minimize,
    rosen,
)

import pgzoo
from pgzoo import scipy_adapter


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
    with pytest.raises(ValueError, match="bounds"):
        solve(bounds=[(0, 1), (0, 1)])
    with pytest.warns(OptimizeWarning, match="jac"):
        assert solve(lambda x: (x @ x + 1, 2 * x), jac=True).fun == 1
    assert not solve(lambda x: np.nan).success


def test_unknown_option_draws_scipys_warning_here_alone():
    with pytest.warns(OptimizeWarning, match="options: maxfevs, xatol.*maxfev,") as caught:
        result = solve(options={"maxfevs": 3, "xatol": 1})
    assert caught[0].filename == __file__
    assert (result.fun, result.nfev) == (solve().fun, solve().nfev)
    with pytest.raises(TypeError, match="xatol"):
        pgzoo.minimize(rosen, [0, 0], budget=9, xatol=1)


@pytest.mark.parametrize("maxfev", [None, 9])
def test_maxiter_0_gives_the_start(maxfev):
    x0 = np.array([2.0, 3.0])
    result = solve(x0=x0, options={"maxiter": 0, "maxfev": maxfev})
    assert (result.nit, result.nfev, result.status, result.fun) == (0, 1, 2, rosen(x0))
    assert result.x.tolist() == [2, 3]
    assert not np.shares_memory(result.x, x0)


def test_dual_annealing_with_bounds_of_our_own():
    seen, bounds = [], [(-1, 0.5)] * 2
    local = {"method": pgzoo.scipy_method, "bounds": bounds, "options": {"maxfev": 99, "seed": 0}}
    result = dual_annealing(
        lambda x: seen.append(x.max()) or rosen(x),
        bounds,
        maxiter=3,
        minimizer_kwargs=local,
        seed=0,
    )
    assert max(seen) <= 0.5
    assert result.fun == pytest.approx(0.25, abs=1e-3)


@pytest.mark.parametrize(
    ("name", "ours", "status", "success"),
    [
        ("CONVERGED", True, 0, True),
        ("TARGET", True, 0, True),
        ("STALLED", False, 6, True),
        ("UNBOUNDED", False, 5, False),
        ("NOT_YET_INVENTED", False, -1, False),
    ],
)
def test_only_convergence_has_status_0(monkeypatch, name, ours, status, success):
    result = pgzoo.minimize(rosen, [0, 0], budget=1)
    vars(result).update(status=enum.Enum("Status", name)[name], success=ours)
    monkeypatch.setattr(scipy_adapter, "minimize", lambda *_, **__: result)
    assert (solve().status, solve().success) == (status, success)


@dataclasses.dataclass
class Enough(Exception):
    __slots__ = ("reason",)
    reason: str


class Licence(pgzoo.OracleError):
    pass


def caught_from(error, kind):
    def f(x):
        if x.any():
            raise error
        return 5.0

    with pytest.raises(kind) as caught:
        solve(f)
    assert isinstance(caught.value, pgzoo.OracleError)
    assert caught.value.result.fun == 5
    assert str(caught.value).startswith("the objective failed: ")
    return caught.value


@pytest.mark.parametrize(
    ("error", "attribute"),
    [
        (Exception("plain"), None),
        (KeyError("k"), "args"),
        (StopIteration(3), "value"),
        (FileNotFoundError(errno.ENOENT, "absent", "deck.inp"), "filename"),
        (UnicodeDecodeError("utf-8", b"\xff", 0, 1, "bad"), "reason"),
        (subprocess.CalledProcessError(returncode=3, cmd="sim"), "returncode"),
        (Enough(reason="good enough"), "reason"),
        (Licence("none left"), "args"),
        (getattr(builtins, "ExceptionGroup", ValueError)("several", [KeyError()]), None),
    ],
)
def test_the_objectives_exception_keeps_its_type_and_attributes(error, attribute):
    caught = caught_from(error, type(error))
    assert caught.__cause__ is error
    copy = pickle.loads(pickle.dumps(caught))  # As when the fit runs in a pool of the user's.
    assert isinstance(copy, type(error))
    assert (str(copy), copy.result.fun) == (str(caught), 5)
    if attribute:
        assert getattr(caught, attribute) == getattr(copy, attribute) == getattr(error, attribute)


def test_the_exception_keeps_its_type_from_a_worker():
    def f(x):
        raise subprocess.CalledProcessError(returncode=3, cmd="sim")

    with pytest.raises(subprocess.CalledProcessError) as caught:
        solve(f, options={"workers": 1})
    assert (caught.value.returncode, caught.value.result.nfev) == (3, 1)


def test_an_exception_that_admits_no_subclass_is_the_cause():
    class Final(Exception):
        def __init_subclass__(cls):
            raise TypeError("final")

    assert type(caught_from(Final(), pgzoo.OracleError).__cause__) is Final


def test_minimize_itself_raises_a_plain_oracle_error():
    with pytest.raises(pgzoo.OracleError) as caught:
        pgzoo.minimize(lambda x: int("x"), [0], budget=9)
    assert not isinstance(caught.value, ValueError)  # which stands for a wrong argument
