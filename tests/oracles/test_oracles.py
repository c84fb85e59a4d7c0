"""The oracles on their own, composed, and as a user would write them."""

import decimal
import fractions
import pickle

import numpy as np
import pytest
from core_support import Spy, assert_same_run, rosenbrock, sphere

import pgzoo
from pgzoo import Directional, FiniteDifference, Function, Noisy, Perturbed, Rounded, minimize

pytestmark = pytest.mark.filterwarnings("error")

X = np.array([0.3, -1.2, 2.0])
AXES = np.eye(3)
EXACT = Directional(lambda x, v: np.exp(x) @ v)


def exponentials(x):
    return np.sum(np.exp(x))


class OwnValues:
    def __init__(self, f=rosenbrock):
        self.f, self.sizes = f, []

    def values(self, points):
        self.sizes.append(len(points))
        return [self.f(point) for point in points]


class OwnDerivatives:
    def derivatives(self, x, directions):
        return [np.exp(x) @ v for v in directions]


def test_the_protocols_need_no_inheritance():
    for oracle in (OwnValues(), Function(sphere), Noisy(sphere, 1), Rounded(sphere, decimals=1)):
        assert isinstance(oracle, pgzoo.ValueOracle)
        assert not isinstance(oracle, pgzoo.DirectionalOracle)
    for oracle in (OwnDerivatives(), EXACT, FiniteDifference(sphere), Perturbed(EXACT, 1, 1)):
        assert isinstance(oracle, pgzoo.DirectionalOracle)
        assert not isinstance(oracle, pgzoo.ValueOracle)


def test_a_function_is_called_by_the_point_or_by_the_batch():
    points = np.arange(12.0).reshape(2, 2, 3)
    plain = Spy(np.sum)
    batched = Spy(lambda rows: rows.sum(axis=(1, 2))[:, None])
    for oracle in (Function(plain), Function(batched, batched=True)):
        assert oracle.values(points).tolist() == [15, 51] and oracle(points[1]) == 51
    assert (plain.calls, batched.calls) == (3, 2)
    assert Function(lambda x, a, b: a * x[0] + b, args=(2, 1))([3]) == 7


@pytest.mark.parametrize(
    "answer",
    [
        2,
        np.float32(2),
        np.int8(2),
        [2],
        [[2.0]],
        np.array(2.0),
        fractions.Fraction(2),
        decimal.Decimal(2),
    ],
)
def test_whatever_holds_one_number_is_an_answer(answer):
    assert minimize(lambda x: answer, X, budget=1).fun == 2


def test_a_tensor_is_an_answer_even_if_it_records_gradients():
    class Tensor:
        dtype, detached = "float32", False

        def detach(self):
            self.detached = True
            return self

        def cpu(self):
            return self

        def __array__(self, dtype=None, copy=None):
            assert self.detached
            return np.array(2.0)

    assert minimize(lambda x: Tensor(), X, budget=1).fun == 2


def test_a_masked_answer_is_no_value():
    assert np.isnan(minimize(lambda x: np.ma.masked, X, budget=1).fun)


@pytest.mark.parametrize("answer", [1j, (1.0, 2.0), [], {}, b"1", (1.0, X), object(), 10**400])
def test_anything_else_is_refused(answer):
    with pytest.raises(pgzoo.OracleError, match="one real number"):
        minimize(lambda x: answer, X, budget=1)


def test_a_batch_needs_one_answer_a_point():
    with pytest.raises(pgzoo.OracleError, match=r"one for each query, but got 0\.0") as caught:
        minimize(Function(lambda points: 0.0, batched=True), X, budget=9, method="rgf")
    assert caught.value.result.ledger.failed == caught.value.result.nfev - 1 > 1


def test_an_oracle_may_use_its_array_of_answers_again():
    def values(points):
        answers[: len(points)] = [rosenbrock(point) for point in points]
        return answers[: len(points)]

    answers = np.empty(99)
    runs = [minimize(f, X, budget=80, seed=0) for f in (Function(values, True), rosenbrock)]
    assert_same_run(*runs)


@pytest.mark.parametrize(
    ("scheme", "calls", "error"),
    [("forward", 4, 1e-6), ("central", 6, 1e-9), ("complex", 3, 1e-15)],
)
def test_each_scheme_has_its_cost_and_accuracy(scheme, calls, error):
    f = Spy(exponentials)
    oracle = FiniteDifference(f, scheme=scheme)
    np.testing.assert_allclose(oracle.derivatives(X, AXES), np.exp(X), rtol=error)
    assert f.calls == calls
    for length in (1e-12, 1e12):
        np.testing.assert_allclose(
            oracle.derivatives(X, length * AXES), length * np.exp(X), 4 * error
        )
    assert oracle.derivatives(X, np.zeros((1, 3))).tolist() == [0]


