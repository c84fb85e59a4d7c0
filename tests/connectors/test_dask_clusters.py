"""Real Dask clusters that grow, restrict or have no workers. The workers are threads of ours."""

import threading
import warnings
from contextlib import contextmanager

import dask
import distributed
import numpy as np
import pytest
from process_support import eventually, words

import pgzoo
from pgzoo.connectors import _dask

WIDE = {"method": pgzoo.RGF(q=7, lipschitz=2), "seed": 0}


@pytest.fixture(autouse=True)
def _quick_looks(monkeypatch):
    monkeypatch.setattr(_dask, "_LOOK", 0.02)


@contextmanager
def cluster_of(folder, **workers):
    local = {"host": "127.0.0.1", "protocol": "tcp"}
    scheduler = {"cls": distributed.Scheduler, "options": {**local, "dashboard": False}}
    scheduler["options"].update(port=0, dashboard_address="127.0.0.1:0")

    def worker(**options):
        options = {**local, "nthreads": 1, "local_directory": folder, "memory_limit": 0, **options}
        return {"cls": distributed.Worker, "options": options}

    specs = {name: worker(**options) for name, options in workers.items()}
    with (
        dask.config.set({"distributed.worker.profile.enabled": False}),
        distributed.SpecCluster(specs, scheduler, worker(), silence_logs=60) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        assert eventually(lambda: len(client.nthreads()) == len(workers))
        yield cluster, client


def noting(path, until=lambda: True):
    """An objective that notes which worker has called it, and answers once `until` holds."""

    def objective(points):
        with open(path, "a") as file:
            file.write(f"{distributed.get_worker().name}\n" * len(points))
        assert not points.any() or eventually(until)
        return np.sum((points - 1) ** 2, axis=1)

    return objective


def singly(objective):
    return lambda x: objective(x[None])


@pytest.fixture(scope="module")
def licensed(tmp_path_factory):
    workers = {"plain": {"nthreads": 2}, "licensed": {"nthreads": 3, "resources": {"licence": 2}}}
    with cluster_of(tmp_path_factory.mktemp("dask"), **workers) as (cluster, client):
        yield cluster, client


@pytest.mark.filterwarnings("ignore:the Dask cluster has no workers")
@pytest.mark.parametrize("batched", [False, True])
def test_an_adaptive_cluster_grows_from_nothing(tmp_path, batched):
    calls, grown = tmp_path / "calls", tmp_path / "grown"

    def enough():  # Single calls are held until three run at once, so new workers must be fed.
        return grown.exists() and (batched or len(set(words(calls))) == 3)

    objective = noting(calls, enough)
    with cluster_of(tmp_path) as (cluster, client):
        cluster.adapt(maximum=3, interval="20ms", target_duration="1ms", wait_count=10**6)
        threading.Thread(
            target=lambda: eventually(lambda: len(cluster.scheduler.workers) == 3) and grown.touch()
        ).start()
        oracle = pgzoo.Function(objective, True) if batched else singly(objective)
        result = pgzoo.minimize(oracle, np.zeros(8), budget=16, workers=client, **WIDE)
        assert eventually(lambda: not cluster.scheduler.tasks)
        assert not cluster.scheduler.extensions["events"]._events
    assert result.nfev == len(words(calls)) == 16
    alone = pgzoo.minimize(lambda x: np.sum((x - 1) ** 2), np.zeros(8), budget=16, **WIDE)
    assert np.array_equal(result.x, alone.x)


@pytest.mark.parametrize(
    ("options", "names", "size"),
    [
        ({"resources": {"licence": 1}}, {"licensed"}, 2),
        ({"workers": "plain", "retries": 3, "pure": True}, {"plain"}, 2),
        ({"workers": ["127.0.0.1"], "resources": {"licence": 2}}, {"licensed"}, 1),
        ({"workers": ["absent"], "allow_other_workers": True}, {"plain", "licensed"}, 5),
    ],
)
def test_an_executors_restrictions_hold(licensed, tmp_path, options, names, size):
    executor, calls = licensed[1].get_executor(**options), tmp_path / "calls"
    result = pgzoo.minimize(singly(noting(calls)), np.zeros(8), budget=16, workers=executor, **WIDE)
    assert result.nfev == len(words(calls)) == 16
    assert set(words(calls)) <= names
    assert _dask.Cluster(licensed[1], options).slots() == size


def test_no_workers_is_said_and_the_seconds_end_the_wait(tmp_path):
    calls, budget = tmp_path / "calls", pgzoo.Budget(seconds=0.1)
    with cluster_of(tmp_path) as (cluster, client):
        with pytest.warns(UserWarning, match="has no workers"):
            result = pgzoo.minimize(singly(noting(calls)), [0.0], budget=budget, workers=client)
        assert eventually(lambda: not cluster.scheduler.tasks)
    assert (result.status, result.success) == (pgzoo.Status.BUDGET, False)
    assert (result.nfev, result.ledger.failed, words(calls)) == (0, 0, [])


def test_a_run_that_waits_says_why_and_goes_on_when_a_worker_fits(tmp_path, monkeypatch):
    said, calls = [], tmp_path / "calls"

    def hear(message, *_):
        said.append(str(message))
        cluster.scale(2)

    monkeypatch.setattr(_dask, "_SILENCE", 0)
    with cluster_of(tmp_path, plain={}) as (cluster, client), warnings.catch_warnings():
        cluster.new_spec["options"]["resources"] = {"gpu": 1}
        warnings.simplefilter("ignore")
        warnings.filterwarnings("always", "the Dask cluster")
        warnings.showwarning = hear
        executor = client.get_executor(resources={"gpu": 1})
        result = pgzoo.minimize(singly(noting(calls)), [0.0], budget=3, workers=executor)
    [message] = said
    assert "no worker that fits resources={'gpu': 1}, and the run is waiting" in message
    assert (result.nfev, words(calls)) == (3, ["0"] * 3)


def test_seconds_end_a_wait_behind_other_work_and_the_query_never_runs(licensed, tmp_path):
    client, calls, free = licensed[1], tmp_path / "calls", tmp_path / "free"
    where = {"resources": {"licence": 2}}
    other = client.submit(lambda: calls.touch() or eventually(free.exists), **where)
    assert eventually(calls.exists)
    options = {"budget": pgzoo.Budget(seconds=0.1), "workers": client.get_executor(**where)}
    result = pgzoo.minimize(singly(noting(calls)), [0.0], **options)
    free.touch()
    assert other.result()
    # Even a task that Dask starts in spite of its cancellation finds the run closed.
    assert client.submit(_dask._call, "ended run", "key", "values", **where).result() == "too late"
    assert (result.nfev, words(calls)) == (0, [])


def test_a_call_under_way_at_the_deadline_is_waited_for(licensed, tmp_path, monkeypatch):
    calls, recalled = tmp_path / "calls", tmp_path / "recalled"
    recall = _dask.DaskWorkers._recall

    def late_recall(workers):
        assert eventually(lambda: words(calls))
        recall(workers)
        recalled.touch()

    monkeypatch.setattr(_dask.DaskWorkers, "_recall", late_recall)
    objective, budget = singly(noting(calls, recalled.exists)), pgzoo.Budget(seconds=0.5)
    result = pgzoo.minimize(objective, [3.0], budget=budget, workers=licensed[1])
    assert (result.fun, result.nfev, result.ledger.failed) == (4, 1, 0)
