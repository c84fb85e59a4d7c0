"""`Command` and `Process`, against real programs."""

import gc
import os
import pickle
import shutil
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from process_support import eventually, gone, sh

import pgzoo
from pgzoo import Command, OracleError, Process
from pgzoo.connectors._scope import Scope

EXAMPLES = Path(__file__).parents[2] / "examples"
SUM = "while read a b; do echo $((${a%.0} + ${b%.0})) $$; done"


def compiled(compiler, source, folder):
    if not shutil.which(compiler):
        pytest.skip(f"needs {compiler}")
    subprocess.run([compiler, source, "-o", folder / "program"], check=True)
    return folder / "program"


@pytest.fixture(autouse=True)
def _own_folder_and_ctrl_c(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


def test_compiled_program_by_each_convention(tmp_path):
    program = compiled("cc", EXAMPLES / "simulate.c", tmp_path)
    points = np.array([[0.1, 1 / 3], [1, 2]])
    expected = [(0.1 - 1) ** 2 + 2 * (1 / 3 - 2) ** 2, 0]
    for command in (Command(program), Command([program, "{input}"]), Command(program, stdin=True)):
        assert pickle.loads(pickle.dumps(command)).values(points) == pytest.approx(expected, 1e-15)
    assert pgzoo.minimize(Command([program]), np.zeros(3), budget=150, seed=0).fun < 1e-3


def test_what_gfortran_prints(tmp_path):
    Path("p.f90").write_text(
        "character(40) :: form\ndouble precision :: x\ncall get_command_argument(1, form)\n"
        "read *, x\nprint form, x\nend\n"
    )
    program = compiled("gfortran", "p.f90", tmp_path)
    cases = [("(d12.4)", 1000), ("(e12.4)", 1e-101), ("(f4.2)", -0.5), ("(dc,f6.2)", 3.2)]
    for form, x in [*cases, ("(g0)", -np.inf), ("(es25.16e3)", 1 / 3)]:
        assert Command([program, form], stdin=True)([x]) == x
    with pytest.raises(OracleError, match="too wide"):
        Command([program, "(f4.2)"], stdin=True)([1000])


def test_arguments_stay_text():
    words = ["$(touch hacked); *", "{0} {x} %s", "", "a b", "--in={input}"]
    assert Command(sh('printf "%s\\n" "$@" > seen; echo 1', *words))([0]) == 1
    seen = Path("seen").read_text().splitlines()
    assert seen[:-1] == words[:-1]
    assert seen[-1].startswith("--in=/")
    assert os.listdir() == ["seen"]


def test_each_call_has_a_scratch_folder_that_is_removed():
    command = Command(sh('echo "$1" >> folders; cp "$2" "$1/copy"; cat "$1/copy"', "{scratch}"))
    with ThreadPoolExecutor(4) as threads:
        assert list(threads.map(command, np.arange(8.0)[:, None])) == list(range(8))
    folders = set(Path("folders").read_text().splitlines())
    assert len(folders) == 8
    assert not any(map(os.path.exists, folders))


def test_value_in_nomads_output_file():
    assert Command(sh('echo solving; echo 2.5 -1 > "$1.output"'))([0]) == 2.5
    assert Command(sh('echo 7; echo 100 > "$1.output"'))([0]) == 7
    with pytest.raises(OracleError, match=r"\.output file.*'diverged'"):
        Command(sh('echo diverged > "$1.output"'))([0])


def test_cwd_and_env(tmp_path):
    (tmp_path / "case").mkdir()
    script = tmp_path / "case" / "run"
    script.write_text("#!/bin/sh\ncat $NAME\n")
    script.chmod(0o755)
    (tmp_path / "case" / "value").write_text("7")
    assert Command(["./run"], cwd="case", env={"NAME": "value"})([0]) == 7


@pytest.mark.parametrize(
    ("script", "cause"),
    [
        ("echo 1; seq 50000 >&2; echo diverged >&2; exit 3", r"(?s)status 3.*50000\ndiverged$"),
        ("kill -SEGV $$", "signal 11"),
        ("echo no licence >&2", r"(?s)no value.*no licence"),
        ("yes", "more than 16 MiB"),
    ],
)
def test_failure_is_explained(script, cause):
    with pytest.raises(OracleError, match=cause) as caught:
        Command(sh(script))([0])
    assert len(str(caught.value)) < 2200


def test_a_child_that_keeps_the_pipe_open_is_not_waited_for():
    assert Command(sh("sleep 600 & echo $! > child; echo 5"), timeout=60)([0]) == 5
    os.kill(int(Path("child").read_text()), signal.SIGKILL)


def test_hung_program_counts_as_failed_and_is_gone_with_its_child():
    script = """echo >> calls
        if [ $(wc -l < calls) -eq 3 ]; then trap '' TERM; sleep 600 & echo $$ $! > pids; wait; fi
        awk '{print $1 * $1}' "$1" """
    result = pgzoo.minimize(Command(sh(script), timeout=2), [1.0], budget=6, on_error="skip")
    assert result.ledger.failed == 1
    assert result.nfev == Path("calls").read_text().count("\n")
    assert eventually(lambda: all(map(gone, Path("pids").read_text().split())))


@pytest.mark.parametrize("kind", [Command, Process])
def test_ctrl_c_ends_the_group(kind):
    def interrupt():
        eventually(Path("pids").exists)
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)

    threading.Thread(target=interrupt).start()
    with pytest.raises(KeyboardInterrupt):
        kind(sh("sleep 600 & echo $$ $! > p; mv p pids; wait"))([0])
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    assert eventually(lambda: all(map(gone, Path("pids").read_text().split())))


