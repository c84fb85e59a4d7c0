"""A checkpoint that is torn, damaged, foreign, busy or on a full disk."""

import functools
import operator
import os
import random
import signal
import struct
import subprocess
import zlib

import numpy as np
import pytest
from core_support import Spy, assert_same_run, python, rewrite, rosenbrock

import pgzoo
from pgzoo import CheckpointError, minimize, read_checkpoint
from pgzoo.run.checkpoint import _contents, _frames

pytestmark = pytest.mark.filterwarnings("error")
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX")

ARGUMENTS = {"x0": np.zeros(4), "method": "history-pars", "seed": 0}


def run(file, budget, f=rosenbrock, **changes):
    return minimize(f, budget=budget, checkpoint=file, **ARGUMENTS | changes)


@pytest.fixture
def file(tmp_path):
    """A run that its budget ended some answers into an iteration."""
    run(tmp_path / "run.pgzoo", 9)
    return tmp_path / "run.pgzoo"


def frame_ends(data):
    return [end for _, end in _frames.decode(data[len(_frames.PREAMBLE) :])]


def assert_refused(file, message, **changes):
    before, f = file.read_bytes(), Spy(rosenbrock)
    with pytest.raises(CheckpointError, match=message) as caught:
        run(file, 99, f, **changes)
    assert file.name in str(caught.value)
    assert f.calls == 0 and file.read_bytes() == before and list(file.parent.iterdir()) == [file]


@pytest.mark.parametrize("filler", [b"", b"\0" * 500])
def test_a_torn_tail_is_recovered(file, filler):
    data, whole = file.read_bytes(), Spy(rosenbrock)
    run(None, 20, whole)
    ends = frame_ends(data)
    for cut in [end + more for end in ends[:-1:3] for more in (0, 3, 23, 24, 90)] + [len(data) - 1]:
        file.write_bytes(data[:cut] + filler)
        spent, f = read_checkpoint(file).nfev, Spy(rosenbrock)
        result = run(file, 20, f)
        answered = spent - result.ledger.failed
        assert np.array_equal(f.points, whole.points[answered:][: 20 - spent])
        assert result.fun == min(whole.seen[: answered + f.calls])
        assert_same_run(read_checkpoint(file), result)


def test_damage_is_refused(file):
    data = file.read_bytes()
    ends = frame_ends(data)
    for at in (
        14,
        30,
        200,
        ends[0] - 1,
        ends[0],
        ends[2] + 5,
        ends[2] + 40,
        ends[-2],
        len(data) - 30,
    ):
        file.write_bytes(data[:at] + bytes([data[at] ^ 4]) + data[at + 1 :])
        assert_refused(file, "damaged")
    file.write_bytes(data[: ends[0] - 1])
    assert_refused(file, "cut short")


@pytest.mark.parametrize("data", [b"x,y\n1,2\n" * 9, b"\x80\x04\x95", b"\0" * 99, b"\x89PG"])
def test_a_file_of_another_kind_is_refused(file, data):
    file.write_bytes(data)
    assert_refused(file, "not a pgzoo checkpoint")


def test_a_later_format_is_refused(file):
    data = file.read_bytes()
    file.write_bytes(data[:8] + b"\3" + data[9:])
    assert_refused(file, "format version 3.*upgrade")


def test_a_file_beyond_the_size_limit_is_refused_unread(file, monkeypatch):
    monkeypatch.setattr(_contents, "MAX_BYTES", 100)
    assert_refused(file, "larger than the limit")


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"x0": np.ones(4)}, "x0"),
        ({"x0": np.zeros(5)}, "x0"),
        ({"x0": np.zeros((2, 2))}, "x0"),
        ({"x0": np.zeros(4, np.float32)}, "x0"),
        ({"bounds": (-1, 1)}, "bounds"),
        ({"scale": 2}, "scale"),
        ({"seed": 1}, "seed"),
        ({"method": "ars"}, r"method \(the file's is HistoryPARS\)"),
        ({"method": pgzoo.HistoryPARS(q=2)}, r"method \(the file has the default q\)"),
        ({"prior": np.ones(4)}, "prior"),
        ({"project": pgzoo.Ball(0, 1)}, "project"),
    ],
)
def test_another_problem_is_refused(file, change, named):
    assert_refused(file, f"another problem: it differs in {named}\\.", **change)


