"""The `pgzoo` command: in a process of its own wherever signals, terminals or workers matter."""

import fcntl
import json
import os
import pty
import re
import signal
import struct
import subprocess
import sys
import termios
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import psutil
import pytest
from click.testing import CliRunner
from process_support import eventually

import pgzoo
from pgzoo.cli import _words
from pgzoo.cli._main import main
from pgzoo.cli._output import Exit

PGZOO = [sys.executable, "-m", "pgzoo"]
MODEL = """
import ctypes, os
import numpy as np
import pgzoo

def loss(x): return float(np.sum((x - 1) ** 4))
def rough(x): return loss(x - 0.1)
def slope(x): return 4 * (x - 1.1) ** 3
def many(points): return np.sum((points - 1) ** 4, axis=1)
def never(x): return np.nan
def breaks(x): return 1 / int(not x.any())
def chatty(x):
    print("python"); os.write(1, b"raw\\n"); ctypes.CDLL(None).puts(b"c")
    return loss(x)
exact = pgzoo.Directional(lambda x, v: 4 * (x - 1) ** 3 @ v)
def logged(x):
    with open("calls", "a") as file: file.write(".")
    return loss(x)
central = pgzoo.FiniteDifference(pgzoo.Noisy(logged, 1e-9, seed=0), scheme="central")
"""
AWK = '{ printf "%.17g\\n", ($1 - 1) ^ 2 + ($2 - 2) ^ 2 }'


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path.copy())
    Path("model.py").write_text(MODEL)


def cli(line, *words):
    return CliRunner().invoke(main, [*line.split(), *words], catch_exceptions=False)


def run(line, *words):
    done = cli(f"run --json --seed 0 {line}", *words)
    assert done.exit_code == 0, done.output
    return json.loads(done.stdout)


def loss(x):
    return float(np.sum((x - 1) ** 4))


def test_same_run_as_the_library():
    Path("sheet.csv").write_text("name;start;min;max\na;0,25;0;0,5\nb;3;;\n", encoding="utf-16")
    options = "--x0 sheet.csv --bounds sheet.csv --scale 1,2 --budget 6e1 --save best.txt"
    found = run(f"{options} --method history-prgf --set q=1 --set lipschitz=90.5 model.py:loss")
    bounds, method = [(0, 0.5), (None, None)], pgzoo.HistoryPRGF(q=1, lipschitz=90.5)
    direct = pgzoo.minimize(
        loss, [0.25, 3], budget=60, bounds=bounds, scale=[1, 2], method=method, seed=0
    )
    assert found.keys() == direct.to_dict().keys()
    assert found["x"] == direct.x.tolist() == np.loadtxt("best.txt").tolist()
    assert (found["fun"], found["nfev"]) == (direct.fun, 60)


def test_kinds_of_python_objective():
    start = "--x0 0,0,0 --budget 60"
    assert run(f"{start} --batched model.py:many")["x"] == run(f"{start} model.py:loss")["x"]
    assert run(f"{start} model.py:exact")["ledger"]["values"] == 0
    assert run(f"{start} --maximize --bounds -1,2 numpy:sum")["fun"] > 5
    guided = run(
        f"{start} --surrogate model.py:rough --surrogate-gradient model.py:slope model.py:loss"
    )
    assert guided["ledger"]["surrogate"] > 0
    assert run(f"{start} --target 1 model.py:loss")["status"] == "target"


def test_the_budget_counts_the_calls_inside_a_wrapper():
    here = run("--x0 0,0 --budget 21 model.py:central")
    assert here["nfev"] == len(Path("calls").read_text()) == 21
    assert run("--x0 0,0 --budget 21 --workers 1 model.py:central")["x"] == here["x"]