def test_a_given_step_is_the_step():
    forward = FiniteDifference(sphere, step=0.5).derivatives(X, AXES)
    central = FiniteDifference(sphere, 0.5, "central").derivatives(X, AXES)
    np.testing.assert_allclose([forward, central], [2 * X + 0.5, 2 * X])


def test_the_default_step_follows_the_float_type():
    f = Spy(exponentials)
    found = FiniteDifference(f).derivatives(np.float32(X), AXES)
    np.testing.assert_allclose(found, np.exp(X), rtol=1e-2)
    assert {point.dtype for point in f.points} == {np.dtype(np.float32)}


def test_the_base_point_is_paid_for_once():
    f, x = Spy(sphere), X.copy()
    oracle = FiniteDifference(f)
    for axis in AXES:
        oracle.derivatives(x, [axis])
    assert f.calls == 4
    x += 1
    np.testing.assert_allclose(oracle.derivatives(x, AXES), 2 * x, atol=1e-6)
    assert f.calls == 8


@pytest.mark.parametrize("method", ["auto", "history-pars"])
@pytest.mark.parametrize("scheme", ["forward", "central", "complex"])
def test_a_run_on_differences_counts_the_function_s_calls(scheme, method):
    f = Spy(lambda x: np.sum((x - 1) ** 2))
    result = minimize(FiniteDifference(f, scheme=scheme), X, budget=150, method=method, seed=0)
    assert result.nfev == result.ledger.values == f.calls and result.fun < 1e-9


@pytest.mark.parametrize(("scheme", "signs"), [("forward", 1), ("central", 2)])
def test_a_run_keeps_to_the_given_step_and_scheme(scheme, signs):
    f, method = Spy(sphere), pgzoo.RGF(q=2, lipschitz=4)
    minimize(FiniteDifference(f, 0.125, scheme), X, budget=99, max_iterations=1, method=method)
    offsets = np.array(f.points[1:]) - X
    np.testing.assert_allclose(np.linalg.norm(offsets, axis=1), [0.125] * 2 * signs)
    assert np.allclose(offsets.sum(axis=0), 0) == (scheme == "central")


def test_noise_has_the_stated_deviation():
    points = np.zeros((20_000, 1))
    for arguments, deviation in [
        ({"sigma": 0.3}, 0.3),
        ({"relative": 0.1}, 0.4),
        ({"sigma": 0.1, "relative": True}, 0.4),
        ({"sigma": 0.3, "relative": 0.1}, 0.5),
    ]:
        four = Function(lambda rows: np.full(len(rows), 4.0), batched=True)
        values = Noisy(four, **arguments, seed=0).values(points)
        assert abs(values.mean() - 4) < 0.02 and abs(values.std() / deviation - 1) < 0.03
        assert abs(np.corrcoef(values[1024:], values[:-1024])[0, 1]) < 0.03


def test_noise_follows_its_seed_however_the_calls_are_cut():
    points = np.zeros((1500, 1))
    whole, pieces = Noisy(sphere, 1, seed=0).values(points), Noisy(sphere, 1, seed=0)
    assert np.array_equal(whole, np.concatenate([*map(pieces.values, np.split(points, [1, 1024]))]))
    drawn = Noisy(sphere, 1)
    assert drawn([0]) == Noisy(sphere, 1, seed=drawn.seed)([0]) != whole[0]


def test_rounding():
    assert Rounded(lambda x: np.pi, decimals=2)(X) == 3.14
    assert Rounded(lambda x: 1234.0, decimals=-2)(X) == 1200
    assert Rounded(lambda x: 1e300, decimals=20)(X) == 1e300
    assert Rounded(lambda x: np.pi, dtype="float32")(X) == float(np.float32(np.pi))
    assert Rounded(lambda x: 1e9, dtype=np.float16)(X) == np.inf


def test_a_perturbation_keeps_to_its_bound_in_each_mode():
    directions = np.random.default_rng(0).standard_normal((2000, 3))
    exact = EXACT.derivatives(X, directions)
    bias, uniform, against = (
        Perturbed(EXACT, lipschitz=4, step=0.1, mode=mode, seed=0).derivatives(X, directions)
        - exact
        for mode in ("bias", "uniform", "adversarial")
    )
    np.testing.assert_allclose(bias, 0.2)
    np.testing.assert_allclose(against, -0.2 * np.sign(exact))
    np.testing.assert_allclose(np.quantile(uniform, [0, 0.25, 1]), [-0.2, -0.1, 0.2], atol=0.01)
    assert np.abs(uniform).max() <= 0.2


