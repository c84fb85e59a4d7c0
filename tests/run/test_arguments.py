"""A wrong argument is named, with its remedy, before any query."""

import types

import numpy as np
import pytest
from core_support import VARIANTS, Spy, sphere

import pgzoo
from pgzoo import minimize

pytestmark = pytest.mark.filterwarnings("error")

WRONG = [
    ({"budget": 0}, ValueError, "budget must be a whole number of at least 1"),
    ({"budget": 2.5}, ValueError, "budget"),
    ({"budget": np.inf}, ValueError, "budget"),
    ({"budget": None}, TypeError, "budget"),
    ({"budget": True}, TypeError, "budget"),
    ({"budget": pgzoo.Budget(cost=5, value_price=0)}, ValueError, "never run out"),
    ({"maxfev": 5}, TypeError, "did you mean 'budget'"),
    ({"maxiter": 5}, TypeError, "did you mean 'max_iterations'"),
    ({"zzz": 5}, TypeError, "'zzz': it takes .*budget, method"),
    ({"method": "bfgs"}, ValueError, "'history-pars'.*not 'bfgs'"),
    ({"method": pgzoo.RGF}, TypeError, "method object such as"),
    ({"method": "rgf", "prior": [1, 0, 0]}, ValueError, "RGF takes no prior: leave prior out"),
    ({"method": "pars"}, ValueError, "PARS needs a prior"),
    ({"method": pgzoo.RGF(q=4)}, ValueError, "q=4.*use q=3 or less"),
    ({"method": pgzoo.HistoryPARS(q=3)}, ValueError, "q=3.*use q=2 or less"),
    ({"method": pgzoo.RGF(q=10**5), "x0": np.ones(10**5)}, ValueError, "20,000 at most"),
    ({"prior": [1, 2]}, ValueError, "prior must have x0's shape"),
    ({"prior": [1, np.nan, 2]}, ValueError, "prior must be finite"),
    ({"prior": lambda x: x[:2]}, ValueError, "prior must have x0's shape"),
    ({"prior": sphere}, ValueError, r"one number.*prior=pgzoo.Surrogate\(f\)"),
    ({"surrogate": sphere}, TypeError, r"'surrogate': pass prior=pgzoo.Surrogate\(f\)"),
    ({"prior": lambda x: None}, TypeError, "prior must hold real numbers"),
    ({"prior": "downhill"}, TypeError, "prior"),
    ({"x0": []}, ValueError, "x0 is empty"),
    ({"x0": [1, np.nan]}, ValueError, "x0 must be finite, but entry 1"),
    ({"x0": [[1, 2], [3]]}, ValueError, "x0 must be a rectangular"),
    ({"x0": [1j]}, TypeError, "x0 must hold real"),
    ({"x0": None}, TypeError, "x0"),
    ({"x0": [1e300, 1e300]}, ValueError, "too large.*scale"),
    ({"x0": [1e300], "scale": 1e-300}, ValueError, "too large"),
    ({"x0": np.broadcast_to(0.0, 10**9 + 1)}, ValueError, "at most 1,000,000,000 variables"),
    ({"bounds": [(0, 2)] * 2}, ValueError, "each of the 3"),
    ({"bounds": [(0, 2), (2, 0), (0, 2)]}, ValueError, "variable 1 must be low <= high"),
    ({"bounds": (np.nan, 2)}, ValueError, "low <= high"),
    ({"bounds": (2, 3)}, ValueError, "x0 is outside the bounds: variable 0"),
    ({"bounds": ("a", "b")}, TypeError, "bounds"),
    ({"bounds": 5}, TypeError, "bounds"),
    ({"x0": np.float32([0.1]), "bounds": (0.1, 0.1)}, ValueError, "no float32 number"),
    ({"scale": [1, 0, 1]}, ValueError, "scale must be positive"),
    ({"scale": [1, 1]}, ValueError, "scale has shape"),
    ({"project": 3}, TypeError, "project must be callable"),
    ({"project": lambda x: x[:1]}, ValueError, "project returned must have x0's shape"),
    ({"project": pgzoo.Ball([0, 0], 1)}, ValueError, "center has shape"),
    ({"target": np.nan}, ValueError, "target"),
    ({"target": np.inf}, ValueError, "met by any point"),
    ({"target": 10**400}, ValueError, "target is too large"),
    ({"max_iterations": -1}, ValueError, "max_iterations"),
    ({"tolerance": -1}, ValueError, "tolerance"),
    ({"seed": -1}, ValueError, "seed"),
    ({"seed": 2**64}, ValueError, "seed must be below"),
    ({"seed": np.random.default_rng(0)}, TypeError, "seed must be a whole number"),
    ({"callback": 3}, TypeError, "callback must be callable"),
    ({"tag": 3}, TypeError, "tag must be a string"),
    ({"checkpoint": 3}, TypeError, "checkpoint must be a file path"),
    ({"checkpoint": ""}, ValueError, "checkpoint is an empty path"),
]