def test_kinds_of_program():
    start = "--x0 0,0 --budget 40"
    found = run(f"{start} --", "awk", AWK, "{input}")
    assert found["fun"] < 0.1
    assert run(f"{start} --stdin --line -1", "awk", "BEGIN { print 7 } " + AWK)["x"] == found["x"]
    script = 'while read line; do echo "$line" | awk "$0"; done'
    assert run(f"{start} --keep-alive --", "sh", "-c", script, AWK)["x"] == found["x"]


@pytest.mark.parametrize(
    ("line", "code", "cause"),
    [
        ("model.py:never", 1, "No query gave a finite"),
        ("model.py:breaks", 3, 'model.py", line 11'),
        ("false", 3, "status 1"),
        ("false", 3, "--on-error skip"),
        ("model.py:loss --surrogate false", 3, "--on-error skip"),
        ("model.py:loss --surrogate-cost 1", 2, "needs --surrogate"),
        ("model.py:loss --surrogate model.py:rough --surrogate-cost -1", 2, "--surrogate-cost"),
        ("false --fast", 2, "put -- before"),
        ("model.py", 2, "model.py:loss"),
        ("model.py:los", 2, "'loss'"),
        ("modle:loss", 2, "no module modle"),
        ("model.py:loss --timeout 1", 2, "--timeout is for"),
        ("model.py:loss --bounds 1,2", 2, "variable 1 of 2 starts at 0.0"),
        ("model.py:loss --bounds model.py", 2, "model.py: "),
        ("model.py:loss --method rgf --set r=1", 2, "q, lipschitz"),
        ("model.py:loss --budget 0.5", 2, "--budget"),
        ("model.py:loss --budget 2.000", 2, "as in 2000"),
        ("model.py:loss --budget 1,500", 2, "as in 1500"),
        ("model.py:loss --proxy http://127.0.0.1:1", 2, "--proxy is for a UM-Bridge model"),
        ("model.py:loss --save model.py/x", 2, "cannot write"),
        ("model.py:loss --save absent/x", 2, "cannot write"),
        ("model.py:loss --save a --checkpoint a", 2, "overwrite"),
        ("model.py:loss --checkpoint model.py", 4, "not a pgzoo checkpoint"),
    ],
)
def test_exit_codes(line, code, cause):
    done = cli(f"run --x0 0,0 --budget 9 {line}")
    assert done.exit_code == code
    assert cause in done.output
    assert Path("model.py").read_text() == MODEL


SHEET = "name;start;lower;upper;scale\na;1,5;0;10;1\nb;3;0;;100\n"


@pytest.mark.parametrize(
    ("content", "line"),
    [
        (SHEET, "--x0 in.py --bounds in.py model.py:loss"),
        (SHEET, "--x0 in.py model.py:loss"),
        ("2 # length\n3\n", "--x0 in.py model.py:loss"),
        ('{"a": 2, "b": 3}', "--x0 in.py model.py:loss"),
        ("-5 5", "--x0 0,0 --bounds ./in.py model.py:loss"),
        ("2\n3\n", "--x0 in.py --scale in.py model.py:loss"),
        (MODEL, "--x0 0,0 in.py:logged"),
        (MODEL, "--x0 0,0 in:logged"),
        (MODEL, "--x0 0,0 --surrogate in.py:loss model.py:logged"),
        ("echo >> calls; echo 1", "--x0 0,0 sh in.py"),
    ],
    ids=range(10),
)
def test_save_does_not_replace_an_input(content, line):
    Path("in.py").write_text(content)
    done = cli(f"run --budget 9 --save in.py {line}")
    sys.modules.pop("in", None)
    assert (done.exit_code, Path("in.py").read_text()) == (2, content)
    assert "would overwrite in.py" in done.stderr
    assert not Path("calls").exists()


@pytest.mark.parametrize("name", ["x.txt", "x.json", "x.npy"])
def test_save_may_replace_a_bare_start(name):
    first = run(f"--x0 -2,3e-9 --budget 1 --save {name} model.py:loss")
    second = run(f"--x0 {name} --budget 20 --save {name} model.py:loss")
    assert second["fun"] < first["fun"]
    assert run(f"--x0 {name} --budget 1 model.py:loss")["x"] == second["x"]


