"""No program outlives its time-out or its owner, and the end of a job is not a failed query."""

import json
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest
from click.testing import CliRunner
from process_support import eventually, gone, sh, words

import pgzoo
from pgzoo import Command, OracleError, Process
from pgzoo._errors import BadAnswer, Signalled
from pgzoo.cli._main import main
from pgzoo.connectors import _grace, _program, _sessions

PIDS = Path("pids")
STUBBORN = "sh -c 'trap \"\" TERM; echo $$ >> pids; exec sleep 600'"


@pytest.fixture(autouse=True)
def _own_folder_and_no_leftovers(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    for pid in words(PIDS):
        if not gone(pid):
            os.kill(int(pid), signal.SIGKILL)


def owner(script):
    """A Python process that runs `script`, in a process group of its own."""
    argv = [sys.executable, "-c", f"import os, signal, time, pgzoo\n{script}"]
    return subprocess.Popen(argv, start_new_session=True)


def all_gone():
    return eventually(lambda: all(map(gone, words(PIDS))))


@pytest.mark.skipif(not all(map(shutil.which, ["timeout", "setsid"])), reason="needs GNU's tools")
@pytest.mark.parametrize(("kind", "proc"), [(Command, "/proc"), (Process, "absent")])
def test_time_out_reaches_other_groups_and_sessions(kind, proc, monkeypatch):
    def deadline(program):  # The time is up once all have started, however long that takes.
        assert eventually(lambda: len(words(PIDS)) == 3)
        return 0

    monkeypatch.setattr(_program.Program, "_deadline", deadline)
    monkeypatch.setattr(_sessions, "_PROC", proc)  # Without it, as on macOS, ps is asked.
    script = f"timeout 600 {STUBBORN} & (timeout 600 {STUBBORN} &); setsid {STUBBORN} & wait"
    with subprocess.Popen(["sleep", "600"]) as bystander:
        with pytest.raises(OracleError, match="no answer in 5"):
            kind(sh(script), timeout=5)([0])
        spared = bystander.poll() is None
        bystander.kill()
    assert all_gone()
    assert spared


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGUSR1, signal.SIGUSR2])
def test_program_and_scratch_folder_do_not_outlive_us(number):
    argv = sh(f'echo "$1" > scratch; {STUBBORN} & echo $$ >> pids; wait', "{scratch}")
    with owner(f"pgzoo.Command({argv})([0])") as process:
        assert eventually(lambda: len(words(PIDS)) == 2)
        os.killpg(process.pid, number)
    assert process.returncode == -number
    assert all_gone()
    assert eventually(lambda: not os.path.exists(words(Path("scratch"))[0]))


@pytest.mark.skipif(sys.platform != "linux", reason="needs /proc")
def test_death_in_the_instant_that_a_program_starts():
    script = """
import subprocess
class Popen(subprocess.Popen):
    def __init__(self, argv, **options):
        super().__init__(argv, **options)
        if argv[0] == "sh":
            print(self.pid, file=open("pids", "w"), flush=True)
            os.kill(os.getpid(), signal.SIGKILL)
subprocess.Popen = Popen
pgzoo.Command(["sh", "-c", "sleep 600"])([0])
"""
    assert owner(script).wait() == -signal.SIGKILL
    assert len(words(PIDS)) == 1
    assert all_gone()


def test_a_fork_of_ours_and_a_finished_programs_daemon_live_on():
    script = f"""
pgzoo.Command({sh("sleep 600 & echo $! >> pids; echo 1")})([0])
if not (fork := os.fork()):
    time.sleep(600)
print(fork, file=open("pids", "a"), flush=True)
pgzoo.Command({sh("echo $$ >> pids; kill -9 $PPID; exec sleep 600")})([0])
"""
    assert owner(script).wait() == -signal.SIGKILL
    *spared, program = words(PIDS)
    assert eventually(lambda: gone(program))
    assert [gone(pid) for pid in spared] == [False, False]


def test_a_guardian_that_has_gone_is_replaced():
    script = f"""
from pgzoo.connectors._guardian import guardian
pgzoo.Command({sh("echo 1")})([0])
source, sink = os.pipe()
os.close(source)
os.dup2(sink, guardian._pipe)
pgzoo.Command({sh("echo $$ >> pids; kill -9 $PPID; exec sleep 600")})([0])
"""
    assert owner(script).wait() == -signal.SIGKILL
    assert all_gone()


