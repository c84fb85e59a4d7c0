"""What every engine promises, whatever the black box gives."""

import json
import os
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from core_support import Spy, assert_same_run, python
from engine_support import ENGINES, squares, valley

import pgzoo
from pgzoo import Status


@pytest.fixture(params=ENGINES)
def name(request):
    return request.param


@pytest.fixture
def engine(name):
    return ENGINES[name]


def assert_solved(engine, residuals, result, least=0.0):
    assert result.success and squares(residuals(result.x)) < least + (
        0.05 if engine.random else 1e-6
    )


@pytest.mark.parametrize("budget", [1, 2, 7, 53])
def test_the_budget_is_never_overrun(engine, budget):
    r = Spy(valley)
    result = engine.solve(r, np.zeros(20), budget=budget)
    assert result.nfev == r.calls == sum(result.ledger.by_purpose.values()) <= budget
    assert not r.points[0].any()


def test_a_run_is_a_prefix_of_every_longer_one(engine):
    whole = Spy(valley)
    engine.solve(whole, np.zeros(3), budget=150)
    for budget in (*range(1, 41, 3), 90):
        r = Spy(valley)
        result = engine.solve(r, np.zeros(3), budget=budget)
        assert np.array_equal(r.points, whole.points[:budget])
        if not engine.random:
            assert result.fun == pytest.approx(squares(valley(result.x)), rel=1e-12)
            assert result.fun == pytest.approx(min(map(squares, r.seen)), rel=1e-12)


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_no_probe_leaves_the_box(engine, dtype):
    r = Spy(lambda x: (2 - np.asarray(x, float)) ** 0.25)
    result = engine.solve(r, np.full(3, 2, dtype), bounds=(0, 2), budget=200)
    points = np.array([*r.points, result.x])
    assert points.dtype == dtype and points.min() >= 0 and points.max() <= 2


def test_a_pinned_variable_stays_and_the_other_converges(engine):
    r = Spy(lambda x: x - 0.25)
    result = engine.solve(r, [1.0, 0.5], bounds=[(-1, 1), (0.5, 0.5)], budget=400)
    assert {point[1] for point in r.points} == {0.5}
    assert_solved(engine, r, result, 0.25**2)


def test_rounding_inside_the_model_is_not_convergence(engine):
    def r(x):
        return x.astype(np.float32) - 3

    assert_solved(engine, r, engine.solve(r, np.ones(2), budget=500))


def test_a_flat_model_is_not_solved(engine):
    result = engine.solve(lambda x: np.ones(3), np.zeros(2), budget=600)
    assert result.status is (Status.BUDGET if engine.random else Status.FLAT)


def test_noise_does_not_stop_progress(engine):
    rng = np.random.default_rng(0)
    result = engine.solve(lambda x: x + rng.normal(0, 0.01, 2), [3.0, 3.0], budget=500)
    assert squares(result.x) < 0.5


def test_units_do_not_matter(engine):
    def r(x):
        return x / [1e-6, 1e6] - 2

    assert_solved(engine, r, engine.solve(r, np.zeros(2), scale=(1e-6, 1e6), budget=400))


@pytest.mark.parametrize("x0", [[0, 0], np.zeros((2, 3), np.float32), 0.0])
def test_points_keep_the_form_of_the_start(engine, x0):
    r, start = Spy(lambda x: x - 1), np.array(x0)
    result = engine.solve(r, x0, budget=40)
    dtype = start.dtype if start.dtype.kind == "f" else np.dtype(float)
    assert {(p.shape, p.dtype) for p in (*r.points, np.asarray(result.x))} == {(start.shape, dtype)}
    assert np.array_equal(start, x0)


@pytest.mark.parametrize("answer", [None, "3.5"])
def test_an_answer_that_is_no_number_is_named(engine, answer):
    with pytest.raises(pgzoo.OracleError, match=str(answer)):
        getattr(pgzoo, engine.entry)(engine.wrap(lambda *query: answer), np.zeros(2), budget=5)


def test_the_model_may_keep_its_points_and_reuse_its_output(engine):
    def careless(x):
        kept.append(x)
        output[:] = valley(x)
        return output

    kept, output, r = [], np.empty(5), Spy(valley)
    assert_same_run(*(engine.solve(f, np.zeros(3), budget=120) for f in (careless, r)))
    assert np.array_equal(kept, r.points)


def test_a_run_backs_away_from_nan(engine):
    def r(x):
        return x if x[0] >= 1 else x * np.nan

    result = engine.solve(r, [3.0, 3.0], budget=600)
    assert result.x[0] >= 1 and squares(result.x) < 3


def test_nan_everywhere_is_a_failure(engine):
    result = engine.solve(lambda x: x * np.nan, np.zeros(2), budget=300)
    assert result.status is Status.NO_FINITE_VALUE and not result.success


@pytest.mark.parametrize("fault", [ZeroDivisionError, KeyboardInterrupt])
def test_no_work_is_lost_at_an_exception(engine, fault):
    with pytest.raises((pgzoo.OracleError, KeyboardInterrupt)) as raised:
        engine.solve(Spy(valley, {15: fault}), np.zeros(4), budget=100)
    found, before = raised.value.result, engine.solve(valley, np.zeros(4), budget=14)
    assert found.nfev == 15 and found.fun == before.fun and np.array_equal(found.x, before.x)


@pytest.mark.parametrize("stop", [5, 33, 70, 110])
def test_a_resumed_run_is_the_unbroken_one(engine, stop, tmp_path, monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda descriptor: None)
    whole, parts, options = Spy(valley), Spy(valley), {"checkpoint": tmp_path / "run", "seed": 5}
    straight = engine.solve(whole, np.zeros(8), budget=160, seed=5)
    engine.solve(parts, np.zeros(8), budget=stop, **options)
    assert_same_run(engine.solve(parts, np.zeros(8), budget=160, **options), straight)
    assert np.array_equal(parts.points, whole.points)


