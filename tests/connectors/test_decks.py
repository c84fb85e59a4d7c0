"""Templates, side files and output files, with real programs in folders of their own."""

import os
import re
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from process_support import sh

import pgzoo
from pgzoo.connectors import _deck
from pgzoo.connectors._template import Template

FUZZ = settings(max_examples=300, deadline=None, derandomize=True, database=None)
COLUMNS = """{
    a = substr($0, 1, 10); b = substr($0, 11, 10)
    printf "%.17g\\n", (a - 1 / 3) ^ 2 + (b - 20 / 7) ^ 2
}"""


@pytest.fixture(autouse=True)
def _folders(tmp_path, monkeypatch):
    for name in ("case", "scratch"):
        (tmp_path / name).mkdir()
    monkeypatch.chdir(tmp_path / "case")
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "scratch"))


def write(**files):
    for name, text in files.items():
        path = Path(name.replace("__", "/").replace("_", "."))
        path.parent.mkdir(exist_ok=True)
        path.write_text(text)


def filled(text, **values):
    template = Template("deck", text if isinstance(text, bytes) else text.encode())
    content = template.filled(template.places(list(values)), list(values.values()))
    return content if isinstance(text, bytes) else content.decode()


@pytest.mark.parametrize(
    ("text", "result"),
    [
        ("{{a}} {{ a }} {{a:10.4f}}|{{a:<8.1e}}|", "0.1 0.1     0.1000|1.0e-01 |"),
        ("k: {{k}}\nbig: {{big}}", "k: 1.0e-05\nbig: -1.0e+22"),
        ("{{k:g}} {{k:+.0f}} {{k:>24}}", "1e-05 +0 " + "1.0e-05".rjust(24)),
        ("R1 1 0 {2*r} {{{a}}} {a} ${a}", "R1 1 0 {2*r} {0.1} {a} ${a}"),
        ('{"p":{"a":{{a}}}} {{1,2},{3,4}} {{5}} {{}} {{"x": 1}}', None),
        ("{{%C}} {{wing span:.2f}} {{t:0}} \\1 %s", "2.0 3.00 4.0 \\1 %s"),
    ],
)
def test_places_are_filled_and_other_braces_survive(text, result):
    odd = {"%C": 2.0, "wing span": 3.0, "t:0": 4.0}
    assert filled(text, a=0.1, k=1e-5, big=-1e22, **odd) == (result or text.replace("{{a}}", "0.1"))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "cp1252", "utf-16"])
def test_the_encoding_and_the_line_ends_are_kept(encoding):
    text = "* 5 \u00b5F\r\nC {{gr\u00f6\u00dfe}}\r\n"
    values = {"gr\u00f6\u00dfe": 1.5}
    result = filled(text.encode(encoding), **values)
    assert result == "* 5 \u00b5F\r\nC 1.5\r\n".encode(encoding)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("\n\n{{spam}}", "deck, line 3: {{spam}} names 'spam'.*did you mean 'span'"),
        ("{{span.__class__}}", "no variable"),
        ("{{span[0]:.2f}}", "no variable"),
        ("{{span:d}}", "no format"),
        ("{{span:99999999f}}", "no format"),
        ("{{span:10}}", "State the digits"),
        ("{{span:6.4f}}", "cannot hold 12.0000, which is wider than 6"),
    ],
)
def test_a_wrong_place_costs_no_call(text, cause):
    write(deck=text)
    command = pgzoo.Command(["touch", os.path.abspath("called")], templates=["deck"])
    with pytest.raises(ValueError, match=cause):
        pgzoo.minimize(command, {"span": 12}, budget=5)
    assert os.listdir() == ["deck"]


@FUZZ
@given(st.binary() | st.text("{}{}ab:.1 0fe<\n\u00e9!").map(str.encode), st.floats(-1e9, 1e9))
def test_any_template_is_filled_or_refused_with_its_line(raw, value):
    try:
        result = filled(raw, a=value)
    except ValueError as error:
        assert str(error).startswith("deck, line ")
    else:
        assert (result == raw) == (not re.search(rb"\{\{ *a *(:[^{}\n]*)?\}\}", raw))