@pytest.mark.parametrize(("wrong", "kind", "message"), WRONG)
def test_a_wrong_argument_costs_nothing(wrong, kind, message, tmp_path):
    f, arguments = Spy(sphere), {"x0": np.ones(3), "budget": 20, "checkpoint": tmp_path / "run"}
    for entry in (minimize, pgzoo.maximize):
        if entry is minimize or "target" not in wrong:
            with pytest.raises(kind, match=message):
                entry(f, **arguments | wrong)
    with pytest.raises(kind, match=message):
        pgzoo.Optimizer(**arguments | wrong)
    assert f.calls == 0 and not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "call",
    [
        lambda: minimize(sphere, [1], budgte=10),
        lambda: minimize(sphere, [1], budget=5, budgte=10),
        lambda: pgzoo.maximize(sphere, [1], budgte=10),
        lambda: pgzoo.Optimizer([1], budgte=10),
        lambda: pgzoo.estimate_gradient(sphere, [1], budgte=10),
    ],
)
def test_a_misspelt_option_is_named_even_if_a_required_one_is_then_missing(call):
    with pytest.raises(TypeError, match="no option 'budgte': did you mean 'budget'"):
        call()


@pytest.mark.parametrize(
    ("call", "kind", "message"),
    [
        (lambda: minimize(3, [1], budget=5), TypeError, "objective must be a callable"),
        (lambda: minimize({}, [1], budget=5), TypeError, "objective must be a callable"),
        (lambda: minimize(sphere, [1], budget=5, on_error="pass"), ValueError, "'skip'"),
        (lambda: minimize(sphere, [1], budget=5, workers="all"), TypeError, "workers must be"),
        (lambda: minimize(pgzoo.Function(sphere), [1], budget=5, args=2), ValueError, "args is"),
        (lambda: minimize(pgzoo.Directional(max), [1], budget=5, target=0), ValueError, "values"),
        (lambda: pgzoo.RGF(q=0), ValueError, "q must be"),
        (lambda: pgzoo.RGF(lipschitz=0), ValueError, "lipschitz must be"),
        (lambda: pgzoo.RGF(directions="axes"), ValueError, "'sphere', 'signs'"),
        (lambda: pgzoo.ARS(lipschitz=1, strong_convexity=2), ValueError, "cannot exceed"),
        (lambda: pgzoo.Budget(), ValueError, "at least one of"),
        (lambda: pgzoo.Budget(querys=3), TypeError, "did you mean 'queries'"),
        (lambda: pgzoo.Surrogate(sphere, grad=sphere), TypeError, "did you mean 'gradient'"),
        (lambda: pgzoo.Ball(0, -1), ValueError, "radius"),
    ],
)
def test_other_wrong_arguments(call, kind, message):
    with pytest.raises(kind, match=message):
        call()


def test_trying_a_prior_early_does_not_call_it_more_often():
    prior = Spy(lambda x: 2 * x)
    method = pgzoo.PRGF(q=2, lipschitz=4)
    minimize(sphere, np.ones(5), budget=99, max_iterations=3, method=method, prior=prior)
    assert prior.calls == 3


@pytest.mark.parametrize("name", VARIANTS)
def test_the_default_q_shrinks_to_fit(name):
    for d in (1, 2, 3, 11):
        assert (
            minimize(sphere, np.ones(d), budget=40 + 20 * d, **VARIANTS[name].options()).fun < 1e-3
        )


def test_names_are_read_however_they_are_spelt():
    methods = ("history-pars", "History_PARS", "HistoryPARS", pgzoo.HistoryPARS())
    assert len({minimize(sphere, [1, 2], budget=30, method=m, seed=0).fun for m in methods}) == 1


@pytest.mark.parametrize(
    "bounds",
    [
        [(1, None), (1, np.inf)],
        (1, None),
        np.array([[1, 1e308], [1, 1e308]]),
        zip([1, 1], [None, None], strict=True),
        types.SimpleNamespace(lb=np.array([1.0]), ub=np.array([np.inf])),  # as SciPy's Bounds
    ],
)
def test_forms_of_bounds(bounds):
    f = Spy(sphere)
    result = minimize(f, [2, 3], bounds=bounds, scale=0.5, budget=200, method="rgf", seed=0)
    assert np.min(f.points) == 1 and result.x.tolist() == [1, 1]


def test_the_wrong_entry_names_the_right_one():
    with pytest.raises(pgzoo.OracleError, match=r"least_squares.*Constrained"):
        pgzoo.minimize(lambda x: x - 1, np.zeros(3), budget=5)
    with pytest.raises(TypeError, match="Constrained"):
        pgzoo.minimize(np.sum, np.zeros(3), budget=5, constraints=[])
    summed = pgzoo.least_squares(lambda x: np.sum((x - 1) ** 2) + 1, np.zeros(3), budget=9)
    assert "return its terms" in summed.message
