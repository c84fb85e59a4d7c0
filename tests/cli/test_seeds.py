"""`{seed}`, from Python and on the command line."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

import pgzoo
from pgzoo.cli._main import main

# It refuses a seed that a 32-bit generator would, and has braces of its own round the word.
FUSSY = """{
    if (seed !~ /^[0-9]+$/ || seed < 1 || seed > 2147483647) exit 1
    if (0) {seed}
    srand(seed); printf "%.17g\\n", 2 + ($1 - 1) ^ 2 + rand() - 0.5
}"""


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def cli(line, *words):
    return CliRunner().invoke(main, [*line.split(), *words], catch_exceptions=False)


def test_only_stochastic_fills_the_seed():
    script = 'seed=5; case "$0" in *seed*) echo -1;; *) echo $(( ${seed} + ${0#x} ));; esac'
    command = pgzoo.Command(["sh", "-c", script, "x{seed}"])
    assert command([0]) == -1
    assert command._sampled().values(np.zeros((2, 1)), np.array([70, 1])).tolist() == [75, 6]
    with pytest.warns(UserWarning, match="has no {seed}"):
        pgzoo.Stochastic(pgzoo.Command(["true"]))


def test_a_deck_with_seeds():
    Path("deck").write_text("{{a:.3f}}\n")
    argv = ["awk", "-v", "seed={seed}", FUSSY.replace("{seed}", "{}"), "deck"]
    noisy = pgzoo.Stochastic(pgzoo.Command(argv, templates=["deck"]))
    result = pgzoo.minimize(noisy, {"a": 3}, budget=80, seed=0)
    assert result.x["a"] == round(result.x["a"], 3) == pytest.approx(1, abs=0.2)
    assert list(result.lowest[0]) == ["a"]


def test_a_programs_seeds():
    line = "run --x0 3 --budget 150 --seed 0 --log log.csv --checkpoint run.pgzoo --json --"
    found = json.loads(cli(line, "awk", "-v", "seed={seed}", FUSSY).stdout)
    assert found["ledger"]["failed"] == 0 and found["x"] == pytest.approx([1], abs=0.1)
    assert 0 < found["fun_error"] < 1 and abs(found["fun"] - 2) < 4 * found["fun_error"]
    with open("log.csv", newline="") as file:
        seeds = [int(row["seed"]) for row in csv.DictReader(file)]
    assert 10 < len(set(seeds)) < len(seeds) == found["nfev"]
    assert f"\nits error   {found['fun_error']:.2g} " in cli("report run.pgzoo").stdout


def test_elsewhere_in_an_argument_it_is_the_programs_own():
    done = cli("run --x0 3 --budget 1 --", "awk", "-v", "seed=7", FUSSY)
    assert done.exit_code == 0 and "its error" not in done.stdout


@pytest.mark.parametrize(
    "words",
    [
        ["--keep-alive", "cat", "{seed}"],
        ["--outputs", "RES", "cat", "{seed}"],
        ["--surrogate", "cat {seed}", "cat"],
    ],
)
def test_where_no_seed_can_be_given(words):
    done = cli("run --x0 3 --budget 5", *words)
    assert done.exit_code == 2 and "{seed}" in done.stderr
