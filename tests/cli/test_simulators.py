"""From a sheet and a deck to a named result, on the command line."""

import csv
import json
import re
import shlex
import sys
import tempfile
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from matplotlib.figure import Figure

import pgzoo
from pgzoo.cli._data import read_data
from pgzoo.cli._main import main

SHEET = "name,start,min,max,scale\nspan,3,2,10,\nk,0.001,1e-9,1,log\n"
DECK = 'BEGIN { printf "drag = %.17g\\n", ({{span}} - 1) ^ 2 + log({{k}} / 1e-5) ^ 2 }'
WING = "--variables wing.csv --template wing.awk --outputs OBJ:drag"
DECAY = 'BEGIN { for (i = 0; i <= 20; i++) printf "%.17g %.17g\\n", i / 5, exp({{k}} * -i / 5) }'
MODEL = """
import numpy as np
import pgzoo

def drag(x): return (x["span"] - 1) ** 2 + np.log(x["k"] / 1e-5) ** 2
def by_position(x): return drag({"span": x[0], "k": x[1]})
def line(x): return x["a"] + x["b"] * np.arange(8.0)
disc = pgzoo.Constrained(lambda x: (x["a"] + x["b"], x["a"] ** 2 + x["b"] ** 2 - 2))
many = pgzoo.Function(drag, batched=True)
"""
NAN = np.nan


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path.copy())
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    files = {"wing.csv": SHEET, "wing.awk": DECK, "model.py": MODEL, "decay.awk": DECAY}
    files |= {"k.csv": "name,start\nk,2\n", "line.csv": "name,start\na,0\nb,0\n"}
    for name, text in files.items():
        Path(name).write_text(text)


def cli(line):
    return CliRunner().invoke(main, shlex.split(line), catch_exceptions=False)


def run(line):
    done = cli(f"run --json --seed 0 --budget 100 {line}")
    assert done.exit_code == 0, done.output
    return json.loads(done.stdout) | {"notes": done.stderr}


def test_a_sheet_and_a_deck_give_a_named_result_and_a_log():
    line = f"{WING} --log log.csv --checkpoint run.pgzoo --save best.txt"
    run(f"{line} --budget 9 -- awk -f wing.awk")
    found = run(f"{line} -- awk -f wing.awk")
    assert found["names"] == ["span", "k"] and found["x"] == pytest.approx([2, 1e-5], rel=1e-5)
    assert found["x"] == np.loadtxt("best.txt").tolist() == run(f"{WING} -- awk -f wing.awk")["x"]
    with open("log.csv", newline="") as file:
        rows = list(csv.DictReader(file))
    assert list(rows[0])[:4] == ["query", "span", "k", "drag"] and len(rows) == found["nfev"]
    assert "\nspan      2\n" in cli("report run.pgzoo").stdout

    Path("wing.awk").write_text(DECK.replace("- 1)", "- 4)"))
    assert "differs in tag" in cli(f"run --budget 200 {line} -- awk -f wing.awk").stderr


def test_a_function_gets_dicts_from_variables_and_arrays_from_x0():
    found = run("--variables wing.csv model.py:drag")
    assert run("--variables wing.csv model.py:many")["x"] == found["x"]
    plain = run("--x0 wing.csv --bounds wing.csv --scale 1,log --log log.csv model.py:by_position")
    assert plain["x"] == found["x"] and "names" not in plain
    assert Path("log.csv").read_text().startswith("query,span,k,value,")


@pytest.mark.parametrize(
    "sheet",
    [
        "Parameter;Scale;Start;Min;Max\nspan;linear;3;2;10\nk;LOG;0,001;1e-9;1\n",
        "name span k\nstart 3 0.001\nmin 2 1e-9\nmax 10 1\nscale 1 log\n",
        '{"span": {"start": 3, "bounds": [2, 10]}, "k": {"start": 1e-3, "bounds": [1e-9, 1], '
        '"scale": "log"}}',
    ],
)
def test_other_layouts_of_the_variables(sheet):
    Path("other").write_text(sheet)
    found, usual = (run(f"--variables {name} model.py:drag") for name in ("other", "wing.csv"))
    assert (found["x"], found["nfev"]) == (usual["x"], usual["nfev"])


def test_scale_log_serves_all_variables():
    found = run("--x0 3,0.001 --scale log model.py:by_position")
    model = {}
    exec(MODEL, model)
    direct = pgzoo.minimize(model["by_position"], [3, 0.001], scale="log", budget=100, seed=0)
    assert found["x"] == direct.x.tolist() == pytest.approx([1, 1e-5], rel=1e-4)


