"""A run that is stopped or killed goes on where it was, and keeps what it had if it cannot."""

import os
import shutil
import signal
import subprocess
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from core_support import (
    VARIANTS,
    Spy,
    assert_same_run,
    drive,
    python,
    rewrite,
    rosenbrock,
    sphere,
)

import pgzoo
from pgzoo import Status, minimize, read_checkpoint

pytestmark = [pytest.mark.filterwarnings("error"), pytest.mark.usefixtures("quick_disk")]
posix = pytest.mark.skipif(os.name != "posix", reason="needs SIGKILL")

X0 = np.zeros(18)


@pytest.fixture
def quick_disk(monkeypatch):
    """No machine loses power here, and waiting for the disk would be most of the time."""
    monkeypatch.setattr(os, "fsync", lambda descriptor: None)


@pytest.fixture
def file(tmp_path):
    return tmp_path / "run.pgzoo"


@pytest.fixture(params=VARIANTS)
def options(request):
    return VARIANTS[request.param].options(1.0)


def with_kills(file, calls, wrap=lambda f: f, **options):
    """An unbroken run, its spy, and the file as a kill during each of `calls` would leave it."""
    copies = {}

    def watched(x):
        if f.calls in calls:
            copies[f.calls] = shutil.copy(file, f"{file}.{f.calls}")
        return rosenbrock(x)

    f = Spy(watched)
    return minimize(wrap(f), X0, checkpoint=file, **options), f, copies


def assert_keeps(before, after):
    assert after.fun <= before.fun and after.nit >= before.nit
    assert np.array_equal(after.trace.values[: len(before.trace)], before.trace.values)
    assert np.array_equal(after.trace.queries[: len(before.trace)], before.trace.queries)
    assert rosenbrock(after.x) == after.fun == after.trace.values[-1]


def test_a_checkpoint_does_not_change_the_run(options, file):
    kept = minimize(rosenbrock, X0, budget=120, checkpoint=file, **options)
    assert_same_run(kept, minimize(rosenbrock, X0, budget=120, **options))
    assert_same_run(kept, read_checkpoint(file))
    assert list(file.parent.iterdir()) == [file]


def test_a_kill_costs_the_call_in_flight_and_nothing_else(options, file):
    straight, whole, copies = with_kills(file, (1, 2, 9, 30, 77), budget=100, **options)
    for call, copy in copies.items():
        seen = read_checkpoint(copy)
        assert (seen.status, seen.nfev) == (Status.RUNNING, call)
        assert call == 1 or rosenbrock(seen.x) == seen.fun == min(whole.seen[: call - 1])
        f = Spy(rosenbrock)
        resumed = minimize(f, X0, budget=101, checkpoint=copy, **options)
        assert np.array_equal(f.points, whole.points[call - 1 :])
        assert (resumed.nfev, resumed.ledger.failed) == (straight.nfev + 1, 1)
        assert np.array_equal(resumed.x, straight.x) and resumed.message == straight.message
        assert np.array_equal(resumed.trace.values, straight.trace.values)
        paid = straight.trace.queries
        assert np.array_equal(resumed.trace.queries, paid + (paid >= call))


SETTINGS = {
    "box": {"bounds": (-0.5, 0.75), "scale": 0.5},
    "ball": {"project": pgzoo.Ball(0, 1.5)},
    "noise": {"tolerance": 1e-3},
}


@pytest.mark.parametrize("setting", SETTINGS)
def test_ever_larger_budgets_continue_one_run(options, setting, file):
    def run(f, **more):
        f = pgzoo.Noisy(f, sigma=1e-3, seed=3) if setting == "noise" else f
        return minimize(
            f, X0[: 17 if setting == "box" else 5], **options, **SETTINGS[setting], **more
        )

    whole, pieces = Spy(rosenbrock), Spy(rosenbrock)
    straight = run(whole, budget=170)
    for budget in (1, 6, 31, 31, 20, 101, 170):
        resumed = run(pieces, budget=budget, checkpoint=file)
        assert resumed.nfev == pieces.calls
    assert np.array_equal(pieces.points, whole.points)
    assert_same_run(resumed, straight)