@pytest.mark.parametrize(
    ("content", "given", "remedy"),
    [
        (SHEET, "", "add --bounds s --scale s\n"),
        (SHEET, "--bounds s", "add --scale s\n"),
        (SHEET, "--bounds s --scale s", ""),
        ("start 1 2 3\nlower 0 0 0\nupper 5 5 5\n", "", "add --bounds s\n"),
        ('{"x0": [1, 2], "scale": [1, 2]}', "", "add --scale s\n"),
        ("shape 1\nscale 2\n", "", ""),
    ],
)
def test_unused_columns_are_noted(content, given, remedy):
    Path("s").write_text(content)
    done = cli(f"run --x0 s --budget 1 {given} model.py:loss")
    assert done.exit_code == 0
    understood, _, note = done.stderr.partition("\n")
    assert understood.startswith("Read s")
    assert note.endswith(remedy) if remedy else not note


@pytest.mark.parametrize("line", ["--x0 0 -- true --budget 30", "--budget 30 -- true --x0=0"])
def test_options_after_the_program(line):
    done = cli(f"run {line}")
    assert done.exit_code == 2
    assert "options before --" in done.stderr


def test_surrogate_cost():
    line = "--x0 0,0 --budget 20 --surrogate model.py:rough --surrogate-cost 0.01 model.py:loss"
    found = run(line)
    calls = found["ledger"]["surrogate"]
    assert calls and found["ledger"]["cost"] == pytest.approx(found["nfev"] + 0.01 * calls)


@pytest.mark.parametrize(("name", "status"), [("numpy:sum", "converged"), ("false", "error")])
def test_the_summary_gives_the_status_once(name, status):
    assert cli(f"run --x0 0 --bounds 0,0 --budget 9 {name}").stdout.lower().count(status) == 1


@pytest.mark.parametrize("workers", [[], ["--workers", "2", "--set", "batch=1"]])
def test_what_the_objective_prints_stays_out_of_the_json(workers):
    argv = [*PGZOO, "run", "--x0", "0,0", "--budget", "5", "--json", *workers, "model.py:chatty"]
    done = subprocess.run(argv, capture_output=True, text=True, check=True)
    assert json.loads(done.stdout)["nfev"] == 5
    assert sorted(done.stderr.split()) == sorted(["python", "raw", "c"] * 5)


def test_the_point_is_saved_although_nobody_reads_the_result():
    argv = [*PGZOO, "run", "--x0", "2,3", "--budget", "1", "--save", "best.txt", "model.py:loss"]
    with subprocess.Popen(argv, stdout=subprocess.PIPE) as running:
        running.stdout.close()
    assert np.loadtxt("best.txt").tolist() == [2, 3]


def test_progress_bar_on_a_terminal():
    ours, theirs = pty.openpty()
    fcntl.ioctl(theirs, termios.TIOCSWINSZ, struct.pack("4H", 24, 100, 0, 0))
    argv = [*PGZOO, "run", "--x0", "0,0", "--budget", "9", "model.py:loss"]
    done = subprocess.run(argv, stdout=subprocess.PIPE, stderr=theirs, text=True, check=True)
    bar = os.read(ours, 10_000).decode()
    os.close(ours)
    os.close(theirs)
    assert "9/9" in bar
    assert "best" in bar
    assert "best value" in done.stdout


def test_the_progress_bar_has_each_best_value_as_soon_as_it_is_seen(monkeypatch):
    shown = []
    monkeypatch.setattr("tqdm.tqdm.set_postfix_str", lambda bar, text, refresh: shown.append(text))
    run("--x0 0,0,0,0 --budget 30 --method rgf --set q=4 --progress --log log.csv model.py:loss")
    lowest = np.minimum.accumulate(np.loadtxt("log.csv", delimiter=",", skiprows=1, usecols=5))
    assert shown[:30] == [f"best {value:.6g}" for value in lowest] and len(set(shown)) > 3


