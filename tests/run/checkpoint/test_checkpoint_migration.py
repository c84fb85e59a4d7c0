"""Files of format 1 resume in format 2, and restart once at most."""

import shutil

import numpy as np
import pytest
from core_support import TESTS, Spy, rewrite, sphere
from data.checkpoint_samples import PROBLEMS

import pgzoo

SAMPLES = sorted((TESTS / "data" / "checkpoints" / "0.1.0").glob("*.pgzoo"))


@pytest.mark.parametrize("sample", SAMPLES, ids=lambda sample: sample.stem)
def test_only_the_default_method_restarts_and_only_once(sample, tmp_path):
    name, file = sample.stem.split("-")[0], shutil.copy(sample, tmp_path)
    twin = shutil.copy(sample, tmp_path / "twin")
    results = [PROBLEMS[name](lambda f: f, budget=n, checkpoint=file) for n in (75, 90, 120)]
    restarts = ["afresh" in result.message for result in results]
    assert restarts == [name in ("auto", "surrogate"), False, False]
    assert (tmp_path / sample.name).read_bytes()[8] == 2
    straight = PROBLEMS[name](lambda f: f, budget=120, checkpoint=twin)
    assert np.array_equal(results[-1].x, straight.x)
    assert results[-1].ledger.failed == straight.ledger.failed == ("killed" in sample.stem)


@pytest.mark.parametrize("x0", [np.logspace(-6, 3, 20), np.zeros(20), np.full(3, 1e-9)])
def test_a_run_that_restarted_in_other_units_keeps_them(x0, tmp_path):
    def run(budget):
        return pgzoo.minimize(f, x0, budget=budget, seed=0, checkpoint=tmp_path / "run")

    units = np.where(x0, x0, np.logspace(-6, 3, len(x0)))
    f = Spy(lambda x: sphere((x / units - np.linspace(3, 9, len(x0))) ** 2))
    run(60)
    rewrite(tmp_path / "run", lambda frames: frames[0]["state"].clear())
    assert ["afresh" in run(budget).message for budget in (80, 100, 120)] == [True, False, False]