def test_derivatives_and_maximising_resume_too(options, file):
    def run(budget, **more):
        oracle = pgzoo.Directional(lambda x, v: asked.append(v) or -float((x - 1) ** 3 @ v))
        oracle = pgzoo.Perturbed(oracle, lipschitz=1, step=1e-6, seed=0)
        return pgzoo.maximize(oracle, X0, budget=budget, **options, **more)

    asked = []
    straight = run(90)
    for budget in (4, 37, 90):
        resumed = run(budget, checkpoint=file)
    assert np.array_equal(asked[: straight.nfev], asked[straight.nfev :])
    assert_same_run(resumed, straight)


def test_a_run_that_has_converged_costs_nothing_to_repeat(options, file):
    first = minimize(lambda x: 1.0, [0, 0], budget=999, checkpoint=file, **options)
    f = Spy(lambda x: 1.0)
    assert_same_run(minimize(f, [0, 0], budget=9999, checkpoint=file, **options), first)
    assert f.calls == 0 and first.status is Status.FLAT


@pytest.mark.parametrize("fault", [OSError, KeyboardInterrupt])
def test_a_call_that_raised_is_made_again_and_a_skipped_one_is_not(fault, file):
    whole, f = Spy(rosenbrock, {4: OSError()}), Spy(rosenbrock, {4: OSError(), 25: fault()})
    minimize(whole, X0, budget=50, seed=0, on_error="skip")
    minimize(f, X0, budget=6, seed=0, on_error="skip", checkpoint=file)
    with pytest.raises((pgzoo.OracleError, KeyboardInterrupt)) as caught:
        minimize(f, X0, budget=51, checkpoint=file)
    assert_same_run(read_checkpoint(file), caught.value.result)
    result = minimize(f, X0, budget=51, checkpoint=file)
    assert np.array_equal(f.points[:24] + f.points[25:], whole.points)
    assert (result.nfev, result.ledger.failed) == (51, 2)


def test_a_budget_object_counts_a_resumed_run_once(file):
    budget, f = pgzoo.Budget(cost=30, value_price=0.5), Spy(rosenbrock)
    minimize(f, X0, budget=budget, max_iterations=1, checkpoint=file)
    minimize(f, X0, budget=budget, checkpoint=file)
    assert f.calls == budget.ledger.queries == 60
    minimize(f, X0, budget=pgzoo.Budget(cost=35, value_price=0.5), checkpoint=file)
    assert f.calls == 70


def test_time_spent_counts_after_a_resume(file):
    minimize(rosenbrock, X0, budget=5, checkpoint=file)
    rewrite(file, lambda frames: frames[-1]["ledger"].update(seconds=1000.0))
    result = minimize(rosenbrock, X0, budget=pgzoo.Budget(seconds=999), checkpoint=file)
    assert result.nfev == 5 and result.ledger.seconds >= 1000


def test_an_unanswered_ask_is_asked_again_and_charged_once(options, file):
    whole, f = Spy(rosenbrock), Spy(rosenbrock)
    straight = drive(pgzoo.Optimizer(X0, budget=70, **options), whole)
    unanswered = None
    while True:
        with pgzoo.Optimizer(X0, budget=70, checkpoint=file, **options) as optimizer:
            points = optimizer.ask()
            assert unanswered is None or np.array_equal(points, unanswered)
            optimizer.tell([f(point) for point in points])
            if optimizer.done:
                break
            unanswered = optimizer.ask()
            assert read_checkpoint(file).nfev == f.calls
    assert np.array_equal(f.points, whole.points)
    assert_same_run(optimizer.result, straight)