def test_so_is_one_that_a_new_process_resumes(tmp_path):
    script = """
import json, sys
from engine_support import ENGINES, valley
print(json.dumps([
    engine.solve(valley, [0.0] * 8, budget=80, seed=5, checkpoint=sys.argv[1] + name).x.tolist()
    for name, engine in ENGINES.items()
]))
"""
    for name, engine in ENGINES.items():
        engine.solve(valley, [0.0] * 8, budget=33, seed=5, checkpoint=tmp_path / name)
    found = json.loads(python(script, f"{tmp_path}/", stdout=subprocess.PIPE).communicate()[0])
    straight = [engine.solve(valley, [0.0] * 8, budget=80, seed=5) for engine in ENGINES.values()]
    assert found == [result.x.tolist() for result in straight]


def test_workers_never_change_the_path(engine):
    def uneven(x):
        time.sleep(1e-3 * (hash(x.tobytes()) % 2))
        return valley(x)

    alone = engine.solve(valley, np.zeros(6), budget=100)
    for count in (2, 4):
        with ThreadPoolExecutor(count) as pool:
            assert_same_run(engine.solve(uneven, np.zeros(6), budget=100, workers=pool), alone)


@pytest.mark.parametrize("name", [name for name, engine in ENGINES.items() if engine.gives])
def test_ask_and_tell_make_the_same_run(engine):
    optimizer = pgzoo.Optimizer(np.zeros(4), budget=90, seed=0, gives=engine.gives)
    while not optimizer.done:
        asked = optimizer.ask() if engine.gives == "samples" else [optimizer.ask()]
        optimizer.tell(list(map(engine.box(valley), *asked)))
    assert_same_run(optimizer.result, engine.solve(valley, np.zeros(4), budget=90))


@pytest.mark.parametrize(
    ("outputs", "wrap", "entry"),
    [
        ("OBJ -", lambda f: f, pgzoo.minimize),
        ("OBJ -", pgzoo.Stochastic, pgzoo.minimize),
        ("OBJ PB", lambda f: f, pgzoo.minimize),
        ("RES", lambda f: f, pgzoo.least_squares),
    ],
)
def test_a_hung_program_is_a_failed_call(outputs, wrap, entry, tmp_path):
    script = """echo >> calls; [ $(wc -l < calls) = 3 ] && sleep 600
    awk '{ printf "%.17g %.17g\\n", ($1 - 1) ^ 2, -$2 }' "$1" """
    argv = ["sh", "-c", script, "{seed}", "{input}"]
    program = pgzoo.Command(argv, outputs=outputs, timeout=0.5, cwd=tmp_path)
    result = entry(wrap(program), [0.0, 1.0], budget=8, on_error="skip", seed=0)
    assert (result.nfev, result.ledger.failed) == (8, 1)


def test_a_wrong_option_is_named_before_any_query(engine):
    r = Spy(valley)
    with pytest.raises(TypeError, match=r"budgte.*budget"):
        engine.solve(r, np.zeros(2), budgte=10)
    assert not r.calls


def test_a_run_has_no_side_effects(engine, tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    before = np.geterr(), np.random.get_state()[1].tolist()  # noqa: NPY002
    engine.solve(valley, np.zeros(3), budget=150)
    assert before == (np.geterr(), np.random.get_state()[1].tolist())  # noqa: NPY002
    assert capfd.readouterr() == ("", "") and not list(tmp_path.iterdir())


EXTRAS = {
    "project": {"project": pgzoo.Ball(0.0, 5.0)},
    "direction": {"prior": lambda x: x - 1},
    "scalar surrogate": {"prior": pgzoo.Surrogate(lambda x: squares(x - 1))},
    "paper": {"method": "history-pars"},
}


@pytest.mark.parametrize("extra", EXTRAS)
def test_an_option_is_supported_or_refused_before_any_query(name, engine, extra):
    r = Spy(valley)
    if name in ("fit", "constrained"):
        with pytest.raises((TypeError, ValueError)):
            engine.solve(r, np.zeros(3), budget=400, **EXTRAS[extra])
        assert not r.calls
    else:
        result = engine.solve(r, np.zeros(3), budget=400, **EXTRAS[extra])
        assert squares(valley(result.x)) < 1.5


@pytest.mark.parametrize("name", ["fit", "constrained"])
@pytest.mark.parametrize("wrapper", [pgzoo.Noisy, pgzoo.Stochastic])
def test_a_wrapper_of_one_number_is_refused(engine, wrapper):
    r = Spy(valley)
    with pytest.raises((TypeError, ValueError), match=wrapper.__name__):
        getattr(pgzoo, engine.entry)(engine.wrap(wrapper(engine.box(r))), np.zeros(3), budget=9)
    assert not r.calls


def test_maximize_negates_the_value_alone():
    disc = pgzoo.Constrained(lambda x: (x[0] + x[1], [x @ x - 2]))
    assert pgzoo.maximize(disc, [0.5, 0.0], budget=200).fun == pytest.approx(2, abs=1e-5)


def test_every_engine_gains_from_a_surrogate(engine):
    def r(x, error=0.0):
        return mixing @ (np.sinh(x) - centre * (1 + error))

    rng = np.random.default_rng(0)
    mixing, centre = rng.standard_normal((60, 40)) / 6, rng.standard_normal(40)
    budget = 200 if engine.random else 30
    plain, guided = (
        squares(r(engine.solve(r, np.zeros(40), budget=budget, prior=prior).x))
        for prior in (None, engine.surrogate(lambda x: r(x, 0.03)))
    )
    assert guided < plain / 10
