"""The benchmark's scoring and tape, on problems that need no benchmark package."""

import importlib
import sys
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).parents[1]
if not (ROOT / "bench" / "queries").exists():
    pytest.skip("the benchmark is not in this distribution", allow_module_level=True)


@pytest.fixture
def bench(monkeypatch):
    monkeypatch.setattr(sys, "path", [str(ROOT), *sys.path])
    return lambda module: importlib.import_module(f"bench.queries.{module}")


def sphere(bench, condition, box=None, start=1.0, **options):
    problem = bench("_problems").Problem(lambda x: x @ x, np.array([start]), 0.0, 0.3, box)
    return bench("_task").Task(problem, condition, 0, **options)


def test_digits_are_those_of_the_best_point_so_far(bench):
    task = sphere(bench, "clean")
    for x in (2.0, 0.1, 0.5, np.nan, 1e-9):
        task.f(np.array([x]))
    assert [task.digits_after(n) for n in range(6)] == pytest.approx([0, 0, 2, 2, 2, 8])


def test_a_point_outside_the_box_is_charged_and_does_not_score(bench):
    task = sphere(bench, "clean", box=(np.array([0.1]), np.array([2.0])))
    task.f(np.array([0.01]))
    assert (task.queries, task.digits) == (1, 0)


def test_under_noise_the_lowest_observed_point_is_scored_by_its_true_value(bench):
    task = sphere(bench, "noise")
    points = np.linspace(1e-3, 1e-4, 200)
    observed = np.array([task.f(np.array([x])) for x in points])
    assert np.std(observed - points**2) == pytest.approx(1e-5, rel=0.2)
    assert observed.argmin() != 199
    assert task.digits == pytest.approx(-2 * np.log10(points[observed.argmin()]))


def test_float32_rounds_point_and_value_and_starts_inside_the_box(bench):
    task = sphere(bench, "float32", box=(np.array([0.0]), np.array([0.1])), start=0.1)
    assert task.x0.dtype == np.float32
    assert float(task.x0[0]) <= 0.1
    value = task.f(np.array([0.07]))
    assert value == task.f(np.array([0.07 + 1e-12])) == float(np.float32(value))


def test_the_budget_ends_a_run(bench):
    task = sphere(bench, "clean", budget=1)
    task.f(task.x0)
    with pytest.raises(bench("_task").Finished):
        task.f(task.x0)


def test_each_peer_is_compared_on_the_problems_that_it_ran(bench):
    ours = {"a": 6.0, "b": 1.0}
    peers = {"everywhere": {"a": 1.0, "b": 3.0}, "easy only": {"a": 4.0, "unseen": 8.0}}
    assert bench("_report").best_peer(ours, peers) == ("easy only", 6.0, 4.0, 1)
    peers["easy only"]["a"] = 3.0
    assert bench("_report").best_peer(ours, peers) == ("everywhere", 3.5, 2.0, 2)


def test_stored_scores_come_back_with_their_lengths(bench, tmp_path):
    results = bench("_results")
    scores = {results.Key("a", "clean", 0): results.Score(1.5, (0.0, 0.125, 8.0))}
    results.write(tmp_path / "scores.csv", scores)
    assert results.read(tmp_path / "scores.csv") == scores


def test_a_tape_gives_the_value_and_gradient_of_what_it_traced(bench):
    pytest.importorskip("numba")

    def f(x):
        a, b = x
        waves = np.sin(a) * np.cos(b) + np.tan(a / b) - np.arctan(2 - a)
        return waves + np.exp(-a) * np.log(b) + np.sqrt(b) * a**3 + a**b + 1 / b**-2

    module = bench("_tape")
    tape, x = module.Tape(2, limit=100), np.array([0.7, 1.9])
    value, gradient = module.differentiate(*tape.finish(f(tape.inputs)), x)
    assert value == pytest.approx(f(x), rel=1e-14)
    assert gradient == pytest.approx([f(x + 1e-20j * e).imag * 1e20 for e in np.eye(2)], rel=1e-12)
    with pytest.raises(module.UntraceableError, match="branches"):
        max(tape.inputs)