def test_minimize_and_ask_tell_can_continue_each_other(file):
    minimize(rosenbrock, X0, budget=25, seed=4, checkpoint=file)
    drive(pgzoo.Optimizer(X0, budget=60, checkpoint=file), rosenbrock)
    resumed = minimize(pgzoo.Function(rosenbrock), X0, budget=90, checkpoint=file)
    assert_same_run(resumed, minimize(rosenbrock, X0, budget=90, seed=4))


def test_workers_may_come_and_go_between_resumes(options, file):
    f = Spy(rosenbrock)
    for budget, count in ((21, 4), (50, 2), (80, 3)):
        with ThreadPoolExecutor(count) as threads:
            result = minimize(f, X0, budget=budget, workers=threads, checkpoint=file, **options)
    assert f.calls == 80
    assert_same_run(result, minimize(rosenbrock, X0, budget=80, **options))


KILLED = """
import os, signal, sys, threading, time
from concurrent.futures import ThreadPoolExecutor
import numpy as np, pgzoo
from core_support import VARIANTS, rosenbrock
file, log, way = sys.argv[1:]
log, calls = os.open(log, os.O_WRONLY | os.O_APPEND | os.O_CREAT), iter(range(1, 999))
def f(x):
    os.write(log, x.tobytes())
    call = next(calls)
    if call == 47:
        os.kill(os.getpid(), signal.SIGKILL)
    time.sleep(call % 3 * 1e-3)
    return rosenbrock(x)
options = VARIANTS["auto-surrogate"].options(1.0) | {"budget": 99, "checkpoint": file}
if way == "ask":
    optimizer = pgzoo.Optimizer(np.zeros(18), **options)
    while True:
        optimizer.tell(map(f, optimizer.ask()))
workers = ThreadPoolExecutor(3) if way == "workers" else None
pgzoo.minimize(f, np.zeros(18), workers=workers, **options)
"""


@posix
@pytest.mark.parametrize("way", ["serial", "workers", "ask"])
def test_kill_9(way, file):
    log = file.with_name("calls")
    assert python(KILLED, file, log, way).wait() == -signal.SIGKILL
    made = [point.tobytes() for point in np.fromfile(log).reshape(-1, 18)]
    charged, options = read_checkpoint(file).nfev, VARIANTS["auto-surrogate"].options(1.0)
    f, whole = Spy(rosenbrock), Spy(rosenbrock)
    result = minimize(f, X0, budget=99, checkpoint=file, **options)
    lost = result.ledger.failed
    assert lost in {"serial": [1], "workers": [1, 2, 3], "ask": [0]}[way]
    assert result.nfev == charged + f.calls == 99
    assert way == "ask" or len(made) <= charged < len(made) + lost
    straight = minimize(whole, X0, budget=99 - lost, **options)
    assert {*made, *(p.tobytes() for p in f.points)} == {p.tobytes() for p in whole.points}
    assert np.array_equal(result.x, straight.x)


BUSY = """
import sys, numpy as np, pgzoo
from core_support import rosenbrock
tell = lambda state: state.nit % 5 or print(flush=True)
pgzoo.minimize(rosenbrock, np.zeros(18), budget=10**6, seed=0, method="history-pars",
               checkpoint=sys.argv[1], callback=tell)
"""


@posix
def test_kill_9_in_the_middle_of_writing(file):
    for _ in range(3):
        with python(BUSY, file, stdout=subprocess.PIPE) as process:
            process.stdout.readline()
            live = read_checkpoint(file)
            with pytest.raises(pgzoo.CheckpointError, match="in use by another run"):
                minimize(sphere, X0, budget=9, checkpoint=file)
            process.kill()
    budget, method = read_checkpoint(file).nfev + 20, "history-pars"
    result = minimize(rosenbrock, X0, budget=budget, method=method, checkpoint=file)
    assert_keeps(live, result)
    straight = minimize(rosenbrock, X0, budget=budget - result.ledger.failed, method=method, seed=0)
    assert np.array_equal(result.x, straight.x) and result.ledger.failed <= 3


def change_the_arithmetic(frames):
    for frame in frames:
        frame["answers"] = [
            [at, answer, check ^ 1] for at, answer, check in frame.get("answers", ())
        ]