@FUZZ
@given(st.floats(allow_nan=False, allow_infinity=False), st.text("{} :\n1"), st.text("{} :\n1"))
def test_a_number_loses_no_bit_among_any_braces(value, before, after):
    text = filled(before + "{{a}}" + after, a=value)
    number = text.removeprefix(before).removesuffix(after)
    assert float(number) == value and "." in number


def test_fixed_columns():
    write(deck="{{a:10.6f}}{{b:10.6f}}\n")
    command = pgzoo.Command(["awk", COLUMNS, "deck"], templates=["deck"])
    result = pgzoo.minimize(command, {"a": 1, "b": 1}, budget=200, seed=0, log="log.csv")
    assert result.x == {"a": 0.333333, "b": 2.857143} and command(result.x) == result.fun
    points = np.loadtxt("log.csv", delimiter=",", skiprows=1, usecols=(1, 2))
    assert np.array_equal(points, points.round(6)) and len(np.unique(points[:20], axis=0)) == 20
    with pytest.raises(pgzoo.OracleError, match=r"cannot hold 1000\.000000"):
        command({"a": 1000, "b": 1})


@pytest.mark.parametrize("form", [".3f", ".3e"])
@pytest.mark.parametrize("scale", [None, "log"])
def test_a_fit_in_few_digits_stays_on_them_and_inside_the_bounds(form, scale):
    write(deck=f"{{{{a:{form}}}}} {{{{b:{form}}}}}\n")
    program = '{ printf "%.17g %.17g\\n", log($1 / 0.0234), $2 / 77.77 - 1 }'
    command = pgzoo.Command(["awk", program], templates=["deck"], stdin=True, outputs="RES")
    bounds = {"a": (1e-6, 9), "b": (1e-3, 50.0999)}
    fit = pgzoo.least_squares(
        command, {"a": 1, "b": 0.02}, bounds=bounds, scale=scale, budget=100, seed=0
    )
    a, b = {".3f": (0.023, 50.099), ".3e": (0.0234, 50.09)}[form]
    assert fit.x == {"a": pytest.approx(a, rel=0.01), "b": b}
    assert float(format(fit.x["a"], form)) == fit.x["a"]


def test_side_files_and_an_old_result():
    write(
        lib__centre_txt="2",
        out_txt="0.2",
        model_awk='{ getline c < "lib/centre.txt" }\n'
        '$1 <= 1.5 { printf "%.17g\\n", 1 + ($1 - c) ^ 2 > "out.txt" }',
        deck="{{x}}\n",
    )
    argv = ["awk", "-f", "model.awk", "{input}"]
    command = pgzoo.Command(argv, templates=["deck"], include=["."], output_file="out.txt")
    with ThreadPoolExecutor(2) as pool:
        result = pgzoo.minimize(
            command, {"x": 0}, budget=120, on_error="skip", seed=0, workers=pool
        )
    assert (result.x["x"], result.fun) == pytest.approx((1.5, 1.25), abs=1e-4)
    assert result.ledger.failed > _deck.KEPT and "wrote no out.txt" in result.message
    assert Path("out.txt").read_text() == "0.2"
    assert len(os.listdir(tempfile.gettempdir())) == _deck.KEPT
    assert os.path.isdir(re.search(r"such as (\S+)", result.message)[1])


def test_neither_nomads_old_file_nor_another_call_comes_with_an_included_folder(monkeypatch):
    write(deck="{{x}}", deck_output="0.2")
    monkeypatch.setattr(tempfile, "tempdir", os.getcwd())
    with pytest.raises(pgzoo.OracleError, match="printed no value"):
        pgzoo.Command(["true"], templates=["deck"], include=["."])({"x": 1})
    assert pgzoo.Command(sh("ls | wc -l"), templates=["deck"], include=["."])({"x": 1}) == 1


