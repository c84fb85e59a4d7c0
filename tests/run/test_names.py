"""A dict as the start: the same run as from an array, with names wherever the user looks."""

from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import pytest

import pgzoo

X0 = {"span": 3.0, "k": 1e-3}
T = np.arange(5.0)
Y = np.array([1.1, 2.9, 5.2, 6.8, 9.3])


def by_name(x):
    return (x["span"] - 1) ** 2 + np.log10(x["k"] / 1e-5) ** 2


def by_position(x):
    return by_name(dict(zip(X0, x, strict=True)))


def bowl(x):
    return (x["span"] - 1) ** 2 + (x["k"] - 2) ** 2


def slope(x):
    return {"k": 2 * (x["k"] - 2), "span": 2 * (x["span"] - 1)}


def test_the_run_is_that_of_an_array():
    seen = []
    named = pgzoo.minimize(
        by_name,
        X0,
        bounds={"k": (1e-9, 1), "span": (2, None)},
        scale={"k": "log"},
        budget=80,
        seed=0,
        callback=seen.append,
    )
    plain = pgzoo.minimize(
        by_position, [3, 1e-3], bounds=[(2, None), (1e-9, 1)], scale=[1, "log"], budget=80, seed=0
    )
    assert named.x == dict(zip(X0, plain.x, strict=True))
    assert named.x == pytest.approx({"span": 2, "k": 1e-5}, rel=1e-4)
    assert type(named.x["k"]) is float and by_name(named.x) == named.fun
    assert list(named.iterate) == list(seen[-1].x) == list(seen[-1].best_x) == ["span", "k"]
    assert named.to_dict().keys() - plain.to_dict().keys() == {"names"}
    assert (named.to_dict()["names"], named.to_dict()["x"]) == (["span", "k"], plain.x.tolist())
    assert "\nspan " in named.report()


@pytest.mark.parametrize(
    ("objective", "options"),
    [
        (lambda x, shift: bowl(x) + shift, {"args": (1.0,)}),
        (pgzoo.Function(bowl, batched=True), {}),
        (pgzoo.Noisy(pgzoo.Function(bowl), 1e-9, seed=0), {}),
        (pgzoo.FiniteDifference(bowl, scheme="complex"), {}),
        (pgzoo.Directional(lambda x, v: sum(slope(x)[name] * v[name] for name in v)), {}),
        (pgzoo.Budget(1000).wrap(bowl), {}),
        (bowl, {"prior": slope}),
        (bowl, {"prior": {"k": -1, "span": 1}}),
        (bowl, {"prior": [pgzoo.Surrogate(bowl), pgzoo.Surrogate(bowl, slope)]}),
        (bowl, {"project": lambda x: {**x, "k": min(x["k"], 5)}}),
        (bowl, {"project": pgzoo.Ball([0, 0], 9), "bounds": (-9, 9)}),
        (bowl, {"workers": ThreadPoolExecutor(2)}),
    ],
)
def test_every_callable_gets_a_dict(objective, options):
    result = pgzoo.minimize(objective, X0, budget=60, seed=0, **options)
    assert result.x == pytest.approx({"span": 1, "k": 2}, abs=1e-2)


def test_an_entry_may_be_an_array():
    result = pgzoo.minimize(
        lambda x: np.sum((x["w"] - [[1, 2], [3, 4]]) ** 2) + (x["b"] + 1) ** 2,
        {"w": np.zeros((2, 2)), "b": 0},
        bounds={"w": (0, [9, 3])},
        budget=150,
        seed=0,
    )
    assert result.x["w"] == pytest.approx(np.array([[1, 2], [3, 3]]), abs=1e-4)
    assert result.to_dict()["names"] == ["w[0, 0]", "w[0, 1]", "w[1, 0]", "w[1, 1]", "b"]