def test_a_replay_that_diverges_loses_only_its_path(options, file):
    _, whole, copies = with_kills(file, (8, 41, 66), budget=70, **options)
    remarks = []
    for call, copy in copies.items():
        rewrite(copy, change_the_arithmetic)
        before = read_checkpoint(copy)
        spent = minimize(sphere, X0, budget=call, checkpoint=copy, **options)
        assert rosenbrock(spent.x) == spent.fun == min(whole.seen[: call - 1])
        f = Spy(rosenbrock)
        after = minimize(f, X0, budget=150, checkpoint=copy, **options)
        assert after.nfev == call + f.calls == 150 and after.fun < before.fun
        assert f.seen[after.trace.queries[-1] - call - 1] == after.fun
        assert_keeps(before, after)
        remarks.append("could not be reused" in after.message)
    assert any(remarks)


OLDER_LAYOUTS = {
    "field gone": lambda state: state["solver"].pop("x"),
    "field added": lambda state: state["solver"].update(temperature=1.0),
    "other shape": lambda state: state["solver"].update(x=np.zeros(3)),
    "other meaning": lambda state: state["solver"].update({"$revision": 0}),
    "nothing alike": lambda state: state.clear(),
}


@pytest.mark.parametrize("layout", OLDER_LAYOUTS)
@pytest.mark.parametrize("name", ["auto", "auto-surrogate", "history-pars"])
def test_a_state_of_another_layout_restarts_from_the_best_point(layout, name, file):
    options = VARIANTS[name].options(1.0)
    copy = with_kills(file, [60], budget=60, **options)[2][60]
    rewrite(copy, lambda frames: OLDER_LAYOUTS[layout](frames[0]["state"]))
    twin, before = shutil.copy(copy, file), read_checkpoint(copy)
    f = Spy(rosenbrock)
    after = minimize(f, X0, budget=160, checkpoint=copy, **options)
    assert np.array_equal(f.points[0], before.x) and "afresh" in after.message
    assert (after.nfev, f.calls, after.ledger.failed) == (160, 100, 1) and after.fun < before.fun
    assert_keeps(before, after)
    pieces = Spy(rosenbrock)
    for budget in (60, 62, 160):
        minimize(pieces, X0, budget=budget, checkpoint=twin, **options)
    assert np.array_equal(pieces.points, f.points)


def test_what_another_release_adds_or_lacks_is_passed_over(file):
    def edit(frames):
        del frames[0]["problem"]["scale"]
        for frame in frames:
            frame["colour"] = frame["ledger"]["energy"] = "green"

    minimize(rosenbrock, X0, budget=30, seed=0, checkpoint=file)
    rewrite(file, edit)
    resumed = minimize(rosenbrock, X0, budget=60, checkpoint=file)
    assert_same_run(resumed, minimize(rosenbrock, X0, budget=60, seed=0))


def test_the_file_does_not_grow_with_the_queries(file):
    sizes, d = [], 2000
    f = Spy(lambda x: sizes.append(file.stat().st_size) or sphere(x - 1))
    minimize(f, np.zeros(d), budget=600, method="history-pars", seed=0, checkpoint=file)
    assert max(sizes) < 25 * 8 * d


def test_nor_when_every_answer_of_a_long_iteration_is_a_new_best(file):
    def run(budget, **options):
        def falling(x):
            sizes.append(file.stat().st_size)
            return -float(len(sizes))

        method = pgzoo.RGF(q=200, lipschitz=1e12, directions="signs")
        return minimize(falling, np.zeros(5000), budget=budget, method=method, seed=0, **options)

    sizes = []
    for budget in (150, 220):
        resumed = run(budget, checkpoint=file)
    assert len(sizes) == 220 and max(sizes) < 2**20 + 12 * 8 * 5000
    assert_same_run(read_checkpoint(file), resumed)
    sizes.clear()
    assert_same_run(resumed, run(220))
