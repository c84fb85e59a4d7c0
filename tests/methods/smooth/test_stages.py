"""The smooth engine's stages, one at a time."""

import copy
from dataclasses import replace

import numpy as np
import pytest
from auto_support import Bowl

import pgzoo
from pgzoo.methods.core import saved
from pgzoo.methods.numerics.back_off import BackOff
from pgzoo.methods.smooth.schedule import Stages
from pgzoo.methods.smooth.stages import quasi_newton
from pgzoo.methods.smooth.state import Stage


def test_no_stage_changes_the_state_that_it_is_given(monkeypatch):
    def checked(step):
        def check(stage, state):
            before = copy.deepcopy(saved.save(state))
            outcome = yield from step(stage, state)
            np.testing.assert_equal(saved.save(state), before)
            reached.add(type(stage))
            return outcome

        return check

    reached, stages = set(), set(Stage.__subclasses__())
    for stage in stages:
        monkeypatch.setattr(stage, "step", checked(stage.step))
    for d, guided in ((3, False), (18, False), (18, True)):
        bowl = Bowl(d)
        prior = pgzoo.Surrogate(lambda x, bowl=bowl: bowl(x - 0.1)) if guided else None
        pgzoo.minimize(bowl, bowl.x0, budget=150 * d, prior=prior, seed=0)
    pgzoo.minimize(pgzoo.Noisy(Bowl(3), 1e-4, seed=0), Bowl(3).x0, budget=400, seed=0)
    pgzoo.minimize(lambda x: np.abs(x - np.sin(range(18))).sum(), np.zeros(18), budget=3000, seed=0)
    pgzoo.minimize(lambda x: np.nan if x.max() > 1 else -x.sum(), np.zeros(18), budget=500, seed=0)
    slopes = pgzoo.Directional(lambda x, v: (x - 1) @ v)
    pgzoo.minimize(slopes, np.zeros(18), budget=30, prior=np.arange(18.0), seed=0)
    assert reached == stages


def test_a_band_s_gain_is_not_credited_to_a_diagonal_that_was_not_tried(monkeypatch):
    def resting(stages, state):
        stage = choose(stages, state)
        if stage is stages.quasi_newton:
            histories.append(stage.diagonal_tries.failures)
            stage.diagonal_tries = replace(BackOff(failures=7), pause=5)
        return stage

    def counted(*arguments):
        bands.extend(found := solvers(*arguments))
        return found

    choose, solvers, histories, bands = Stages.next, quasi_newton.banded_solvers, [], []
    monkeypatch.setattr(Stages, "next", resting)
    monkeypatch.setattr(quasi_newton, "banded_solvers", counted)
    centre = np.random.default_rng(0).standard_normal(40).cumsum()
    pgzoo.minimize(
        lambda x: np.sum(np.diff(x - centre, prepend=0, append=0) ** 2),
        np.zeros(40),
        budget=800,
        target=1e-8,
        seed=0,
    )
    assert bands and histories[2:] == pytest.approx([7] * len(histories[2:]))
