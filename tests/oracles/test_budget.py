"""A budget is a hard cap, alone or shared, and the ledger equals an outside counter."""

import copy
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from core_support import VARIANTS, Spy, assert_same_run, drive, rosenbrock, sphere

import pgzoo
from pgzoo import Budget, BudgetExhausted, Status, minimize
from pgzoo.oracles import _budget

pytestmark = pytest.mark.filterwarnings("error")

X0 = np.zeros(12)


class Both:
    """Values and derivatives of a quartic, each counted."""

    def __init__(self):
        self.counts = [0, 0]

    def values(self, points):
        self.counts[0] += len(points)
        return np.sum((points - np.arange(12)) ** 4, axis=1)

    def derivatives(self, x, directions):
        self.counts[1] += len(directions)
        return directions @ (4 * (x - np.arange(12)) ** 3)


@pytest.fixture(params=VARIANTS)
def options(request):
    return VARIANTS[request.param].options(1.0)


@pytest.fixture
def restless():
    """Threads take turns as often as they can."""
    before = sys.getswitchinterval()
    sys.setswitchinterval(1e-6)
    yield
    sys.setswitchinterval(before)


def test_each_kind_of_query_has_its_price(options):
    oracle, budget = Both(), Budget(cost=100, value_price=0.5, derivative_price=3)
    ledger = minimize(oracle, X0, budget=budget, **options).ledger
    assert [ledger.values, ledger.derivatives] == oracle.counts and min(oracle.counts) > 0
    assert 97 < ledger.cost == 0.5 * ledger.values + 3 * ledger.derivatives <= 100
    assert sum(ledger.by_purpose.values()) == ledger.queries == budget.ledger.queries


@pytest.mark.parametrize(("cost", "price", "calls"), [(0.3, 0.1, 3), (0.29, 0.1, 2), (1, 2, 0)])
def test_a_cost_buys_what_it_should_despite_rounding(cost, price, calls):
    f = Spy(rosenbrock)
    result = minimize(f, X0, budget=Budget(cost=cost, value_price=price))
    assert (f.calls, result.status, result.success) == (calls, Status.BUDGET, calls > 0)


def test_the_first_limit_to_run_out_ends_the_run():
    for queries, cost in ((10, 99), (99, 10)):
        assert minimize(rosenbrock, X0, budget=Budget(queries, cost, 1e6)).nfev == 10


def test_no_query_starts_once_the_time_is_up(options, monkeypatch):
    f = Spy(rosenbrock)
    monkeypatch.setattr(_budget, "perf_counter", lambda: 1000.0 + f.calls)
    result = minimize(f, X0, budget=Budget(seconds=30.5), **options)
    assert (result.nfev, result.ledger.seconds, result.status) == (31, 31, Status.BUDGET)


def test_the_ledger_says_what_queries_were_for():
    method = pgzoo.PARS(q=3, lipschitz=1e3)
    result = minimize(rosenbrock, X0, budget=999, max_iterations=5, method=method, prior=X0 + 1)
    spent = result.ledger.by_purpose
    assert (spent["prior"], spent["random"]) == (5, 15)
    assert set(spent) == {"base", "prior", "random", "search"}
    cut = minimize(rosenbrock, X0, budget=9, method=pgzoo.HistoryPRGF(q=4, lipschitz=1e3))
    assert cut.ledger.by_purpose == {"base": 2, "prior": 2, "random": 5}
    tuned = minimize(rosenbrock, X0, budget=999, max_iterations=3, method="rgf", seed=0).ledger
    assert tuned.by_purpose["calibration"] > 0 and tuned.by_purpose["search"] >= 3


@pytest.mark.parametrize("method", ["auto", "pars"])
@pytest.mark.parametrize("with_gradient", [True, False])
def test_surrogate_calls_have_a_line_of_their_own(method, with_gradient):
    f, model, gradient = Spy(rosenbrock), Spy(lambda x: sphere(x - 1)), Spy(lambda x: 2 * (x - 1))
    prior = pgzoo.Surrogate(model, gradient if with_gradient else None, cost=1 / 64)
    ledger = minimize(f, X0, budget=Budget(cost=90), method=method, prior=prior, seed=0).ledger
    assert ledger.queries == f.calls and ledger.surrogate == model.calls + gradient.calls > 0
    assert 89 < ledger.cost == f.calls + ledger.surrogate / 64 <= 90