@pytest.mark.parametrize("method", ["auto", pgzoo.RGF(lipschitz=2)])
def test_a_run_feels_a_perturbation(method):
    oracle = Directional(lambda x, v: 2 * x @ v)
    clean, blurred = (
        sphere(minimize(o, X, budget=90, method=method, seed=0).x)
        for o in (oracle, Perturbed(oracle, 2, 1e-2, "bias"))
    )
    assert clean < 1e-12 < blurred < 1e-2


def test_a_run_sees_the_errors_that_direct_calls_would():
    def composed(f):
        return Rounded(Noisy(Noisy(f, 1e-3, seed=1), relative=1e-3, seed=2), decimals=5)

    direct = composed(rosenbrock)
    runs = [minimize(f, X, budget=90, seed=0) for f in (composed(rosenbrock), direct.__call__)]
    assert_same_run(*runs)


WRAPPERS = {
    "bare": lambda f: f,
    "noisy": lambda f: Noisy(f, 1e-6, seed=0),
    "rounded": lambda f: Rounded(f, "float32"),
    "central": lambda f: FiniteDifference(f, scheme="central"),
    "all": lambda f: Perturbed(
        FiniteDifference(Rounded(Noisy(f, 1e-9, seed=0), decimals=8)), 1, 1e-6, seed=0
    ),
    "metered": lambda f: pgzoo.Budget(50).wrap(f),
}


@pytest.mark.parametrize("wrapper", WRAPPERS)
def test_a_user_s_value_oracle_works_wherever_ours_does(wrapper):
    own, x0 = OwnValues(), np.zeros(20)
    runs = [
        minimize(WRAPPERS[wrapper](f), x0, budget=70, method=pgzoo.Auto(batch=2), seed=0)
        for f in (own, Function(rosenbrock))
    ]
    assert_same_run(*runs)
    assert sum(own.sizes) == runs[0].nfev and max(own.sizes) > 1


def test_a_user_s_oracle_may_ask_for_single_points_or_be_a_surrogate():
    own, cheap = OwnValues(), OwnValues(lambda x: sphere(x - 1))
    own.batched = False
    result = minimize(own, X, budget=30, method="pars", prior=pgzoo.Surrogate(cheap))
    assert own.sizes == [1] * 30 and sum(cheap.sizes) == result.ledger.surrogate > 0


@pytest.mark.parametrize(
    "wrap", [lambda o: o, lambda o: Perturbed(o, 1, 1e-3, seed=0), pgzoo.Budget(999).wrap]
)
def test_a_user_s_directional_oracle_works_wherever_ours_does(wrap):
    assert_same_run(*(minimize(wrap(o), X, budget=30, seed=0) for o in (OwnDerivatives(), EXACT)))


def test_a_subclass_that_overrides_the_query_is_called():
    class Shifted(Rounded):
        def values(self, points):
            return super().values(points) + 100

    assert minimize(Shifted(sphere, decimals=0), [1.2], budget=1).fun == 101


def test_oracles_can_be_sent_to_other_processes():
    oracle = WRAPPERS["all"](sphere)
    twin = pickle.loads(pickle.dumps(oracle))
    assert np.array_equal(twin.derivatives(X, AXES), oracle.derivatives(X, AXES))


@pytest.mark.parametrize(
    ("call", "kind", "message"),
    [
        (lambda: Function(3), TypeError, "f must be callable"),
        (lambda: Directional(None), TypeError, "jvp must be callable"),
        (lambda: FiniteDifference(EXACT), TypeError, "values\\(points\\) method"),
        (lambda: FiniteDifference(sphere, scheme="backward"), ValueError, "'central'"),
        (lambda: FiniteDifference(sphere, step=0), ValueError, "step must be"),
        (lambda: FiniteDifference(Noisy(sphere), scheme="complex"), ValueError, "real values"),
        (lambda: FiniteDifference(sphere).derivatives(X, X), ValueError, "directions must have"),
        (lambda: Noisy(sphere, -1), ValueError, "sigma"),
        (lambda: Rounded(sphere), ValueError, "exactly one"),
        (lambda: Rounded(sphere, dtype=int), ValueError, "float type"),
        (lambda: Perturbed(sphere, 1, 1), TypeError, "directional oracle"),
        (lambda: Perturbed(EXACT, 1, 1, "worst"), ValueError, "'adversarial'"),
    ],
)
def test_wrong_arguments(call, kind, message):
    with pytest.raises(kind, match=message):
        call()