def test_a_setting_that_differs_is_named(tmp_path):
    run(tmp_path / "run.pgzoo", 9, method=pgzoo.Auto(batch=4))
    assert_refused(tmp_path / "run.pgzoo", "the file has batch=4", method="auto")


@pytest.mark.parametrize("method", ["auto", "history-pars"])
@pytest.mark.parametrize("derivatives", [False, True])
def test_a_run_that_found_nothing_finite_starts_afresh(method, derivatives, tmp_path):
    def attempt(f, budget):
        oracle = pgzoo.Directional(lambda x, v: 2 * (x - 1) @ v + 0 * f(x)) if derivatives else f
        return run(tmp_path / "run.pgzoo", budget, oracle, method=method, on_error="skip")

    for budget in (40, 80):
        before = attempt(lambda x: 1 / 0, budget)
        assert before.status is pgzoo.Status.NO_FINITE_VALUE
    f = Spy(rosenbrock)
    after = attempt(f, 200)
    assert after.success and "afresh" in after.message and not f.points[0].any()
    assert (after.nfev, after.ledger.failed) == (before.nfev + f.calls, before.nfev)
    assert derivatives or (after.fun < 3 and after.trace.queries[0] == before.nfev + 1)
    assert attempt(f, 200).nfev == after.nfev


def test_a_tag_tells_objectives_apart(file):
    run(file, 30, tag="wing, coarse mesh")
    run(file, 60)
    assert_refused(file, "differs in tag \\(the file's is 'wing, coarse mesh'\\)", tag="wing")
    assert pgzoo.Optimizer(budget=60, checkpoint=file, tag="wing, coarse mesh", **ARGUMENTS).done


def test_another_sense_or_kind_of_oracle_is_refused(file):
    with pytest.raises(CheckpointError, match="differs in sense"):
        pgzoo.maximize(rosenbrock, budget=20, checkpoint=file, **ARGUMENTS)
    with pytest.raises(CheckpointError, match="differs in oracle"):
        run(file, 20, pgzoo.FiniteDifference(rosenbrock, scheme="central"))


def test_paths_that_cannot_hold_a_checkpoint(tmp_path):
    with pytest.raises(CheckpointError, match="folder does not exist"):
        run(tmp_path / "missing" / "run", 5)
    (tmp_path / "folder").mkdir()
    with pytest.raises(CheckpointError, match="not a regular file"):
        run(tmp_path / "folder", 5)
    with pytest.raises(CheckpointError, match="cannot write"):
        run(tmp_path / ("long" * 99), 5)
    with pytest.raises(CheckpointError, match="does not exist"):
        read_checkpoint(tmp_path / "run")


@posix
def test_an_empty_file_starts_a_run_and_keeps_its_mode_and_links(tmp_path):
    file, link = tmp_path / "run", tmp_path / "link"
    file.touch(0o600)
    link.symlink_to(file)
    assert run(link, 30).nfev == read_checkpoint(file).nfev == 30
    assert link.is_symlink() and file.stat().st_mode & 0o777 == 0o600


def test_a_second_writer_is_refused_until_the_first_lets_go(file):
    first = pgzoo.Optimizer(budget=50, checkpoint=file, **ARGUMENTS)
    before = file.read_bytes()
    for _ in range(2):
        with pytest.raises(CheckpointError, match="in use by another run"):
            run(file, 50)
    assert file.read_bytes() == before
    first.tell(map(rosenbrock, first.ask()))
    del first
    assert_same_run(run(file, 50), run(None, 50))


ORPHAN = """
import os, signal, sys, pgzoo
optimizer = pgzoo.Optimizer([0.0], budget=9, checkpoint=sys.argv[1])
if os.fork():
    os.kill(os.getpid(), signal.SIGKILL)
print(flush=True)
sys.stdin.read()
"""