def test_a_fit_and_its_coarse_model():
    def line(x):
        return x["offset"] + x["rate"] * T - Y

    coarse = pgzoo.Surrogate(line, lambda x: {"rate": T, "offset": np.ones(5)})
    fit = pgzoo.least_squares(line, {"offset": 0, "rate": 0}, budget=50, prior=coarse)
    assert fit.standard_errors == pytest.approx({"offset": 0.179, "rate": 0.072}, abs=2e-3)
    assert "offset, rate  -0.8165" in fit.report()
    assert fit.to_dict()["standard_errors"] == list(fit.standard_errors.values())


def test_ask_and_tell_and_a_gradient():
    optimizer = pgzoo.Optimizer(X0, budget=60, seed=0)
    while not optimizer.done:
        optimizer.tell([bowl(x) for x in optimizer.ask()])
    assert optimizer.result.x == pgzoo.minimize(bowl, X0, budget=60, seed=0).x
    assert pgzoo.estimate_gradient(bowl, X0, q=2).projection == pytest.approx(slope(X0), rel=1e-4)


def test_a_checkpoint_keeps_the_names_and_refuses_others(tmp_path):
    path = tmp_path / "run.pgzoo"
    first = pgzoo.minimize(bowl, X0, budget=10, seed=0, checkpoint=path)
    assert pgzoo.read_checkpoint(path).x == first.x
    resumed = pgzoo.minimize(bowl, X0, budget=30, checkpoint=path)
    assert resumed.x == pgzoo.minimize(bowl, X0, budget=30, seed=0).x
    with pytest.raises(pgzoo.CheckpointError, match=r"differs in names\."):
        pgzoo.minimize(bowl, {"k": 3.0, "span": 1e-3}, budget=40, checkpoint=path)


def test_a_failure_names_its_point():
    with pytest.raises(pgzoo.OracleError, match=r"was \{'span': 3.0, 'k': 0.001\}") as caught:
        pgzoo.minimize(lambda x: x["spam"], X0, budget=5)
    assert caught.value.result.x == X0


def test_a_series_keeps_giving_arrays():
    series = SimpleNamespace(index=["span", "k"], __array__=lambda *_, **__: np.array([3, 1e-3]))
    result = pgzoo.minimize(by_position, series, bounds={"k": (1e-9, 1)}, budget=9)
    assert isinstance(result.x, np.ndarray) and "names" not in result.to_dict()
    assert "\nspan " in result.report()


@pytest.mark.parametrize(
    ("x0", "options", "cause"),
    [
        (X0, {"bounds": {"Span": (0, 9)}}, "bounds names 'Span'.*did you mean 'span'"),
        (X0, {"scale": {"mass": 1}}, "scale names 'mass'.*They are 'span', 'k'"),
        (X0, {"bounds": {"k": (1, 2)}}, "variable 'k' is 0.001, not in"),
        (X0, {"bounds": {"k": 1}}, r"bounds\['k'\] must be \(low, high\)"),
        (X0, {"bounds": {"k": (0, 1, 2)}}, r"bounds\['k'\] must be \(low, high\)"),
        (X0, {"scale": {"k": "ln"}}, r"scale\['k'\] must be a positive size"),
        (X0, {"scale": {"k": -1}}, r"scale\['k'\] must be a positive size"),
        (X0, {"prior": {"k": 1}}, "nothing for the variable 'span'"),
        ({"a": -1}, {"scale": "log"}, "variable 'a' is -1"),
        ({"a": np.nan}, {}, r"x0\['a'\] must be finite"),
        ({"a": "1"}, {}, r"x0\['a'\] must hold real numbers"),
        ({1: 2.0}, {}, "keys of x0 must be names"),
        ({}, {}, "x0 is empty"),
        ([1.0], {"bounds": {"a": (0, 1)}}, "only if x0 is one"),
    ],
)
def test_a_wrong_name_costs_no_query(x0, options, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        pgzoo.minimize(pytest.fail, x0, budget=5, **options)
