"""The paper's methods are baselines: given the recorded answers, they make the recorded queries."""

import runpy

import numpy as np
import pytest
from core_support import TESTS

SCRIPT = runpy.run_path(str(TESTS / "data" / "paper_recordings.py"))


@pytest.mark.parametrize("run", SCRIPT["RUNS"])
def test_the_queries_are_those_of_the_first_release(run):
    with np.load(SCRIPT["FILE"]) as file:
        recorded, arithmetic = file[run], file["arithmetic"]
    replayed = SCRIPT["record"](run, recorded[:, -1])
    if np.array_equal(arithmetic, SCRIPT["arithmetic"]()):
        np.testing.assert_array_equal(replayed, recorded)
    else:
        np.testing.assert_allclose(replayed, recorded, rtol=0, atol=1e-5)