@pytest.mark.parametrize("kind", [Command, Process])
@pytest.mark.parametrize("stop", ["ctrl-c", "abort"])
def test_a_program_that_is_just_starting_is_ended_too(kind, stop, monkeypatch):
    scope, started, popen = Scope(), [], subprocess.Popen

    def slow_popen(*arguments, **options):
        started.append(popen(*arguments, **options))
        if stop == "ctrl-c":
            signal.raise_signal(signal.SIGINT)
        else:  # As a worker does, which exits as soon as the abort returns.
            aborting.start()
            assert eventually(lambda: scope.aborted)
        return started[0]

    statuses = []
    aborting = threading.Thread(target=lambda: statuses.append(scope.abort() or started[0].poll()))
    monkeypatch.setattr(subprocess, "Popen", slow_popen)
    with pytest.raises(KeyboardInterrupt if stop == "ctrl-c" else OracleError):
        scope.call(kind(sh("exec sleep 600")), "values", (np.zeros((1, 1)),))
    assert gone(started[0].pid)
    if stop == "abort":
        aborting.join()
        assert statuses == [-signal.SIGTERM]


@pytest.mark.parametrize("kind", [Command, Process])
@pytest.mark.parametrize(
    ("argv", "options", "cause"),
    [
        ([], {}, "empty"),
        (["./absent"], {}, "no such file"),
        ("sh -c true", {}, "No shell"),
        (["./plain"], {}, "chmod"),
        (["runnable"], {}, r"write \./runnable"),
        (["sh", 3], {}, "string"),
        (["sh", "a\0"], {}, "NUL"),
        (["sh"], {"timeout": 0}, "timeout"),
        (["sh"], {"cwd": "absent"}, "cwd"),
        (["sh"], {"env": {"N": 1}}, "env"),
    ],
)
def test_mistakes_are_refused_before_any_query(kind, argv, options, cause):
    Path("plain").touch()
    Path("runnable").touch(0o755)
    with pytest.raises((ValueError, TypeError), match=cause):
        kind(argv, **options)


def test_script_saved_on_windows():
    Path("run").write_bytes(b"#!/bin/sh\r\necho 1\r\n")
    Path("run").chmod(0o755)
    with pytest.raises(OracleError, match="line endings"):
        Command(["./run"])([0])


def test_process_stays_alive_until_closed():
    with Process(sh("while read x; do echo $$; done; touch tidy")) as process:
        (pid,) = set(process.values(np.zeros((5, 2))))
        assert process.derivatives is None
        assert pickle.loads(pickle.dumps(process))([0]) != pid
        assert not gone(pid)
    assert gone(pid)
    assert Path("tidy").exists()


def test_forgotten_process_is_ended():
    pid = Process(sh("while read x; do echo $$; done"))([0])
    gc.collect()
    assert gone(pid)


def test_process_that_died_while_idle_is_restarted_without_a_failure():
    with Process(sh("while read x; do echo $$; done")) as process:
        first = process([0])
        os.kill(int(first), signal.SIGKILL)
        assert eventually(lambda: gone(first))
        assert process([0]) != first


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ("echo overflow >&2; exit 9", r"(?s)status 9 before it answered.*overflow"),
        ("sleep 600", "flush"),
        ("echo warning", "'warning'"),
        (r"printf '1\n2\n'", "answers no query"),
    ],
)
def test_process_fails_once_and_then_answers_in_step(fault, cause):
    script = (
        f"while read x; do echo $x >> seen; if [ $x = 2.0 ]; then {fault}; else echo $x; fi; done"
    )
    with Process(sh(script), timeout=2 if "sleep" in fault else 60) as process:
        assert process([1]) == 1
        with pytest.raises(OracleError, match=cause):
            process([2])
        assert process([3]) == 3
    assert Path("seen").read_text().split() == ["1.0", "2.0", "3.0"]


def test_process_under_threads():
    with Process(sh(SUM)) as process, ThreadPoolExecutor(4) as threads:
        points = [[i, 100] for i in range(200)]
        assert list(threads.map(process, points)) == list(range(100, 300))


def test_process_takes_a_line_longer_than_a_pipe():
    script = (
        "import sys\nfor x in sys.stdin: print('.' * 10**5, file=sys.stderr); print(len(x.split()))"
    )
    with Process([sys.executable, "-uSc", script]) as process:
        assert process.values(np.ones((2, 100_000))).tolist() == [100_000] * 2


def test_process_gives_derivatives():
    script = "import sys\nfor line in sys.stdin: x, y, u, v = map(float, line.split()); "
    script += "print(2 * (x - 1) * u + 2 * y * v)"
    with Process([sys.executable, "-uSc", script], gives="derivatives") as process:
        assert process.values is None
        assert process.derivatives(np.array([2.0, 3.0]), np.eye(2)).tolist() == [2, 6]
        result = pgzoo.minimize(process, [3.0, 3.0], budget=60, method=pgzoo.RGF(q=1, lipschitz=2))
    assert (result.ledger.values, result.ledger.derivatives) == (0, result.nfev)
    assert result.x == pytest.approx([1, 0], abs=1e-2)
