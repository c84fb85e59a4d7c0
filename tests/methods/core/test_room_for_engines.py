"""Vector answers, shared samples, a result that the engine names, and a change of engine.

Small engines stand in for real ones, so that each promise of the core is tested alone.
"""

import shutil
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass

import numpy as np
import pytest
from core_support import assert_same_run, sphere

import pgzoo
from pgzoo.connectors._workers import open_pool
from pgzoo.methods.core.requests import OnSamples, Points
from pgzoo.methods.core.solver import Estimate, Method, Solver
from pgzoo.oracles._stack import Stack
from pgzoo.run._calling import Caller
from pgzoo.run._setup import keeping_result, start_run


class GaussNewton(Solver):
    def begin(self, value):
        yield from ()

    def iterate(self):
        rows = yield Points([self.x, *(self.x + 1e-6 * np.eye(len(self.x)))], "coordinate")
        if np.isfinite(rows).all():
            self.x = self.x - np.linalg.lstsq((rows[1:] - rows[0]).T / 1e-6, rows[0], rcond=None)[0]


class Mirrored(GaussNewton):
    """Central differences on a shared sample. It reports its iterate, and a mean of values."""

    def __init__(self, task, x):
        super().__init__(task, x)
        self.mean = None

    def iterate(self):
        direction, sample = self.random.direction(), self.random.generator().integers(1, 2**31)
        pair = Points([self.x + direction, self.x - direction], "random")
        ahead, behind = yield OnSamples(pair, np.full(2, sample))
        self.x = self.x - (ahead - behind) / 4 * direction
        self.mean = float(np.mean((yield Points([self.x] * 3, "base"))))

    def estimate(self):
        return None if self.mean is None else Estimate(self.x, self.mean, 0.5, 3)


class Relay(GaussNewton):
    """Hands over from one engine to another after two iterations."""

    def __init__(self, task, x):
        super().__init__(task, x)
        self.count = 0
        self.engine = pgzoo.RGF(q=1, lipschitz=2)._solver(task, x)

    def iterate(self):
        yield from self.engine.iterate()
        self.x, self.count = self.engine.x, self.count + 1
        if self.count == 2:
            self.engine = Mirrored(self._task, self.x)

    def _blank(self, name, kind):
        return Mirrored(self._task, self.x) if kind == "Mirrored" else super()._blank(name, kind)


@dataclass(frozen=True)
class Using(Method):
    engine: str

    def _solver(self, task, x):
        return globals()[self.engine](task, x)


class Model:
    """Writes every answer into one array, as simulators do."""

    batched = False

    def __init__(self, faults=None):
        self.calls, self.faults, self.out = [], faults or {}, np.empty((1, 3))

    def values(self, points):
        self.calls.append(points[0].copy())
        self.out[0] = residuals(points[0])
        return self.faults.get(len(self.calls), lambda: self.out)()


class Sampled:
    def __init__(self, sign=1):
        self.seeds, self.seen, self.sign = [], [], sign

    def values(self, points, seeds):
        self.seeds += seeds.tolist()
        noise = [np.random.default_rng(seed).normal() for seed in seeds]
        self.seen += [self.sign * (sphere(x - 1) + e) for x, e in zip(points, noise, strict=True)]
        return self.seen[-len(seeds) :]


def residuals(x):
    return np.array([10 * (x[1] - x[0] ** 2), 1 - x[0], 2.0])


def squares(rows):
    return np.sum(rows**2, axis=1)


def run(oracle, engine, budget, skip=False, workers=None, **options):
    started = start_run(oracle, np.zeros(2), budget=budget, method=Using(engine), seed=0, **options)
    with keeping_result(started):
        caller = Caller(started, oracle.box, skip, None)
        if workers is None:
            caller.serially()
        else:
            with closing(open_pool(workers, oracle.box)) as pool:
                caller.in_parallel(pool)
    return started.result()


def fit(model, budget=13, **options):
    return run(Stack(model, merit=squares), "GaussNewton", budget, **options)


def asking(monkeypatch, oracle, engine, budget):
    monkeypatch.setattr(pgzoo.Optimizer, "_describe_oracle", lambda *_: oracle)
    return pgzoo.Optimizer(np.zeros(2), budget=budget, method=Using(engine), seed=0)


def test_a_vector_is_one_query_and_is_ranked_by_its_merit():
    model = Model()
    result = fit(model)
    assert result.nfev == result.ledger.values == len(model.calls) == 13
    assert result.x == pytest.approx([1, 1]) and result.fun == result.trace.values[-1]
    assert result.fun == np.sum(residuals(result.x) ** 2)