def test_a_repeated_label_and_a_quiet_failure():
    write(
        deck_awk="""BEGIN {
            for (i = 0; i <= 3; i++) {
                printf "sweep %d: drag = %.17g\\n", i, (5 + ({{x}} - 2) ^ 2) * i / 3
                if ({{x}} < 1) exit
            }
            print "Normal termination"
        }"""
    )
    options = {"templates": ["deck.awk"], "outputs": "OBJ:drag", "require": "Normal termination"}
    command = pgzoo.Command(["awk", "-f", "deck.awk"], **options)
    result = pgzoo.minimize(command, {"x": 6}, budget=60, on_error="skip", seed=0)
    assert (result.x["x"], result.fun) == pytest.approx((2, 5), abs=1e-5)
    with pytest.raises(pgzoo.OracleError, match="without printing 'Normal termination'") as caught:
        pgzoo.Command(["awk", "-f", "deck.awk"], **options)({"x": 0.5})
    kept = Path(re.search(r"kept as (\S+)", str(caught.value))[1])
    assert "(0.5 - 2)" in (kept / "deck.awk").read_text()
    assert (kept / "stdout.txt").read_text() == "sweep 0: drag = 0\n"


def test_paths_mean_in_the_call_what_they_meant_outside():
    write(
        run_sh="#!/bin/sh\necho {{a}}",
        sim_sh='#!/bin/sh\ncat "${1#--in=}"',
        system__control="{{a}}",
        system__mesh="7",
        table="9",
    )
    for name in ("run.sh", "sim.sh"):
        os.chmod(name, 0o755)
    here, control = Path.cwd(), "system/control"
    for argv, options, value in [
        (["./run.sh"], {"templates": "run.sh"}, 3),
        (["./sim.sh", control], {"templates": [control]}, 3),
        (["sh", "sim.sh", f"--in={here / control}"], {"templates": [here / control]}, 3),
        (["cat", "control"], {"templates": [here / control]}, 3),
        (["cat", control], {"templates": [here / control], "include": [here / "system"]}, 3),
        (["cat", "control"], {"templates": ["control"], "cwd": "system"}, 3),
        (sh("cat system/mesh; echo 0 > system/mesh"), {"include": ["system/mesh"]}, 7),
        (sh('cp "$1" "$PWD/a/b"'), {"output_file": "a/b"}, 3),
    ]:
        assert pgzoo.Command(argv, **options)({"a": 3}) == value
    assert [Path(name).read_text() for name in (control, "system/mesh")] == ["{{a}}", "7"]
    assert os.listdir(tempfile.gettempdir()) == []
    with pytest.raises(pgzoo.OracleError, match="table is not in the call's folder"):
        pgzoo.Command(["cat", "table"], templates=[control])({"a": 3})


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"templates": ["absent"]}, "template absent does not exist"),
        ({"include": ["absent"]}, "side file absent does not exist"),
        ({"templates": ["."]}, "must be a file"),
        ({"templates": ["deck", "./deck"]}, "two files"),
        ({"templates": ["deck"], "output_file": "deck"}, "both a template"),
        ({"output_file": "../out"}, "call's own folder"),
        ({"output_file": "/out"}, "call's own folder"),
        ({"template": "deck"}, "did you mean 'templates'"),
        ({"templates": ["deck"]}, "needs the variables' names"),
        ({"outputs": "RES"}, "for least_squares"),
    ],
)
def test_refusals(options, cause):
    write(deck="{{a}}")
    with pytest.raises((ValueError, TypeError), match=cause):
        pgzoo.minimize(pgzoo.Command(["true"], **options), [1.0], budget=1)


def test_a_variable_without_a_place_draws_a_warning():
    write(deck="{{a}}")
    command = pgzoo.Command(["cat", "deck"], templates=["deck"])
    with pytest.warns(UserWarning, match="no template has a place for the variable 'b'"):
        assert pgzoo.minimize(command, {"a": 1, "b": 2}, budget=1).fun == 1