@pytest.mark.parametrize(("number", "workers"), [(signal.SIGINT, 2), (signal.SIGTERM, None)])
def test_interrupt_prints_the_best_point_and_the_run_resumes(number, workers):
    script = """echo >> calls
        if [ $(wc -l < calls) -ge 20 -a ! -e pid ]; then echo $$ > pid; exec sleep 600; fi
        awk "$0" "$1" """
    options = "--x0 0,0 --budget 50 --checkpoint fit.pgzoo --method rgf --set lipschitz=9"
    words = [*options.split(), *(["--workers", "2"] if workers else []), "--", "sh", "-c"]
    with subprocess.Popen(
        [*PGZOO, "run", "--json", "--seed", "0", *words, script, AWK],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as running:
        try:
            assert eventually(Path("pid").exists)
            live = json.loads(cli("report --json fit.pgzoo").stdout)
        finally:
            os.killpg(running.pid, number)  # As a terminal does.
        stdout, stderr = running.communicate()
    stopped = json.loads(stdout)
    assert (running.returncode, stopped["status"]) == (128 + number, "interrupted")
    assert stderr == "Error: interrupted. The same command resumes the run.\n"
    assert live["status"] == "running"
    assert stopped["fun"] <= live["fun"] < 5
    assert not psutil.pid_exists(int(Path("pid").read_text()))
    resumed = run(f"{options} --", "sh", "-c", script, AWK)
    assert resumed["nfev"] == 50
    assert resumed["fun"] < stopped["fun"]


def test_another_objective_does_not_resume_the_checkpoint():
    line = "--x0 0,0 --checkpoint fit.pgzoo --budget"
    run(f"{line} 5 model.py:loss")
    before = Path("fit.pgzoo").read_bytes()
    done = cli(f"run {line} 9 model.py:rough")
    assert (done.exit_code, Path("fit.pgzoo").read_bytes()) == (4, before)
    assert "'model.py:loss'" in done.output
    assert "--tag" in done.output
    assert run(f"{line} 9 --tag model.py:loss ./model.py:loss")["nfev"] == 9


def tagged(*words, tag=()):
    return cli("run --x0 0 --checkpoint fit.pgzoo --budget 3", *tag, "--", "sh", "one.sh", *words)


ALIKE = [("a b", "c"), ("a", "b c"), ("a", "b", "c"), ('a" "b', "c")]


@pytest.mark.parametrize("first", ALIKE)
def test_the_default_tag_tells_arguments_apart(first):
    Path("one.sh").write_text("echo 1")
    assert tagged(*first).exit_code == 0
    assert [tagged(*words).exit_code for words in ALIKE] == [4 * (w != first) for w in ALIKE]


def test_tags_as_the_first_release_wrote_them_still_match():
    Path("one.sh").write_text("echo 1")
    pgzoo.minimize(lambda x: 1, [0.0], budget=2, checkpoint="fit.pgzoo", tag="sh one.sh a b c")
    assert tagged("a b", "d").exit_code == 4
    assert tagged("a b", "c").exit_code == 0
    assert pgzoo.read_checkpoint("fit.pgzoo").nfev == 3
    Path("fit.pgzoo").unlink()
    tagged("a")
    assert tagged("moved", tag=["--tag", "sh one.sh a"]).exit_code == 0


@pytest.mark.parametrize(
    ("options", "noted"),
    [("4", True), ("1", False), ("4 --set batch=2", False), ("4 --method rgf", False)],
)
def test_idle_workers_are_noted_and_the_method_is_left_alone(options, noted, monkeypatch):
    asked, minimize = {}, pgzoo.minimize

    def here(f, x0, workers, **arguments):
        asked.update(arguments)
        return minimize(f, x0, **arguments)

    monkeypatch.setattr(pgzoo, "minimize", here)
    said = cli(f"run --x0 0,0 --budget 3 --workers {options} model.py:loss").stderr
    if noted:
        assert "--set batch=4" in said
        assert "3 times the queries" in said
        assert asked["method"] == pgzoo.Auto()
    else:
        assert not said


@pytest.mark.parametrize("proxy", [{}, {"proxy": "http://127.0.0.1:2"}])
def test_a_proxy_is_passed_only_if_given(proxy, monkeypatch):
    class Model:
        def __init__(self, url, name, **options):
            raise ValueError({key: options[key] for key in options.keys() & {"proxy"}})

    monkeypatch.setattr(pgzoo, "UMBridge", Model)
    words = [f"--proxy={url}" for url in proxy.values()]
    assert cli("run --x0 0 --budget 1 http://127.0.0.1:1", *words).stderr == f"Error: {proxy}\n"


def test_exit_codes_are_fixed_and_documented():
    def code(name, success):
        return Exit.of(SimpleNamespace(status=pgzoo.Status[name], success=success))

    assert [code("BUDGET", True), code("FLAT", False), code("STALLED", False)] == [0, 1, 5]
    page = (Path(__file__).parents[2] / "docs" / "command-line.md").read_text("utf-8")
    listed = [str(int(code)) for code in Exit]
    assert re.findall(r"(?m)^\| (\d) \| [A-Z]", page) == listed
    assert re.findall(r"(?m)^ +(\d)  ", cli("run --help").stdout) == listed


@pytest.mark.parametrize(("windows", "path"), [(True, r"C:\sim\run"), (False, "C:simrun")])
def test_a_surrogate_keeps_its_backslashes_on_windows(windows, path, monkeypatch):
    monkeypatch.setattr(_words, "_WINDOWS", windows)
    assert _words.split(r'C:\sim\run "a b" #1') == [path, "a b", "#1"]


def test_one_pipe_serves_every_option():
    line = "run --x0 - --bounds - --scale - --budget 9 --json numpy:sum"
    done = CliRunner().invoke(main, line.split(), input=SHEET)
    assert min(json.loads(done.stdout)["x"]) >= 0
    assert done.stderr.startswith("Read standard input")
    assert done.stderr.count("\n") == 1


def test_report():
    result = pgzoo.minimize(loss, np.zeros(3), budget=50, checkpoint="fit.pgzoo", seed=0)
    done = cli("report fit.pgzoo --csv trace.csv --plot fit.png --save x.npy")
    assert repr(result.fun) in done.stdout
    trace = np.loadtxt("trace.csv", delimiter=",", skiprows=1)
    assert trace[[0, -1]].tolist() == [[1, 3], [50, result.fun]]
    assert cli("report fit.pgzoo --csv -").stdout == Path("trace.csv").read_text()
    assert Path("fit.png").read_bytes().startswith(b"\x89PNG")
    assert np.array_equal(np.load("x.npy"), result.x)
    wrong = ["absent", "model.py", "fit.pgzoo --csv ./fit.pgzoo", "fit.pgzoo --plot fit.doc"]
    assert [cli(f"report {line}").exit_code for line in wrong] == [4, 4, 2, 2]
    assert pgzoo.read_checkpoint("fit.pgzoo").fun == result.fun


def test_info_says_why_a_back_end_is_missing():
    Path("numba.py").write_text("raise ImportError('wrong numpy')")
    environment = {**os.environ, "PGZOO_BACKEND": "numba"}
    done = subprocess.run([*PGZOO, "info"], capture_output=True, text=True, env=environment)
    assert "missing: wrong numpy" in done.stdout
    assert (done.returncode, "PGZOO_BACKEND" in done.stderr) == (1, True)
    assert json.loads(cli("info --json").stdout)["active"] == pgzoo.kernels.active()


def test_bench_times_every_back_end():
    table = cli("bench -d 50 --seconds 0.01").stdout
    assert all(f"{name} sphere" in table for name in pgzoo.kernels.available())
    assert cli("bench -d 1000000000").exit_code == 2
