"""The tests of the theorems can fail: each is run on a method with one thing made wrong."""

import numpy as np
import pytest
import test_paper_algorithms as algorithms
import test_theorems as theorems

from pgzoo.methods.core.random_stream import RandomStream
from pgzoo.methods.paper import accelerated, estimators, pace, smoothness, survey


def scaled(owner, name, factor):
    original = getattr(owner, name)
    if isinstance(original, property):
        return owner, name, property(lambda self: factor * original.fget(self))
    return owner, name, lambda *arguments: factor * original(*arguments)


def drawing(change):
    """Draw the directions with `change(q, priors)` in place of `q` and `priors`."""
    original = RandomStream.basis
    return RandomStream, "basis", lambda self, kind, q, p=(): original(self, kind, *change(q, p))


def constant_theta(change):
    def wrong(self, d, size):
        self.theta = change(size / d)

    return pace.Constant, "__init__", wrong


def tilted_survey():
    original = survey.Surveyor._measure

    def wrong(self, basis):
        coordinates = yield from original(self, basis)
        return np.append(1.01 * coordinates[0], coordinates[1:])

    return survey.Surveyor, "_measure", wrong


def bounds(case):
    return lambda: theorems.test_mean_gaps_stay_under_every_bound(case)


def replay(name, **variant):
    return lambda: algorithms.check(name, **variant)


MUTANTS = {
    "one direction too many": (
        drawing(lambda q, priors: (q + 1, priors)),
        lambda: theorems.test_greedy_steps_have_the_expected_quality(0),
    ),
    "the second prior is dropped": (
        drawing(lambda q, priors: (q, priors[:1])),
        lambda: theorems.test_greedy_steps_have_the_expected_quality(2),
    ),
    "g2 has d / q for (d - 1) / q": (
        (estimators, "amplification", lambda d, k, q: d / q),
        lambda: theorems.test_estimates_have_the_stated_moments(1),
    ),
    "g2 is g1": (
        (estimators, "unbiased", lambda basis, coordinates: coordinates),
        lambda: theorems.test_estimates_have_the_stated_moments(0),
    ),
    "the first slope is 1% too large": (
        tilted_survey(),
        lambda: theorems.test_the_projection_is_the_best_estimate_in_its_subspace("signs", "plain"),
    ),
    "the history prior is shifted by a place": (
        drawing(lambda q, priors: (q, [np.roll(prior, 1) for prior in priors])),
        lambda: theorems.test_the_history_prior_obeys_its_lemma(theorems.problems.f2, 10),
    ),
    "the step is doubled": (
        scaled(smoothness.Smoothness, "constant", 0.5),
        lambda: theorems.test_the_history_prior_obeys_its_lemma(theorems.problems.f1, 10),
    ),
    "the step is a fifth too short": (
        scaled(smoothness.Smoothness, "constant", 1.25),
        lambda: theorems.test_one_step_on_a_round_bowl_gains_just_what_lemma_1_says(4),
    ),
    "the step is halved": (scaled(smoothness.Smoothness, "constant", 2), bounds("RGF, cautious")),
    "ARS's theta is not squared": (constant_theta(lambda share: share), bounds("ARS on f2")),
    "ARS has no momentum": (constant_theta(lambda share: 1e-12), bounds("ARS on f2")),
    "ARS's g2 is g1": (scaled(pace.Constant, "unbiased", 1 / 4), bounds("ARS, strongly convex")),
    "PARS's theta is ten times too large": (scaled(estimators, "theta", 10), bounds("PARS")),
    "the verified PARS has 1 for 2": (
        (pace.Verified, "SAFETY", 1.0),
        theorems.test_the_verified_pars_fails_as_often_as_c3_says,
    ),
    "the verified PARS has 2.5 for 2": (
        (pace.Verified, "SAFETY", 2.5),
        theorems.test_the_verified_pars_fails_as_often_as_c3_says,
    ),
    "D is clipped at 0.61": ((pace.FixedPoint, "CEILING", 0.61), replay("PARS")),
    "the norm is averaged over 9": ((pace.FixedPoint, "AVERAGED", 9), replay("PARS")),
    "ARS's g2 is 1% too long": (scaled(pace.Constant, "unbiased", 1.01), replay("ARS")),
    "theta is 1% too large": (scaled(estimators, "theta", 1.01), replay("HistoryPARS")),
    "there is no restart": (
        (accelerated.Accelerated, "_rose", lambda *arguments: False),
        replay("ARS", restart=True),
    ),
}


@pytest.mark.parametrize("fault", MUTANTS)
def test_the_fault_is_caught(fault, monkeypatch):
    patch, test = MUTANTS[fault]
    monkeypatch.setattr(*patch)
    with pytest.raises(AssertionError):
        test()
