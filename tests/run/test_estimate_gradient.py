"""`estimate_gradient` as a user calls it. Its statistics are tested with the theorems."""

import numpy as np
import pytest
from core_support import Spy

import pgzoo
from pgzoo import estimate_gradient

pytestmark = pytest.mark.filterwarnings("error")

X = np.linspace(-1, 1, 12).reshape(3, 4)
GRADIENT = np.exp(X)
EXACT = pgzoo.Directional(lambda x, v: np.sum(np.exp(x) * v))
each_kind = pytest.mark.parametrize("directions", ["sphere", "signs"])
each_form = pytest.mark.parametrize("form", ["orthogonal", "plain", "control-variate"])


def f(x):
    return np.sum(np.exp(x))


@each_kind
def test_all_directions_give_the_gradient(directions):
    for oracle, calls in ((f, 13), (EXACT, 12), (pgzoo.FiniteDifference(f, scheme="central"), 25)):
        g = estimate_gradient(oracle, X, q=12, directions=directions, seed=0)
        np.testing.assert_allclose([g.projection, g.unbiased], [GRADIENT] * 2, atol=1e-4)
        assert (g.nfev, g.ledger.queries, g.prior_quality) == (calls, calls, 0)


@each_kind
@each_form
def test_the_projection_is_one(directions, form):
    g = estimate_gradient(EXACT, X, q=3, prior=X, directions=directions, form=form, seed=0)
    rest = GRADIENT - g.projection
    assert abs(np.sum(rest * g.projection)) < 1e-12 and abs(np.sum(rest * X)) < 1e-12
    assert g.nfev == 4 and np.linalg.norm(rest) > 0.1 and g.unbiased.shape == X.shape


@each_form
@pytest.mark.parametrize("prior", [-3 * GRADIENT, np.exp, pgzoo.Surrogate(f), [X, GRADIENT + X]])
def test_a_perfect_prior_gives_the_gradient(prior, form):
    g = estimate_gradient(f, X, q=2, prior=prior, form=form, seed=0)
    np.testing.assert_allclose(g.projection, GRADIENT, atol=1e-5)
    assert g.prior_quality == pytest.approx(1)


def test_the_seed_is_recorded():
    drawn = estimate_gradient(f, X, q=2)
    again, other = (estimate_gradient(f, X, q=2, seed=drawn.seed ^ flip) for flip in (0, 1))
    assert np.array_equal(drawn.unbiased, again.unbiased)
    assert not np.array_equal(drawn.unbiased, other.unbiased)


def test_a_budget_is_charged_and_kept():
    spy, budget = Spy(f), pgzoo.Budget(9)
    estimate_gradient(spy, X, q=5, budget=budget)
    with pytest.raises(pgzoo.BudgetExhausted):
        estimate_gradient(spy, X, q=5, budget=budget)
    assert spy.calls == budget.ledger.queries == 9


def test_a_constant_has_a_zero_gradient():
    g = estimate_gradient(lambda x: 1.0, X, q=2, prior=X)
    assert not g.projection.any() and not g.unbiased.any() and g.prior_quality == 0


@pytest.mark.parametrize("call", [1, 3])
def test_a_value_that_is_not_finite_is_an_error(call):
    spy = Spy(lambda x: np.nan if spy.calls == call else f(x))
    with pytest.raises(pgzoo.OracleError, match="not finite"):
        estimate_gradient(spy, X, q=4)


def test_too_many_directions_cost_nothing():
    spy = Spy(f)
    with pytest.raises(ValueError, match="use q=11 or less"):
        estimate_gradient(spy, X, q=12, prior=X)
    assert spy.calls == 0
