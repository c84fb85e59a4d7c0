"""Each kernel and the whole step, beside plain numpy and the floor.

`pytest bench/kernels -k d10000-q10-` picks one size; all of them take minutes, and 5 GB.
"""

import math

import pytest

from pgzoo import kernels
from pgzoo.kernels._backends import draw
from pgzoo.kernels._basis import KINDS
from pgzoo.kernels._timing import PLAIN, STEP, Workload, best_times, one_thread

SIZES = [(d, q) for d in (256, 784, 10**4, 10**5, 10**6) for q in (10, 20, 100)]


@pytest.fixture(scope="module", params=SIZES, ids=lambda size: "d{}-q{}-".format(*size))
def work(request):
    with one_thread():
        yield Workload(*request.param)


@pytest.fixture(params=kernels.available())
def backend(request):
    with kernels.use(request.param):
        yield


def measure(benchmark, job, work, function, *arguments):
    benchmark.group = f"{job}, d = {work.d}, q = {work.q}"
    function(*arguments)  # This call may compile, and touches fresh memory.
    # numpy shares some work among 16 small draws in a row, so a round must hold them all.
    calls = 16 if work.out.size < 2**15 else 1
    rounds = max(3, math.isqrt(10**7 // (calls * work.out.size)))
    benchmark.pedantic(function, arguments, iterations=calls, rounds=rounds)


def fresh_basis(work, kind):
    return draw(kind, 0, next(work.counter), work.d, work.q, (work.prior,))


def test_floor(benchmark, work):
    measure(benchmark, "step", work, work.floor)


@pytest.mark.parametrize("way", PLAIN)
def test_plain_numpy(benchmark, work, way):
    measure(benchmark, "step", work, work.plain, PLAIN[way])


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.usefixtures("backend")
class TestKernel:
    def test_step(self, benchmark, work, kind):
        measure(benchmark, "step", work, work.step, kind)

    def test_step_row_by_row(self, benchmark, work, kind):
        measure(benchmark, "step row by row", work, work.step_row_by_row, kind)

    def test_draw(self, benchmark, work, kind):
        measure(benchmark, "draw", work, fresh_basis, work, kind)

    def test_probes(self, benchmark, work, kind):
        basis = fresh_basis(work, kind)
        measure(benchmark, "probes", work, basis.probes, work.x, STEP, 0, basis.size, work.out)

    def test_coordinates(self, benchmark, work, kind):
        measure(benchmark, "coordinates", work, fresh_basis(work, kind).coordinates, work.slopes)

    def test_combine(self, benchmark, work, kind):
        measure(benchmark, "combine", work, fresh_basis(work, kind).combine, work.slopes)


def test_c_is_three_times_as_fast_as_plain_numpy():
    if "c" not in kernels.available():
        pytest.skip("the C kernels are not built")
    with one_thread():
        times = best_times(Workload(10_000, 10).contenders(["c"]), seconds=1.0)
    assert min(times[name] for name in PLAIN) >= 3 * times["c sphere"]
