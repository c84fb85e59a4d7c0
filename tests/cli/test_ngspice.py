"""The two commands that open the guide to simulators, as they stand there, on the real ngspice."""

import json
import os
import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

from pgzoo.cli._main import main

ROOT = Path(__file__).parents[2]

pytestmark = pytest.mark.skipif(
    not (shutil.which("ngspice") or os.environ.get("PGZOO_REQUIRE_NGSPICE")),
    reason="needs ngspice on PATH",
)


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples" / "ngspice", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


def documented(sheet):
    guide = (ROOT / "docs" / "simulators.md").read_text("utf-8").replace("\\\n", "")
    words = shlex.split(re.search(f"pgzoo run (--variables {sheet}.*)", guide)[1])
    done = CliRunner().invoke(main, ["run", "--json", "--seed", "0", *words])
    assert done.exit_code == 0, done.output
    return json.loads(done.stdout)


def test_a_diode_is_fitted_within_its_errors():
    fit = documented("diode.csv")
    assert (fit["status"], fit["names"]) == ("converged", ["saturation", "emission", "resistance"])
    errors, truth = np.array(fit["standard_errors"]), np.array([2.5e-9, 1.75, 0.6])
    assert (np.abs(fit["x"] - truth) < 3 * errors).all() and (errors < 0.05 * truth).all()


def test_an_amplifier_meets_its_limits():
    design = documented("amplifier.csv")
    assert design["status"] == "converged" and design["trace"]["violations"][0] > 7
    assert design["fun"] == pytest.approx(0.624, abs=1e-3) and max(design["constraints"]) <= 1e-6
