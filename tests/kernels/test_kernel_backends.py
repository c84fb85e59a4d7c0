"""Choosing a back end, living without one, and the C back end's threads and build."""

import os
import shutil
import subprocess
import sys
import zipfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

from pgzoo import kernels
from pgzoo.kernels import _backends, _storage, _timing
from pgzoo.kernels._backends import draw

ROOT = Path(__file__).parents[2]
needs_c = pytest.mark.skipif("c" not in kernels.available(), reason="the C kernels are not built")
needs_numba = pytest.mark.skipif("numba" not in kernels.available(), reason="numba is missing")


def python(code, hide=(), cwd=None, **variables):
    """What `code` prints in a new process, in which the modules in `hide` cannot be imported."""
    start = f"import sys; sys.modules.update(dict.fromkeys({hide!r})); from pgzoo import kernels\n"
    environment = {**os.environ, "PGZOO_BACKEND": "", **variables}
    done = subprocess.run(
        [sys.executable, "-c", start + code],
        env=environment,
        cwd=cwd,
        capture_output=True,
        text=True,
        timeout=120,
    )
    return done.stdout.strip() if done.returncode == 0 else done.stderr.strip().splitlines()[-1]


def test_c_is_there_when_it_is_required():
    if os.environ.get("PGZOO_REQUIRE_C") != "1":
        pytest.skip("PGZOO_REQUIRE_C is not 1")
    assert _backends.report()["c"].startswith("ok"), _backends.report()["c"]


def test_importing_loads_no_back_end():
    code = "print({'numba', '_cffi_backend', 'pgzoo.kernels._numpy'} & set(sys.modules))"
    assert python(code) == "set()"


@needs_c
def test_c_is_the_default_and_leaves_numba_alone():
    assert python("print(kernels.active(), 'numba' in sys.modules)") == "c False"


def test_numpy_takes_over_and_the_report_says_why():
    code = "print(kernels.available(), kernels.active(), kernels._backends.report())"
    text = python(code, hide=("pgzoo.kernels._native", "numba"))
    assert text.startswith("['numpy'] numpy {'c': 'missing: the C kernels were not built")
    assert "'numba': 'missing: import of numba" in text


def test_the_variable_chooses_and_never_falls_back():
    code = "print(kernels.active())"
    assert python(code, PGZOO_BACKEND="numpy") == "numpy"
    assert "ValueError: PGZOO_BACKEND must be one of" in python(code, PGZOO_BACKEND="gpu")
    assert "'numba', which is not available" in python(code, ("numba",), PGZOO_BACKEND="numba")


def test_a_plain_use_holds_for_every_thread():
    code = (
        "import threading; kernels.use('numpy')\n"
        "threading.Thread(target=lambda: print(kernels.active())).start()"
    )
    assert python(code) == "numpy"


def test_a_block_holds_for_its_thread_and_restores():
    before, fastest = kernels.active(), kernels.available()[0]
    with pytest.raises(KeyError), kernels.use("numpy"), ThreadPoolExecutor(1) as other:
        assert kernels.active() == "numpy"
        assert other.submit(kernels.active).result() == before
        with kernels.use(fastest):
            assert kernels.active() == fastest
        assert kernels.active() == "numpy"
        raise KeyError
    assert kernels.active() == before
    with pytest.raises(ValueError, match="must be one of 'c', 'numba', 'numpy', not 'C'"):
        kernels.use("C")
    assert kernels.active() == before


def test_blocks_in_two_threads_may_be_set_up_in_any_order():
    before, fastest = kernels.active(), kernels.available()[0]
    with ThreadPoolExecutor(1) as other:
        theirs = other.submit(kernels.use, "numpy").result()
        mine = kernels.use(fastest)
        other.submit(theirs.__enter__).result()
        with mine:
            assert (kernels.active(), other.submit(kernels.active).result()) == (fastest, "numpy")
        other.submit(theirs.__exit__, None, None, None).result()
    assert kernels.active() == before