@pytest.mark.parametrize("call", [1, 3])
def test_a_failed_call_is_a_row_of_nan_even_before_the_length_is_known(call):
    result = fit(Model({call: lambda: 1 / 0}), 16, skip=True)
    assert result.ledger.failed == 1 and result.x == pytest.approx([1, 1])


def test_a_vector_of_another_length_is_an_error_that_loses_nothing():
    with pytest.raises(pgzoo.OracleError, match=r"expected 3 number.*not 4") as caught:
        fit(Model({3: lambda: np.ones((1, 4))}))
    assert (caught.value.result.nfev, caught.value.result.fun) == (3, 5)


def test_workers_give_vectors_too():
    class Batched:
        def values(self, points):
            return [residuals(x) for x in points]

    with ThreadPoolExecutor(2) as threads:
        assert_same_run(fit(Batched(), workers=threads), fit(Model()))


def test_vectors_can_be_told_from_one_array(monkeypatch):
    optimizer, model = asking(monkeypatch, Stack(merit=squares), "GaussNewton", 13), Model()
    while not optimizer.done:
        points = optimizer.ask()
        with pytest.raises(ValueError, match="one a query"):
            optimizer.tell([])
        optimizer.tell(model.values(x[None]) for x in points)
    assert_same_run(optimizer.result, fit(Model()))


def test_the_journal_replays_vectors_and_failures(tmp_path):
    whole, pieces = Model({1: lambda: 1 / 0}), Model({1: lambda: 1 / 0})
    for budget in (2, 3, 6, 13):
        resumed = fit(pieces, budget, skip=True, checkpoint=tmp_path / "run")
    assert resumed.fun == fit(whole, skip=True).fun
    assert np.array_equal(pieces.calls, whole.calls)
    with pytest.raises(pgzoo.CheckpointError, match="differs in answers"):
        run(Stack(whole), "GaussNewton", 20, checkpoint=tmp_path / "run")


def test_named_samples_are_shared_and_the_others_are_fresh(monkeypatch):
    oracle = Sampled()
    result = run(Stack(oracle, takes_samples=True), "Mirrored", 102)
    rounds = np.reshape(oracle.seeds[1:101], (20, 5))
    assert (rounds[:, 0] == rounds[:, 1]).all() and len(set(oracle.seeds)) == 1 + 20 * 4 + 1
    assert 0 < min(oracle.seeds) < max(oracle.seeds) < 2**31 and len(oracle.seeds) == 102
    assert result.x == pytest.approx([1, 1], abs=0.01)  # the noise has cancelled
    optimizer = asking(monkeypatch, Stack(takes_samples=True), "Mirrored", 102)
    while not optimizer.done:
        optimizer.tell(Sampled().values(*optimizer.ask()))
    assert_same_run(optimizer.result, result)


@pytest.mark.parametrize("sign", [1, -1])
def test_an_engine_may_name_the_result_and_a_checkpoint_keeps_both(sign, tmp_path):
    file, reported, whole = tmp_path / "run", [], Sampled(sign)
    options = {"sign": float(sign), "callback": lambda state: reported.append(state.best_fun)}
    result = run(Stack(whole, takes_samples=True), "Mirrored", 61, **options)
    assert result.fun == reported[-1] == pytest.approx(np.mean(whole.seen[-3:]))
    assert sign * result.trace.values[-1] == min(sign * value for value in whole.seen)
    pieces = Sampled(sign)
    for budget in (3, 14, 33, 61):
        resumed = run(
            Stack(pieces, takes_samples=True), "Mirrored", budget, checkpoint=file, **options
        )
        assert_same_run(pgzoo.read_checkpoint(file), resumed)
    assert pieces.seen == whole.seen
    assert_same_run(resumed, result)


def test_a_killed_run_s_file_gives_the_named_result_and_the_whole_trace(tmp_path):
    class Killed(Sampled):
        batched = False

        def values(self, points, seeds):
            copies.append(shutil.copy(tmp_path / "run", tmp_path / str(len(copies))))
            return super().values(points, seeds)

    copies, oracle = [], Killed()
    run(Stack(oracle, takes_samples=True), "Mirrored", 30, checkpoint=tmp_path / "run")
    for call in range(6, 30):
        found, end = pgzoo.read_checkpoint(copies[call]), call - (call - 1) % 5
        assert found.fun == np.mean(oracle.seen[end - 3 : end])
        assert found.trace.values[-1] == min(oracle.seen[:call])


def test_a_run_resumes_in_the_engine_that_it_had_handed_over_to(tmp_path):
    oracle = Stack(pgzoo.Function(lambda x: sphere(x - 1)))
    for budget in (3, 9, 17, 30):
        resumed = run(oracle, "Relay", budget, checkpoint=tmp_path / "run")
    assert_same_run(resumed, run(oracle, "Relay", 30))
