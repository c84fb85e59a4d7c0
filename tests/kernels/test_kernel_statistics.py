"""The directions' distribution. Back ends draw the same ones, so the default stands for all."""

import math

import numpy as np
import pytest

from pgzoo.kernels import _random
from pgzoo.kernels._backends import draw

kinds = pytest.mark.parametrize("kind", ["sphere", "signs"])


def unit(vector):
    return vector / np.linalg.norm(vector)


def estimates(kind, gradient, q, priors, draws):
    """g1 and g2 of each draw."""
    d, pairs = len(gradient), []
    for counter in range(draws):
        basis = draw(kind, 11, counter, d, q, priors)
        weights = basis.coordinates(basis.directions(0, basis.size) @ gradient)
        scale = np.where(np.arange(basis.size) < basis.k, 1, (d - basis.k) / basis.q)
        pairs.append((basis.combine(weights), basis.combine(weights * scale)))
    return np.array(pairs).transpose(1, 0, 2)


def standard_errors(samples, expected):
    return (samples.mean(axis=0) - expected) / (samples.std(axis=0) / math.sqrt(len(samples)))


def gaussians(seed, counter, rows, d):
    out = np.empty((rows, d))
    _random.fill_gaussians(seed, counter, 0, out)
    return out * math.sqrt(2 * math.log(2))


def test_words_are_splitmix64():
    words = np.empty((2, 5), np.uint64)
    _random.fill_words(3, 4, 6, words)
    for stream, row in enumerate(words.tolist(), 6):
        state = _random.key_of(3, 4) + stream * _random.STREAM_STEP
        assert row == [_random._scramble(state + i * _random.WORD_STEP) for i in range(5)]
    # SplitMix64's well-known first output from the seed 0.
    assert _random._scramble(_random.WORD_STEP) == 0xE220A8397B1DCDAF


def test_gaussians_are_box_muller_of_the_words():
    words = np.empty((2, 50_000), "<u8")
    _random.fill_words(1, 2, 0, words)
    u, t = (words.view("<i4") | 1).astype(np.float32).astype(float) / 2**31
    radius = np.sign(u) * np.sqrt(-2 * np.log(np.abs(u)))
    expected = radius * [np.cos(t * np.pi / 2), np.sin(t * np.pi / 2)]
    assert np.all(np.abs(gaussians(1, 2, 2, 100_000) - expected) <= 1.5e-6 * np.abs(radius))


def test_gaussians_are_normal():
    values = np.sort(gaussians(0, 0, 4, 50_000).ravel())
    cdf = np.array([0.5 * math.erfc(-value / math.sqrt(2)) for value in values])
    kolmogorov = np.abs(cdf - np.arange(len(cdf)) / len(cdf)).max() * math.sqrt(len(cdf))
    assert kolmogorov < 1.95
    assert abs(standard_errors(values**4, 3)) < 4


@kinds
def test_rows_columns_seeds_and_counters_are_uncorrelated(kind):
    d = 20_000
    keys = [(0, 0), (0, 1), (1, 0), (1, 1), (2**63, 0), (0, 2**32)]
    rows = np.vstack([draw(kind, *key, d + 2, 4).directions(0, 4) for key in keys])
    rows = np.vstack([rows[:, lag : lag + d] for lag in range(3)])
    for sample in (rows, np.abs(rows))[: 2 if kind == "sphere" else 1]:
        assert np.abs(np.corrcoef(sample) - np.eye(len(rows))).max() < 4.8 / math.sqrt(d)
    assert np.abs(rows.sum(axis=1)).max() < 4.5


@kinds
@pytest.mark.parametrize("shape", ["dense", "one entry", "constant"])
@pytest.mark.parametrize("with_prior", [False, True])
def test_quality_matches_the_paper(kind, shape, with_prior):
    """The mean squared cosine is q/d, and with a prior of quality D it is D + q/(d-1) (1-D)."""
    d, q, random = 100, 10, np.random.default_rng(0)
    gradient = {"dense": random.standard_normal(d), "one entry": np.eye(d)[3]}.get(
        shape, np.ones(d)
    )
    gradient = unit(gradient)
    priors = [unit(gradient + 2 * unit(random.standard_normal(d)))] if with_prior else []
    known = sum((prior @ gradient) ** 2 for prior in priors)
    quality = estimates(kind, gradient, q, priors, 3000)[0] @ gradient
    expected = known + q / (d - len(priors)) * (1 - known)
    assert abs(quality.mean() - expected) < 4 * quality.std() / math.sqrt(3000) + 0.002 * expected


@kinds
@pytest.mark.parametrize(("d", "q", "k"), [(4, 2, 0), (30, 5, 0), (100, 10, 1), (100, 10, 3)])
def test_g2_shows_no_bias_and_has_the_stated_second_moment(kind, d, q, k):
    gradient, *priors = np.random.default_rng(1).standard_normal((k + 1, d))
    g1, g2 = estimates(kind, gradient, q, priors, 3000)
    assert np.abs(standard_errors(g2, gradient)).max() < 4.5
    assert np.abs(standard_errors(g1, gradient)).max() > 10
    known = np.sum((draw(kind, 0, 0, d, 0, priors).directions(0, k) @ gradient) ** 2)
    expected = known + (d - k) / q * (gradient @ gradient - known)
    assert abs(standard_errors(np.sum(g2**2, axis=1), expected)) < 4


def test_signs_bias_g2_by_one_over_d_with_a_concentrated_prior():
    """The prior (1, 1, 0, ...) and the gradient (1, -1, 0, ...).

    Half of the rows are perpendicular to the prior, with a squared cosine of 2/d to the gradient,
    and the rest are perpendicular to the gradient. So g2 is short by a factor of (d - 1)/d.
    """
    for d, q in [(5, 1), (20, 1)]:
        prior, gradient = np.zeros((2, d))
        prior[:2], gradient[:2] = (1, 1), unit(np.array([1.0, -1.0]))
        along = estimates("signs", gradient, q, [prior], 6000)[1] @ gradient
        assert abs(standard_errors(along, 1 - 1 / d)) < 4