def test_the_objective_is_not_first():
    program = """-- awk '{ print 1 - $1, ($1 - 2) ^ 2 }'"""
    assert run(f"--x0 0 --budget 5 {program}")["notes"].count("--outputs") == 1
    found = run(f"--x0 0 --outputs '- OBJ' {program}")
    assert found["x"] == pytest.approx([2], abs=1e-3) and not found["notes"]


@pytest.mark.parametrize("word", ["PB", "EB"])
def test_constraints_among_the_outputs_make_a_constrained_run(word):
    program = """awk '{ printf "1 %.17g %.17g\\n", $1^2 + $2^2 - 1, ($1 - 2)^2 + ($2 - 1)^2 }'"""
    found = run(f"--x0 2,2 --outputs 'CNT_EVAL {word} OBJ' --log log.csv -- {program}")
    assert found["fun"] == pytest.approx(1.52786, abs=1e-4)
    assert found["constraints"][0] <= {"PB": 1e-6, "EB": 0}[word]
    assert Path("log.csv").read_text().startswith("query,x[0],x[1],value,c[0],time")


def test_a_constrained_function_with_names_and_a_coarse_model():
    line = "--variables line.csv --surrogate model.py:disc model.py:disc"
    assert run(line)["x"] == pytest.approx([-1, -1], abs=1e-3)


def test_the_plot_names_the_variables():
    run("--variables wing.csv --checkpoint run.pgzoo model.py:drag")
    assert cli("report run.pgzoo --plot run.png").exit_code == 0
    figure = pgzoo.plot.summary(pgzoo.read_checkpoint("run.pgzoo"), figure=Figure())
    (panel,) = (ax for ax in figure.axes if ax.get_title() == "Variables")
    assert [label.get_text() for label in panel.get_yticklabels()] == ["span", "k"]
    start, best = (panel.lines[i].get_xdata()[0] for i in (-2, -1))
    assert (start, best) == pytest.approx((6 / 9, 4 / 9), abs=1e-4)  # in decades, between bounds


def test_other_times_than_the_data():
    t = 4 * (np.arange(21) / 20) ** 2
    np.savetxt("data.txt", np.c_[t, np.exp(-0.8 * t)])
    line = "--variables k.csv --template decay.awk --outputs RES --data data.txt"
    found = run(f"{line} -- awk -f decay.awk")
    assert found["x"] == pytest.approx([0.802], abs=5e-4)
    assert found["notes"].count("interpolated linearly") == 1

    t = np.arange(21) / 5
    np.savetxt("data.txt", np.c_[t, np.exp(-0.8 * t)])
    assert "interpolated" not in run(f"{line} -- awk -f decay.awk")["notes"]
    np.savetxt("data.txt", np.c_[2 * t, np.exp(-0.8 * t)])
    done = cli(f"run --budget 9 {line} -- awk -f decay.awk")
    assert done.exit_code == 3 and "does not cover the data's, from 0 to 8" in done.stderr


def test_the_errors_and_gaps_of_a_sheet():
    Path("data.csv").write_text(
        "t,y,sigma\n0,1.1,0.5\n1,2.9,0.5\n2,5.2,1\n3,6.8,1\n4,9.3,2\n5,,\n6,,1\n7,NaN,\n"
    )
    found = run("--variables line.csv --data data.csv model.py:line")
    assert found["x"] == pytest.approx([1.0397, 1.9668], abs=1e-4)
    assert found["standard_errors"] == pytest.approx([0.4269, 0.2982], abs=1e-4)

    Path("data.csv").write_text("y\n1.1\n2.9\nNaN\n6.8\n9.3\n-\n13.1\n14.8\n")
    report = cli("run --budget 50 --variables line.csv --data data.csv model.py:line").stdout
    assert "degrees of freedom     4" in report and re.search(r"\na +1.02\d+ +0.1561", report)


def test_named_data_are_matched_by_name():
    Path("data.csv").write_text("name,value\nlift,5\ndrag,3\n")
    program = """-- awk '{ printf "drag = %.17g, lift = %.17g\\n", $1, $2 }'"""
    found = run(f"--x0 1,1 --outputs 'RES:drag RES:lift' --data data.csv {program}")
    assert found["x"] == pytest.approx([3, 5])