@needs_numba
def test_numba_works_with_nowhere_to_cache(tmp_path):
    # A file where a folder is wanted stops even the superuser.
    package = shutil.copytree(
        Path(kernels.__file__).parent.parent,
        tmp_path / "pgzoo",
        ignore=shutil.ignore_patterns("__pycache__"),
    )
    blocked = package / "kernels" / "__pycache__"
    blocked.touch()
    code = (
        "import numpy; from pgzoo.kernels import _numba\n"
        "print(_numba._short_dot(numpy.ones(3), numpy.ones(3)), _numba._short_dot.stats.cache_path)"
    )
    places = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], str(blocked))
    assert python(code, cwd=tmp_path, **places) == "3.0 None"


@needs_c
def test_c_offers_every_instruction_set_of_this_machine():
    from pgzoo.kernels import _c

    if not Path("/proc/cpuinfo").exists():
        pytest.skip("no list of the processor's features")
    flags = set(Path("/proc/cpuinfo").read_text().split())
    needs = {"avx512": "avx512f avx512dq avx512bw", "avx2": "avx2 fma bmi2", "portable": ""}
    assert list(_c.VARIANTS) == [name for name in needs if flags >= set(needs[name].split())]
    with _c.forced("portable", threads=1):
        assert _backends.report()["c"] == "ok (portable, one thread)"


@needs_c
@pytest.mark.parametrize("kind", ["sphere", "signs"])
def test_c_gives_the_same_bits_on_any_number_of_threads(kind):
    from pgzoo.kernels import _c

    d, results = 800_010, []
    x, *priors = np.random.default_rng(0).standard_normal((3, d))
    for threads in (1, 2, 3, 100):
        with kernels.use("c"), _c.forced(threads=threads):
            basis, out = draw(kind, 0, 0, d, 6, priors), np.empty((8, d))
            basis.probes(x, 0.1, 0, 8, out)
            results.append((hash(out.tobytes()), hash(basis.combine(x[:8]).tobytes())))
    assert len(set(results)) == 1


@needs_c
@pytest.mark.skipif(not hasattr(os, "fork"), reason="no fork here")
def test_c_threads_work_after_a_fork():
    code = """
import os, signal
from pgzoo.kernels import _c
from pgzoo.kernels._backends import draw
with _c.forced(threads=2):
    basis = draw("sphere", 0, 0, 500_000, 4)
    rows = basis.directions(0, 4)
    if os.fork() == 0:
        signal.alarm(60)
        again = draw("sphere", 0, 0, 500_000, 4).directions(0, 4)
        os._exit(0 if (again == rows).all() and (basis.directions(0, 4) == rows).all() else 1)
    print(os.wait()[1])
"""
    assert python(code) == "0"


def test_storage_is_used_again_but_never_shared_or_hoarded():
    size = 3 * _storage.LARGE + 1
    _storage._spares.clear()
    first = _storage.Lease(size).array
    second, third = _storage.Lease(size), _storage.Lease(size)
    assert second.array is first and third.array is not first
    del second
    _storage.Lease(_storage.MOST_KEPT + 1)
    assert not _storage._spares


def test_the_timed_formulations_do_the_same_job():
    for orthonormalise in _timing.PLAIN.values():
        work = _timing.Workload(50, 4)
        estimate = work.plain(orthonormalise)
        rows = (work.out - work.x) / _timing.STEP
        assert np.allclose(rows @ rows.T, np.eye(5), atol=1e-7)
        assert np.isclose(abs(rows[0] @ work.prior), np.linalg.norm(work.prior))
        assert np.allclose(rows @ estimate, work.slopes, atol=1e-7)
    steps = {f"{name} {kind}" for name in kernels.available() for kind in ("sphere", "signs")}
    assert set(_timing.compare_step(50, 4, 0.01)) == {"floor", *_timing.PLAIN, *steps}


def test_a_wheel_built_without_a_compiler_says_why(tmp_path):
    pytest.importorskip("hatchling")
    pytest.importorskip("setuptools")
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    environment = {**os.environ, "CC": "no-such-compiler"}
    subprocess.run(build, cwd=ROOT, env=environment, check=True, capture_output=True)
    (wheel,) = tmp_path.glob("*-py3-none-any.whl")
    with zipfile.ZipFile(wheel) as archive:
        assert not [name for name in archive.namelist() if "_native" in name]
        archive.extractall(tmp_path)
    assert "no-such-compiler" in python("print(kernels._backends.report()['c'])", cwd=tmp_path)