def test_a_kept_program_may_tidy_up_when_we_die():
    argv = sh("echo $$ >> pids; while read x; do echo 1; done; touch tidy")
    script = f"""
from pgzoo.connectors import _launch
_launch.PATIENCE = 60
kept = pgzoo.Process({argv})
kept([0])
os._exit(0)
"""
    assert owner(script).wait() == 0
    assert all_gone()
    assert Path("tidy").exists()


def test_running_programs_leaves_no_child_or_open_file():
    command, us = Command(sh("echo 1")), psutil.Process()
    command([0])
    before = set(us.children()), us.num_fds()
    assert [command([0]) for _ in range(20)] == [1] * 20
    assert set(us.children()) <= before[0]
    assert us.num_fds() <= before[1]
    assert not any(
        _sessions.__file__ in child.cmdline() for child in before[0] if not gone(child.pid)
    )


SIMULATOR = """echo "$(cat "$1")" >> "$CALLS"
    if [ -e doomed ] && [ $(wc -l < "$CALLS") -eq 4 ]; then %s; fi
    awk '{printf "%%.17g\\n", ($1 - 1) ^ 2 + $2 ^ 4}' "$1" """
CLI = """
from pgzoo.connectors import _grace
def sleep(seconds):  # The scheduler's signal reaches us after the simulator has died.
    os.kill(os.getpid(), signal.SIGTERM)
    time.sleep(60)
_grace.sleep = sleep
from pgzoo.cli._main import main
main(%r)
"""


@pytest.mark.parametrize(
    ("death", "options"),
    [("kill $$", []), ("trap 'exit 1' TERM; kill $$", []), ("kill $$", ["--workers", "1"])],
)
def test_a_call_that_a_scheduler_killed_is_asked_again(death, options, monkeypatch):
    def line(name, *more):
        monkeypatch.setenv("CALLS", name)
        start = "run --x0 3,2 --budget 99 --max-iterations 2 --seed 0 --on-error skip --json"
        return [*start.split(), "--checkpoint", f"{name}.run", *more, "--", *sh(SIMULATOR % death)]

    unbroken = json.loads(CliRunner().invoke(main, line("unbroken")).stdout)
    Path("doomed").touch()
    assert owner(CLI % line("broken", *options)).wait() == 128 + signal.SIGTERM
    resumed = json.loads(CliRunner().invoke(main, line("broken")).stdout)
    path = Path("unbroken").read_text().splitlines()
    assert Path("broken").read_text().splitlines() == path[:4] + path[3:]
    assert (resumed["x"], resumed["nfev"]) == (unbroken["x"], unbroken["nfev"] + 1)


@pytest.fixture
def pauses(monkeypatch):
    """The pauses that are asked for, on a clock that stands at `pauses.now`."""
    taken = type("Pauses", (list,), {"now": 0})()
    monkeypatch.setattr(_grace, "sleep", taken.append)
    monkeypatch.setattr(_grace, "monotonic", lambda: taken.now)
    return taken


@pytest.mark.parametrize(
    ("script", "options", "expected"),
    [
        ("kill -USR1 $$", {"checkpoint": "run"}, [2, 2]),
        ("sh -c 'kill $$'; exit $?", {"checkpoint": "run"}, [2, 2]),
        ("exit 1", {"checkpoint": "run"}, [2]),
        ("kill $$", {}, []),
    ],
)
def test_a_failure_is_kept_if_no_signal_follows(script, options, expected, pauses):
    method = pgzoo.RGF(q=1, lipschitz=1)
    program = Command(sh(f"if [ -e first ]; then {script}; fi; touch first; echo 1"))
    result = pgzoo.minimize(program, [0.0, 0], budget=3, method=method, on_error="skip", **options)
    assert (result.ledger.failed, pauses) == (2, expected)


def test_ordinary_failures_cost_a_small_share_of_the_time(pauses):
    grace = _grace.Grace()
    for error in (ValueError(), BadAnswer(), ValueError()):
        grace.wait(error)
    assert pauses == []
    pauses.now = 150
    for error in (ValueError(), ValueError(), ValueError(), Signalled()):
        grace.wait(error)
    assert pauses == [2, 1, 2]
