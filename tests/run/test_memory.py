"""What a run holds, counted by tracemalloc. bench/runs measures the same at full size."""

import gc
import subprocess
import tracemalloc

import numpy as np
import pytest
from core_support import python

import pgzoo
from pgzoo import minimize
from pgzoo.run import _batches, _record, _space

SIGNS = {"q": 40, "directions": "signs"}


@pytest.fixture
def traced():
    minimize(np.sum, np.ones(50), budget=99, method=pgzoo.HistoryPARS(**SIGNS))  # for the imports
    tracemalloc.start()
    yield
    tracemalloc.stop()


def head(x):
    return float(np.sum(x[:1000] ** 2, dtype=float))


@pytest.mark.usefixtures("traced")
@pytest.mark.parametrize("lipschitz", [None, 2.0])
def test_history_pars_peaks_at_twelve_vectors(lipschitz, monkeypatch):
    d = 200_000
    monkeypatch.setattr(_record, "MAX_BATCH", d)  # so that it behaves as at d = 1e7
    monkeypatch.setattr(_batches, "_LARGE", d)
    method = pgzoo.HistoryPARS(lipschitz=lipschitz, **SIGNS)
    assert minimize(head, np.ones(d), budget=999, max_iterations=4, method=method, seed=0).nit == 4
    assert 4 < tracemalloc.get_traced_memory()[1] / (8 * d) <= 12


@pytest.mark.usefixtures("traced")
def test_a_float32_batch_has_no_float64_copy():
    d, f = 50_000, pgzoo.Function(lambda points: list(map(head, points)), batched=True)
    method = pgzoo.HistoryPRGF(lipschitz=2, **SIGNS)
    minimize(f, np.ones(d, np.float32), budget=130, method=method, bounds=(-9, 9), seed=0)
    assert 1 < tracemalloc.get_traced_memory()[1] / (42 * 4 * d) < 2


def test_batches_are_cut_to_the_stated_size(monkeypatch):
    def values(points):
        sizes.append(points.size)
        return list(map(head, points))

    assert _space.MAX_BATCH == 2**24
    results = []
    for limit in (2**24, 350):
        sizes = []
        monkeypatch.setattr(_space, "MAX_BATCH", limit)
        results.append(minimize(pgzoo.Function(values, True), np.ones(100), budget=400, seed=0))
    assert max(sizes) == 300 and np.array_equal(results[0].x, results[1].x)


@pytest.mark.parametrize("keep", [lambda p: p, lambda p: p[-1].reshape(2, -1)[1], memoryview])
def test_a_large_batch_s_memory_is_used_again_only_if_nobody_holds_it(keep, monkeypatch):
    def values(points):
        addresses.append(points.ctypes.data)
        if len(addresses) % 3 == 0:
            kept.append((keep(points), np.array(keep(points))))
        return list(map(head, points))

    monkeypatch.setattr(_batches, "_LARGE", 100)
    addresses, kept, method = [], [], pgzoo.RGF(lipschitz=2)
    minimize(pgzoo.Function(values, True), np.ones(50), budget=300, method=method, seed=0)
    assert all(np.array_equal(*pair) for pair in kept)
    assert addresses[3] == addresses[4] == addresses[5] != addresses[6]


@pytest.mark.parametrize("method", ["auto", "history-pars"])
def test_a_long_run_keeps_flat_memory_and_a_bounded_trace(method, monkeypatch):
    def falling(points):
        nonlocal calls
        before, calls = calls, calls + len(points)
        for mark in (2000, 6000):
            if before < mark <= calls:
                held.append(tracemalloc.get_traced_memory()[0])
                tracemalloc.start()
        return np.mean(np.sin(points) ** 2, axis=1) - np.arange(before, calls)

    monkeypatch.setattr(_record, "MAX_TRACE", 100)
    calls, held = 0, []
    gc.disable()
    try:
        result = minimize(
            pgzoo.Function(falling, True), np.ones(20), budget=6000, method=method, seed=0
        )
    finally:
        tracemalloc.stop()
        gc.enable()
    trace = result.trace
    assert calls == 6000 and held[1] < 70_000  # of which a full quasi-Newton memory takes 55,000
    assert 40 < len(trace) <= 100 and np.diff(trace.queries).max() <= 128
    assert (trace.queries[0], trace.values[-1]) == (1, result.lowest[1])


def test_importing_loads_nothing_heavy():
    script = (
        "import sys, numpy; known = {*sys.modules, *sys.stdlib_module_names}; import pgzoo;"
        "print(*{name.split('.')[0] for name in set(sys.modules) - known} - known)"
    )
    assert python(script, stdout=subprocess.PIPE).communicate()[0].split() == ["pgzoo"]
