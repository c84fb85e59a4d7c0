"""With many variables, best points share a few slots and most iterations get no snapshot."""

import os
import shutil
import zlib

import numpy as np
import pytest
from core_support import Spy, assert_same_run

import pgzoo
from pgzoo import CheckpointError, minimize, read_checkpoint
from pgzoo.run._ticket import checksums, has_checksum
from pgzoo.run.checkpoint import _checkpoint, _frames, _journal

D = 40_001
WEIGHTS = np.geomspace(1, 100, D)
X0 = np.random.default_rng(0).uniform(-1, 1, D)


def bowl(x, seed=None):
    return float(WEIGHTS @ (x * x)) * (1 + 0.01 * np.sin(seed or 0))


@pytest.fixture(autouse=True)
def one_snapshot_and_no_sync(monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda descriptor: None)
    monkeypatch.setattr(_checkpoint, "RATION", 1e12)
    monkeypatch.setattr(_journal, "_SYNC_SECONDS", 1e12)


@pytest.fixture
def file(tmp_path):
    return tmp_path / "run.pgzoo"


def with_kills(file, calls, budget, watch=lambda call: None, **options):
    """An unbroken run, its spy, and the file as a kill during each of `calls` would leave it."""
    copies = {}

    def watched(x):
        watch(f.calls)
        if f.calls in calls:
            copies[f.calls] = shutil.copy(file, f"{file}.{f.calls}")
        value, x[:] = bowl(x), np.nan
        return value

    f = Spy(watched)
    return minimize(f, X0, budget=budget, seed=0, checkpoint=file, **options), f, copies


def frames_of(path):
    with open(path, "rb") as file:
        return _frames.decode(file.read()[len(_frames.PREAMBLE) :])


def spoil_slot(path, slot):
    snapshot, end = frames_of(path)[0]
    with open(path, "r+b") as file:
        file.seek(end - len(snapshot["slots"]) + slot * X0.nbytes + 800)
        file.write(b"\1" * 4096)


@pytest.mark.parametrize("method", ["auto", "history-pars"])
def test_a_kill_costs_the_call_in_flight_and_no_iteration_is_reported_twice(method, file):
    def reporting(nits):
        return {"method": method, "callback": lambda state: nits.append(state.nit)}

    nits, reported = [], {}
    straight, whole, copies = with_kills(
        file, (2, 41, 75), 90, lambda call: reported.update({call: len(nits)}), **reporting(nits)
    )
    assert_same_run(read_checkpoint(file), straight)
    assert method != "auto" or straight.ledger.by_purpose["coordinate"] > 20
    assert frames_of(file)[0][0]["state"]["nit"] == 0 and file.stat().st_size < 10 * X0.nbytes
    for call, copy in copies.items():
        seen, f, later = read_checkpoint(copy), Spy(bowl), []
        assert bowl(seen.x) == seen.fun == min(whole.seen[: call - 1])
        assert (seen.nfev, seen.nit) == (call, reported[call])
        resumed = minimize(f, X0, budget=91, checkpoint=copy, **reporting(later))
        assert f.seen == whole.seen[call - 1 :] and later == nits[reported[call] :]
        assert np.array_equal(resumed.x, straight.x) and resumed.message == straight.message


def test_a_snapshot_that_falls_due_waits_for_the_end_of_a_replay(file, monkeypatch):
    minimize(bowl, X0, budget=70, seed=0, checkpoint=file)
    monkeypatch.setattr(_checkpoint, "RATION", 0)
    f = Spy(bowl)
    assert_same_run(
        minimize(f, X0, budget=110, checkpoint=file), minimize(bowl, X0, budget=110, seed=0)
    )
    assert f.calls == 40 and frames_of(file)[0][0]["state"]["nit"] > 3


def test_a_replay_that_diverges_keeps_the_best_point(file):
    _, whole, copies = with_kills(file, [60], 60)
    other = next(name for name in pgzoo.kernels.available() if name != pgzoo.kernels.active())
    with pgzoo.kernels.use(other):
        after = minimize(bowl, X0, budget=70, checkpoint=copies[60])
    assert bowl(after.x) == after.fun <= min(whole.seen[:59]) and after.nfev == 70


def test_a_prior_keeps_the_snapshot_of_every_iteration(file):
    result = minimize(bowl, X0, budget=9, seed=0, prior=lambda x: x, checkpoint=file)
    assert frames_of(file)[0][0]["state"]["nit"] == result.nit > 0


def test_the_file_has_the_latest_estimate_of_a_random_objective(file):
    def check(state):
        seen = read_checkpoint(file)
        assert seen.fun == state.best_fun and np.array_equal(seen.x, state.best_x)
        estimates.add(seen.fun)

    estimates = set()
    minimize(pgzoo.Stochastic(bowl), X0, budget=150, seed=0, checkpoint=file, callback=check)
    assert len(estimates) > 1


def test_a_loss_of_power_goes_back_no_further_than_the_last_sync(file, monkeypatch):
    def sync_at_30(call):
        monkeypatch.setattr(_journal, "_SYNC_SECONDS", -1 if call == 30 else 1e12)

    _, whole, copies = with_kills(file, [80], 80, sync_at_30)
    bests = [frame["best"] for frame, _ in frames_of(copies[80]) if "best" in frame]
    safe = [best["slot"] for best in bests if best["trace_queries"][-1] <= 30][-1]
    for slot in {0, 1, 2} - {safe}:
        spoil_slot(copies[80], slot)
    seen, twin = read_checkpoint(copies[80]), shutil.copy(copies[80], file)
    assert 30 < seen.nfev < 80 and bowl(seen.x) == seen.fun == min(whole.seen[:30])
    f = Spy(bowl)
    minimize(f, X0, budget=81, checkpoint=twin)
    assert f.seen == whole.seen[seen.nfev - 1 :]
    spoil_slot(copies[80], safe)
    with pytest.raises(CheckpointError, match="damaged"):
        read_checkpoint(copies[80])


def test_a_file_that_ends_among_its_slots_is_refused(file):
    minimize(bowl, X0, budget=3, checkpoint=file)
    os.truncate(file, frames_of(file)[0][1] - 1)
    with pytest.raises(CheckpointError, match="cut short"):
        read_checkpoint(file)


def test_equal_arrays_are_written_once_and_read_apart():
    pieces = _frames.encode({"arrays": [X0, X0.copy(), -X0]})
    ((frame, size),) = _frames.decode(b"".join(pieces))
    arrays = frame["arrays"]
    assert np.array_equal(arrays, [X0, X0, -X0]) and not np.shares_memory(*arrays[:2])
    assert size < 2.1 * X0.nbytes


def test_a_long_query_is_checked_in_either_format():
    query, other = (X0[None],), (np.roll(X0, 16)[None],)
    for check in (zlib.crc32(X0), *checksums("values", query)):
        assert has_checksum(query, check) and not has_checksum(other, check)