@posix
def test_a_forked_worker_that_outlives_a_kill_does_not_hold_the_file(tmp_path):
    file = tmp_path / "run"
    with python(ORPHAN, file, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        assert process.wait() == -signal.SIGKILL and process.stdout.readline()
        with pgzoo.Optimizer([0.0], budget=9, checkpoint=file):
            process.stdin.close()
            process.stdout.read()  # the orphan has left, and must not have taken our lock along
            with pytest.raises(CheckpointError, match="in use"):
                pgzoo.Optimizer([0.0], budget=9, checkpoint=file)


FULL = """
import pathlib, resource, sys
import numpy as np, pgzoo
from core_support import Spy, rosenbrock
from test_checkpoint_faults import run
folder, most = pathlib.Path(sys.argv[1]), resource.getrlimit(resource.RLIMIT_FSIZE)[1]
straight = run(None, 40).x
for call in range(1, 22, 2):
    for room in (0, 150, 400):
        file, kept = folder / f"{call}-{room}", []
        def filling(x):
            if f.calls == call:
                kept.append(file.read_bytes())
                resource.setrlimit(resource.RLIMIT_FSIZE, (len(kept[0]) + room, most))
            return rosenbrock(x)
        f = Spy(filling)
        try:
            run(file, 40, f)
            assert room, "the disk was not full"
        except pgzoo.CheckpointError as error:
            assert "cannot write checkpoint" in str(error) and isinstance(error.__cause__, OSError)
            assert (error.result.nfev, error.result.fun) == (f.calls, f.lowest)
            assert room or file.read_bytes() == kept[0]
        resource.setrlimit(resource.RLIMIT_FSIZE, (most, most))
        lost = run(file, 1).ledger.failed
        assert pgzoo.read_checkpoint(file).nfev == f.calls
        assert np.array_equal(run(file, 40 + lost).x, straight)
        file.unlink()
        assert not list(folder.iterdir())
"""


@posix
def test_a_full_disk_ends_the_run_and_leaves_a_file_to_resume_from(tmp_path):
    script = "import os; os.fsync = lambda descriptor: None" + FULL
    assert python(script, tmp_path, folders=[os.path.dirname(__file__)]).wait() == 0


JUNK = [None, True, -1, 0, 10**30, 1e308, np.nan, "", "x", [], [[]], [1, "a"], {}, {"a": 1}]
JUNK += [np.zeros(0), np.zeros(4, int), np.zeros((2, 2)), np.array(1.0), {"$array": "|O"}]
JUNK += [{"$array": "<f8", "shape": shape, "offset": 0} for shape in ([2**40], [-1], [1.5], 3)]


def places(value, path=()):
    if isinstance(value, (dict, list)):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield (*path, key)
            yield from places(value[key], (*path, key))


def test_fuzzed_bytes_read_as_a_stage_of_the_run_or_are_refused(file):
    data, rng, refused = file.read_bytes(), random.Random(0), 0
    trace = read_checkpoint(file).trace.values.tolist()
    for _ in range(600):
        at, length = rng.randrange(len(data)), rng.choice([1, 1, 4, 30, 10**4])
        patch = rng.choice([b"", rng.randbytes(length), bytes(length), b"\xff" * length])
        file.write_bytes(data[:at] + patch + data[at + rng.choice([0, length]) :])
        try:
            found = read_checkpoint(file).trace.values.tolist()
            assert found == trace[: len(found)]
        except CheckpointError:
            refused += 1
    assert 300 < refused < 600


def test_fuzzed_contents_with_sound_checksums_give_only_our_own_error(file):
    def spoil(frames):
        frame = frames[rng.choice([0, 0, -1, rng.randrange(len(frames))])]
        *path, key = rng.choice([path for path in places(frame) if "state" not in path[:-2]])
        holder = functools.reduce(operator.getitem, path, frame)
        holder[key] = rng.choice(JUNK)
        if rng.random() < 0.1:
            del holder[key]

    data, rng, refused = file.read_bytes(), random.Random(1), 0
    for _ in range(300):
        file.write_bytes(data)
        rewrite(file, spoil)
        try:
            read_checkpoint(file).to_dict()
            run(file, 11)
        except CheckpointError:
            refused += 1
    assert 100 < refused < 300


def test_deep_nesting_is_refused(file):
    text = b"[" * 10**5
    head = struct.pack("<4sIQI", b"\xf7FRM", len(text), 0, zlib.crc32(text))
    file.write_bytes(_frames.PREAMBLE + head + struct.pack("<I", zlib.crc32(head)) + text)
    assert_refused(file, "damaged")