def test_runs_share_a_budget_one_after_another():
    budget, f = Budget(100), Spy(rosenbrock)
    first = minimize(f, X0, budget=budget, method="rgf", max_iterations=2)
    second = drive(pgzoo.Optimizer(X0, budget=budget), f)
    third = minimize(f, X0, budget=budget)
    assert 0 < first.nfev == 100 - second.nfev and f.calls == budget.ledger.queries == 100
    assert (third.nfev, third.status, third.success) == (0, Status.BUDGET, False)


@pytest.mark.usefixtures("restless")
@pytest.mark.parametrize("limit", [{"queries": 1501}, {"cost": 150.1, "value_price": 0.1}])
def test_threads_share_a_budget_exactly(limit):
    def spend(name):
        f = Spy(rosenbrock)
        start.wait()
        if name in VARIANTS:
            assert minimize(f, X0, budget=budget, **VARIANTS[name].options()).nfev == f.calls
        else:
            oracle = budget.wrap(f)
            with pytest.raises(BudgetExhausted):
                while True:
                    oracle.values(np.zeros((7, 2)))
        return f.calls

    budget, names = Budget(**limit), [*VARIANTS, "bare", "bare"]
    start = threading.Barrier(len(names))
    with ThreadPoolExecutor(len(names)) as threads:
        assert sum(threads.map(spend, names)) == budget.ledger.queries == 1501


@pytest.mark.usefixtures("restless")
def test_runs_in_threads_do_not_disturb_each_other():
    def run(job):
        with pgzoo.kernels.use(job[0]):
            return minimize(noisy, X0, budget=60, **VARIANTS[job[1]].options())

    noisy = pgzoo.Noisy(rosenbrock, 1e-6, seed=0)
    jobs = [(backend, name) for name in VARIANTS for backend in pgzoo.kernels.available()]
    alone = list(map(run, jobs))
    with ThreadPoolExecutor(6) as threads:
        for pair in zip(alone, threads.map(run, jobs), strict=True):
            assert_same_run(*pair)


def test_an_objective_may_itself_be_a_run_on_the_same_budget():
    budget, inner = Budget(200), Spy(sphere)

    def outer(x):
        return minimize(inner, x, budget=budget, method="rgf", max_iterations=1, seed=0).fun

    result = minimize(outer, [1, 2], budget=budget, seed=0)
    assert result.nfev + inner.calls == budget.ledger.queries == 200


@pytest.mark.parametrize("batched", [False, True])
def test_a_budget_works_round_a_bare_oracle(batched):
    budget, f = Budget(5), Spy(lambda x: np.sum(x, axis=-1))
    oracle = budget.wrap(pgzoo.Function(f, batched))
    assert oracle([1, 2]) == 3
    with pytest.raises(BudgetExhausted, match="paid for 4 of these 6") as caught:
        oracle.values(np.arange(6.0)[:, None])
    assert caught.value.answers.tolist() == [0, 1, 2, 3]
    with pytest.raises(BudgetExhausted):
        oracle([0])
    assert f.calls == (2 if batched else 5) and budget.ledger.by_purpose == {"direct": 5}


def test_a_bare_oracle_is_charged_for_what_reaches_the_black_box():
    budget, f, both = Budget(99), Spy(sphere, {9: OSError()}), Both()
    oracle = budget.wrap(pgzoo.FiniteDifference(pgzoo.Noisy(f, 1e-9), scheme="central"))
    oracle.derivatives(np.ones(3), np.eye(3))
    with pytest.raises(OSError):
        oracle.derivatives(np.ones(3), np.eye(3))
    budget.wrap(both).derivatives(X0, np.eye(12))
    ledger = budget.ledger
    assert (ledger.values, ledger.failed, ledger.derivatives) == (f.calls, 1, 12) == (9, 1, 12)


@pytest.mark.parametrize("batched", [False, True])
def test_a_budget_inside_the_objective_ends_a_run_in_good_order(batched):
    f = Spy(rosenbrock)
    oracle = pgzoo.Function(lambda points: list(map(f, points)), True) if batched else f
    result = minimize(Budget(25).wrap(oracle), X0, budget=99, seed=0)
    assert_same_run(result, minimize(rosenbrock, X0, budget=25, seed=0))
    assert f.calls == 25


def test_a_budget_cannot_be_spent_twice_over():
    budget = Budget(5)
    with pytest.raises(ValueError, match="charged twice"):
        minimize(budget.wrap(sphere), X0, budget=budget)
    with pytest.raises(TypeError, match="cannot be copied"):
        copy.deepcopy(budget)
