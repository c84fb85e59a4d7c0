"""The cases that need other processes or threads: resuming, and workers."""

import json
import os
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import threadpoolctl
from core_support import VARIANTS, Spy, assert_same_run, python, rosenbrock

import pgzoo
from pgzoo import minimize

RESUME = """
import json, pathlib, sys
import numpy as np, pgzoo
from core_support import VARIANTS, Spy, rosenbrock
found = {}
with pgzoo.kernels.use(sys.argv[2]):
    for name, variant in VARIANTS.items():
        f, file = Spy(rosenbrock), pathlib.Path(sys.argv[1], name)
        pgzoo.minimize(f, np.zeros(6), budget=80, checkpoint=file, **variant.options(seed=None))
        found[name] = np.array(f.points).tolist()
print(json.dumps(found))
"""


@pytest.fixture(scope="module", params=pgzoo.kernels.available())
def resumed(request, tmp_path_factory):
    """Each method's queries: 33 in this process, and the rest of 80 in a new one."""
    folder, queries = tmp_path_factory.mktemp("resume"), {}
    with pgzoo.kernels.use(request.param):
        for name, variant in VARIANTS.items():
            f = Spy(rosenbrock)
            minimize(f, np.zeros(6), budget=33, checkpoint=folder / name, **variant.options(seed=5))
            queries[name] = f.points
    output = python(RESUME, folder, request.param, stdout=subprocess.PIPE).communicate()[0]
    for name, points in json.loads(output).items():
        queries[name] += points
    return request.param, folder, queries


@pytest.mark.parametrize("name", VARIANTS)
def test_a_run_resumed_in_a_new_process_is_the_unbroken_run(resumed, name):
    backend, folder, queries = resumed
    f = Spy(rosenbrock)
    with pgzoo.kernels.use(backend):
        straight = minimize(f, np.zeros(6), budget=80, **VARIANTS[name].options(seed=5))
    assert np.array_equal(queries[name], f.points)
    assert_same_run(pgzoo.read_checkpoint(folder / name), straight)


def uneven():
    return lambda x: (
        time.sleep(hash(x.tobytes()) % 4 * 4e-4) or float((x - 1) @ (x - 1) + x[0] ** 4)
    )


@pytest.mark.parametrize("backend", pgzoo.kernels.available())
@pytest.mark.parametrize("name", VARIANTS)
def test_the_number_of_threads_does_not_change_the_run(name, backend):
    def run(workers):
        f = pgzoo.Noisy(uneven(), sigma=1e-9, seed=2)
        return minimize(f, np.zeros(12), budget=45, workers=workers, **VARIANTS[name].options())

    with pgzoo.kernels.use(backend):
        alone = run(None)
        for count in (2, 4):
            with ThreadPoolExecutor(count) as threads:
                assert_same_run(run(threads), alone)


def test_the_number_of_processes_does_not_change_the_run():
    runs = [minimize(uneven(), np.zeros(12), budget=60, seed=0, workers=n) for n in (None, 1, 2, 4)]
    for run in runs[1:]:
        assert_same_run(run, runs[0])


def test_workers_times_blas_threads_fits_the_cores(monkeypatch):
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        monkeypatch.delenv(name, raising=False)
    threads = minimize(
        lambda x: max([1] + [pool["num_threads"] for pool in threadpoolctl.threadpool_info()]),
        [0.0],
        budget=1,
        workers=2,
    ).fun
    assert 2 * threads <= max(2, os.cpu_count())
