"""`workers=`: local processes, executors, and a real Dask cluster on 127.0.0.1."""

import multiprocessing
import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor, wait
from contextlib import contextmanager

import cloudpickle
import dask
import distributed
import loky
import numpy as np
import pytest
from click.testing import CliRunner
from process_support import eventually, gone, words

import pgzoo
from pgzoo._errors import OracleError, WorkerLost
from pgzoo.cli._main import main
from pgzoo.connectors._workers import open_pool

for module in (__name__, "process_support"):  # Workers cannot import the tests.
    cloudpickle.register_pickle_by_value(sys.modules[module])
KINDS = ["local", "threads", "processes", "dask"]


class Awkward(Exception):
    def __init__(self, first, second):
        super().__init__(f"{first} and {second}")


class Runner:
    """An oracle that runs what it is given, and notes each time that it is unpickled."""

    def __init__(self, log=None):
        self.log = log

    def __setstate__(self, state):
        self.__dict__.update(state)
        if self.log:
            note(self.log, os.getpid())

    def run(self, packed):
        return cloudpickle.loads(packed)()


def submit(pool, function):
    return pool.submit("run", cloudpickle.dumps(function))


def note(path, text):
    with open(path, "a") as file:
        print(text, file=file)


def spawned():
    return ProcessPoolExecutor(2, multiprocessing.get_context("spawn"))


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 60}
    options["local_directory"] = tmp_path_factory.mktemp("dask")
    with (
        # By default the cluster gives up a worker that a busy machine takes 15 s to restart.
        dask.config.set({"distributed.deploy.lost-worker-timeout": "1h"}),
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture(scope="module")
def processes():
    with spawned() as executor:
        yield executor


@pytest.fixture
def workers(request):
    if request.param == "threads":
        with ThreadPoolExecutor(2) as executor:
            yield executor
    elif request.param == "dask":
        request.getfixturevalue("client").wait_for_workers(2, timeout=180)
        yield request.getfixturevalue("client")
    else:
        yield 2 if request.param == "local" else request.getfixturevalue("processes")


@contextmanager
def opened(workers, oracle):
    pool = open_pool(workers, oracle)
    try:
        yield pool
    finally:
        pool.close(kill=True)


@pytest.mark.parametrize("workers", KINDS, indirect=True)
def test_oracle_goes_once_and_equal_calls_all_run(workers, tmp_path):
    with opened(workers, Runner(tmp_path / "loads")) as pool:
        assert pool.size == 2
        futures = [submit(pool, lambda: os.urandom(8)) for _ in range(12)]
        assert not wait(futures).not_done
        assert len({future.result() for future in futures}) == 12

        def chained():
            raise OracleError("outer") from Awkward(1, 2)

        error = submit(pool, chained).exception()
        assert isinstance(error, OracleError)
        assert (type(error.__cause__), str(error.__cause__)) == (Awkward, "1 and 2")
        assert isinstance(submit(pool, lambda: sys.exit(3)).exception(), SystemExit)
    loads = words(tmp_path / "loads")
    assert len(loads) == len(set(loads)) <= 2


@pytest.mark.parametrize("workers", ["local", "dask"], indirect=True)
def test_a_death_costs_one_call_and_is_not_repeated(workers, tmp_path):
    def die():
        note(tmp_path / "deaths", "died")
        os.kill(os.getpid(), signal.SIGKILL)

    def outlast():
        note(tmp_path / "started", "yes")
        return eventually((tmp_path / "deaths").exists) and (time.sleep(0.2) or "kept")

    with opened(workers, Runner()) as pool:
        neighbour = submit(pool, outlast)
        assert eventually((tmp_path / "started").exists)
        assert isinstance(submit(pool, die).exception(), WorkerLost)
        assert neighbour.result() == "kept"
        assert [submit(pool, lambda: 5).result() for _ in range(4)] == [5] * 4
    assert words(tmp_path / "deaths") == ["died"]


@pytest.mark.parametrize("workers", KINDS, indirect=True)
def test_kill_leaves_no_program_and_spares_the_users_workers(workers, tmp_path):
    pids = tmp_path / "pids"
    script = 'sleep 600 & echo $$ $! "$2" >> "$1"; wait'
    pool = open_pool(workers, pgzoo.Command(["sh", "-c", script, "sh", pids, "{scratch}"]))
    for _ in range(2):
        pool.submit("values", np.zeros((1, 1)))
    assert eventually(lambda: len(words(pids)) == 6)
    pool.close(kill=True)
    assert eventually(
        lambda: all(gone(w) if w.isdigit() else not os.path.exists(w) for w in words(pids))
    )
    if not isinstance(workers, int):
        assert workers.submit(abs, -1).result() == 1


@pytest.mark.parametrize(
    ("send", "number"), [(os.kill, signal.SIGKILL), (os.killpg, signal.SIGTERM)]
)
def test_workers_and_programs_follow_a_killed_parent(tmp_path, send, number):
    pids = tmp_path / "pids"
    program = ["sh", "-c", 'echo $$ $PPID >> "$1"; sleep 600', "sh", str(pids)]
    script = f"import pgzoo; pgzoo.minimize(pgzoo.Command({program}), [0.0], budget=9, workers=1)"
    argv = [sys.executable, "-c", script]
    with subprocess.Popen(argv, stderr=subprocess.DEVNULL, start_new_session=True) as parent:
        assert eventually(lambda: len(words(pids)) >= 2)
        send(parent.pid, number)
    assert eventually(lambda: all(map(gone, words(pids))))


def test_blas_threads_fit_the_cores_and_the_parent_is_untouched(monkeypatch):
    def threads():
        import threadpoolctl

        return max([1] + [each["num_threads"] for each in threadpoolctl.threadpool_info()])

    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        monkeypatch.setenv(name, "64")
    before = threads(), dict(os.environ), signal.getsignal(signal.SIGINT)
    with opened(2, Runner()) as pool:
        assert submit(pool, threads).result() <= max(1, os.cpu_count() // 2)
        assert submit(pool, lambda: signal.pthread_sigmask(signal.SIG_BLOCK, [])).result() == set()
        assert signal.pthread_sigmask(signal.SIG_BLOCK, []) == set()
        # A worker that dies between calls has lost nothing.
        pids = {submit(pool, os.getpid).result() for _ in range(2)}
        for pid in pids:
            os.kill(pid, signal.SIGKILL)
        assert eventually(lambda: all(each._flags.broken for each in pool._workers._executors))
        assert submit(pool, os.getpid).result() not in pids
    assert (threads(), dict(os.environ), signal.getsignal(signal.SIGINT)) == before


@pytest.mark.parametrize("ours", [True, False])
def test_a_worker_that_loads_a_large_model_is_kept(ours):
    def load():
        # loky's own check runs after this call, and sees a gigabyte more.
        loky.process_executor._MEMORY_LEAK_CHECK_DELAY = -1
        loky.process_executor._get_memory_usage = lambda *_, **__: 2e9
        return os.getpid()

    def limit():
        return loky.process_executor._MAX_MEMORY_LEAK_SIZE

    with loky.ProcessPoolExecutor(1) as executor:
        with opened(1 if ours else executor, Runner()) as pool:
            assert submit(pool, load).result() == submit(pool, os.getpid).result()
        if not ours:
            assert eventually(lambda: executor.submit(limit).result() == limit())


def test_broken_executor_ends_the_run_and_spares_the_budget():
    options = {"budget": 1000, "on_error": "skip"}
    with spawned() as executor, pytest.raises(OracleError, match="no more work") as caught:
        pgzoo.minimize(lambda x: os._exit(1), np.ones(3), workers=executor, **options)
    assert caught.value.result.nfev <= 3


def test_what_cannot_work_is_refused():
    class Unloadable:
        def __reduce__(self):
            return __import__, ("absent_module",)

    finished = ThreadPoolExecutor(1)
    finished.shutdown()
    for workers, oracle, cause in [
        (0, Runner(), "at least 1"),
        (10**6, Runner(), "at most"),
        (True, Runner(), "whole number"),
        ("4", Runner(), "Executor"),
        (finished, Runner(), "takes no work"),
        (2, Runner(threading.Lock()), "ThreadPoolExecutor"),
        (1, Unloadable(), "absent_module"),
    ]:
        with pytest.raises((TypeError, ValueError), match=cause):
            open_pool(workers, oracle)


def test_result_does_not_depend_on_the_workers(client, processes):
    def run(workers):
        uneven = lambda x: time.sleep(os.urandom(1)[0] / 1e5) or float(np.sum((x - 1) ** 4))  # noqa: E731
        result = pgzoo.minimize(uneven, np.zeros(6), budget=40, seed=1, workers=workers)
        return result.x.tobytes(), result.fun, result.nfev, result.trace.values.tobytes()

    with ThreadPoolExecutor(3) as threads:
        kinds = [None, 1, 2, threads, processes, client, client.get_executor()]
        assert len({run(workers) for workers in kinds}) == 1


def test_command_line_reaches_a_scheduler(client):
    line = "run --x0 1,2 --budget 9 --seed 0 --save - numpy.linalg:norm"
    here = CliRunner().invoke(main, line.split())
    there = CliRunner().invoke(main, [*line.split(), "--dask", client.scheduler.address])
    assert (there.exit_code, there.stdout) == (0, here.stdout)


@pytest.mark.parametrize("workers", ["local", "dask"], indirect=True)
def test_run_survives_a_killed_worker_and_counts_its_call(workers, tmp_path):
    def objective(x):
        note(tmp_path / "calls", "call")
        if len(words(tmp_path / "calls")) >= 12:
            try:
                (tmp_path / "killed").touch(exist_ok=False)
                os.kill(os.getpid(), signal.SIGKILL)
            except FileExistsError:
                pass
        return float(x @ x)

    options = {"method": pgzoo.RGF(q=4, lipschitz=2), "max_iterations": 6, "seed": 0, "budget": 99}
    unbroken = pgzoo.minimize(lambda x: float(x @ x), np.ones(8), **options)
    result = pgzoo.minimize(objective, np.ones(8), workers=workers, **options)
    assert np.array_equal(result.x, unbroken.x)
    assert result.ledger.failed >= 1
    assert result.nfev == unbroken.nfev + result.ledger.failed
    # Dask may have queued a call on the worker that died. That one never ran, and is not charged.
    assert result.nfev == len(words(tmp_path / "calls"))