def test_a_surrogate_has_its_own_template_and_outputs():
    t = np.arange(21) / 5
    np.savetxt("data.txt", np.c_[t, np.exp(-0.8 * t)])
    coarse = DECAY.replace("i++", "i += 2").replace('"%.17g %', '"1 %.17g %')
    Path("coarse.awk").write_text(coarse)
    line = "--variables k.csv --template decay.awk --data data.txt --target 1e-8"
    surrogate = '''--surrogate "--template coarse.awk --outputs '- RES' -- awk -f coarse.awk"'''
    guided, alone = (run(f"{line} {own} -- awk -f decay.awk") for own in (surrogate, ""))
    assert guided["nfev"] < alone["nfev"] and guided["ledger"]["surrogate"]

    Path("rough.awk").write_text(DECK.replace("drag", "cd"))
    surrogate = "--surrogate '--template rough.awk --outputs OBJ:cd awk -f rough.awk'"
    guided = run(f"{WING} --budget 15 {surrogate} -- awk -f wing.awk")
    assert guided["fun"] == pytest.approx(1, abs=1e-3) and guided["ledger"]["surrogate"]


@pytest.mark.parametrize(
    ("text", "abscissa", "values", "errors"),
    [
        ("5\n6\n", None, [5, 6], None),
        ("5 6 7 8\n", None, [5, 6, 7, 8], None),
        ("0,5\n1,6\n", [0, 1], [5, 6], None),
        ("0 5 .1\n1 nan nan\n", [0, 1], [5, NAN], [0.1, NAN]),
        ("0,5.5\n1,\n2,7\n3,\n", [0, 1, 2, 3], [5.5, NAN, 7, NAN], None),
        ("t,y\n0,\n1,6\n2,\n", [0, 1, 2], [NAN, 6, NAN], None),
        ("Run 7\nZeit;U;Fehler\ns;V;V\n0;5,5;0,1\n1;6;0,2\n", [0, 1], [5.5, 6], [0.1, 0.2]),
        ("std dev,voltage,time\n.1,5,0\n.2,6,1\n", [0, 1], [5, 6], [0.1, 0.2]),
        (",t,c,remark\n0,2,5,\n1,4,6,late\n", [2, 4], [5, 6], None),
        ("t,x\n1,5\n2,6\n", [1, 2], [5, 6], None),
        ("t,v(a),v(b)\n0,1,5\n1,2,6\n", [0, 1], [5, 6], None),
        ("t 0 1 2 3\ny 5 6 7 8\n", [0, 1, 2, 3], [5, 6, 7, 8], None),
        ('{"t": [0, 1], "y": [5, null]}', [0, 1], [5, NAN], None),
        ('[{"t": 0, "y": 5, "error": 1}, {"t": 1}]', [0, 1], [5, NAN], [1, NAN]),
    ],
)
def test_data(text, abscissa, values, errors):
    Path("data").write_text(text)
    data = read_data("data", None, "v(b)")
    np.testing.assert_equal((data.abscissa, data.values, data.errors), (abscissa, values, errors))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("t,a,b\n0,1,5\n1,2,6\n", "do not show which is which"),
        ("t,y,weight\n0,1,5\n1,2,6\n", "standard deviations"),
        ("t,y,sigma\n0,1,1\n1,2,0\n", "line 3 needs a positive error"),
        ("t,y\n0,1\n,2\n", "line 3 needs a finite abscissa"),
        ("t,y\n0,1\n1,2x\n", "line 3: '2x' is not a number"),
        ("0 1\n1\n2 3\n", "line 2"),
    ],
)
def test_doubtful_data_are_refused(text, cause):
    Path("data").write_text(text)
    with pytest.raises(ValueError, match=cause):
        read_data("data", None)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("", "Missing option '--x0' or '--variables'"),
        ("--x0 1 --variables k.csv", "not both"),
        ("--x0 1,2 --template wing.awk", "needs the variables' names"),
        ("--variables k.csv --template wing.awk", "names 'span', which is no variable"),
        ("--variables twice.csv", "2 variables are named 'a'"),
        ("--x0 1 --data k.csv --outputs OBJ", "--data is for a fit"),
        ("--x0 1 --outputs RES --maximize", "leave --maximize out"),
        (f"{WING} --log wing.csv", "is not a log"),
        (f"{WING} --save wing.csv", "would overwrite"),
        (f"{WING} --save wing.awk", "would overwrite"),
        (f"{WING} --save same --log same", "would overwrite"),
        (f"{WING} --keep-alive", "--template is for a program."),
        (f"{WING} --surrogate '--budget 5 true'", "--surrogate: No such option"),
    ],
)
def test_a_wrong_line_costs_no_query(line, cause):
    Path("twice.csv").write_text("name,start\na,1\na,2\n")
    done = cli(f"run --budget 5 {line} -- touch {Path.cwd()}/called")
    assert done.exit_code == 2 and cause in done.stderr
    assert not Path("called").exists() and Path("wing.csv").read_text() == SHEET
