"""What a basis promises, on every back end and every instruction set of this machine."""

import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from pgzoo import kernels
from pgzoo.kernels._backends import draw

ENGINES = [name for name in kernels.available() if name != "c"]
if "c" in kernels.available():
    from pgzoo.kernels import _c

    ENGINES += [f"c-{variant}" for variant in _c.VARIANTS]

# (d, q, priors): round the widths of vectors, words, tiles and blocks, and up to q + k = d.
SHAPES = [
    (1, 1, 0), (1, 1, 1), (1, 0, 0), (2, 1, 1), (3, 9, 1), (7, 3, 2), (12, 11, 1), (31, 4, 0),
    (32, 5, 1), (33, 0, 2), (63, 6, 3), (64, 64, 0), (65, 46, 1), (101, 99, 2), (256, 10, 1),
    (511, 7, 0), (513, 37, 6), (2049, 1, 1), (4099, 20, 1), (16_391, 3, 0), (40_009, 11, 2),
]  # fmt: skip

shapes = pytest.mark.parametrize(("d", "q", "k"), SHAPES)
kinds = pytest.mark.parametrize("kind", ["sphere", "signs"])


@pytest.fixture(params=ENGINES, autouse=True)
def engine(request):
    backend, _, variant = request.param.partition("-")
    with ExitStack() as stack:
        stack.enter_context(kernels.use(backend))
        if variant:
            stack.enter_context(_c.forced(variant))
        yield request.param


def normal(*shape, seed=0):
    return np.random.default_rng([seed, *shape]).standard_normal(shape)


def rows_of(basis):
    return basis.directions(0, basis.size)


def gram_schmidt(rows):
    """By Householder QR, which shares nothing with the kernels."""
    if not len(rows):
        return rows
    q, r = np.linalg.qr(rows.T)
    return (q * np.sign(r.diagonal())).T


def assert_orthonormal(rows):
    # In the widest floats, so that the check's own rounding does not count.
    wide = rows.astype(np.longdouble)
    assert np.abs(wide @ wide.T - np.eye(len(rows))).max(initial=0) < 1e-12


@shapes
def test_sphere_is_the_qr_of_the_priors_and_the_gaussians(d, q, k):
    from pgzoo.kernels._random import fill_gaussians

    priors = normal(k, d)
    basis = draw("sphere", 5, 7, d, q, list(priors))
    assert (basis.k, basis.q, basis.size) == (k, min(q, d - k), min(k + q, d))
    assert basis.kept == tuple(range(k))
    gaussians = np.empty((basis.q, d))
    if basis.q:
        fill_gaussians(5, 7, 0, gaussians)
    assert_allclose(
        rows_of(basis), gram_schmidt(np.vstack([priors, gaussians])), atol=1e-11, rtol=0
    )
    assert_orthonormal(rows_of(basis))


@shapes
def test_signs_follow_orthonormal_priors(d, q, k):
    priors = normal(k, d)
    basis = draw("signs", 5, 7, d, q, list(priors))
    rows = rows_of(basis)
    assert rows.shape == (min(k + q, d), d)
    assert_allclose(rows[:k], gram_schmidt(priors), atol=1e-13, rtol=0)
    assert np.all(np.abs(rows[k:]) == 1 / np.sqrt(d))


@kinds
@shapes
def test_coordinates_and_combine_use_the_gram_schmidt_basis(kind, d, q, k):
    basis = draw(kind, 1, 2, d, q, list(normal(k, d)))
    rows, gradient, weights = rows_of(basis), normal(d, seed=1), normal(basis.size, seed=2)
    e = gram_schmidt(rows)
    tolerance = 1e-8 if kind == "signs" and basis.size == d else 1e-12
    assert_allclose(basis.coordinates(rows @ gradient), e @ gradient, atol=tolerance, rtol=0)
    assert_allclose(basis.combine(weights), weights @ e, atol=tolerance, rtol=0)


@kinds
@shapes
def test_directions_agree_with_numpy(kind, d, q, k):
    arguments = kind, 2**64 - 1, 2**64 - 1, d, q, list(normal(k, d))
    rows = rows_of(draw(*arguments))
    assert_array_equal(rows, rows_of(draw(*arguments)))
    with kernels.use("numpy"):
        assert_allclose(rows, rows_of(draw(*arguments)), atol=1e-11, rtol=0)


@kinds
@shapes
def test_a_probe_has_the_same_bits_however_it_is_asked_for(kind, d, q, k):
    basis, x = draw(kind, 3, 4, d, q, list(normal(k, d))), normal(d, seed=1)
    whole, weights = np.empty((basis.size, d)), normal(basis.size)
    basis.probes(x, -0.3, 0, basis.size, whole)
    assert_allclose(whole, x - 0.3 * rows_of(basis), atol=2e-15, rtol=0)
    combined = basis.combine(weights)
    for dtype in (np.float64, np.float32):
        for height in (7, 3, 1):
            for start in range(0, basis.size + 1, height):
                stop = min(start + height, basis.size)
                guarded = np.full((stop - start) * d + 2, 7, dtype)
                out = guarded[1:-1].reshape(stop - start, d)
                basis.probes(x, -0.3, start, stop, out)
                assert np.array_equal(out, whole[start:stop].astype(dtype))
                assert guarded[0] == guarded[-1] == 7
    assert_array_equal(basis.combine(weights), combined)


@pytest.mark.parametrize(("d", "q"), [(200_006, 8), (200_007, 8), (1_600_001, 1)])
def test_probes_too_large_for_the_cache_have_the_same_bits(d, q):
    """C may write these round the cache, which needs aligned rows."""
    x = np.sin(np.arange(d))
    basis = draw("signs", 3, 4, d, q, [x[::-1]])
    expected = x + 0.5 * rows_of(basis)
    room = np.empty(basis.size * d + 3)
    for shift, start in ((1, 0), (2, 0), (1, 1), (2, 1)):
        room[:] = 7
        out = room[shift : shift + (basis.size - start) * d].reshape(-1, d)
        basis.probes(x, 0.5, start, basis.size, out)
        assert np.array_equal(out, expected[start:])
        assert room[shift - 1] == room[shift + out.size] == 7


@kinds
@pytest.mark.parametrize("d", [2, 3, 4, 5, 8])
def test_small_draws_are_independent_and_alike_on_every_back_end(kind, d):
    """Here signs are often dependent, and Gaussians ill-conditioned."""
    for counter in range(60):
        priors = [np.ones(d)] if counter % 2 else []
        arguments = kind, 0, counter, d, d if counter % 3 else d // 2, priors
        rows = rows_of(draw(*arguments))
        assert np.linalg.svd(rows, compute_uv=False).min() > (
            1e-3 if kind == "signs" else 1 - 1e-12
        )
        with kernels.use("numpy"):
            assert_allclose(rows, rows_of(draw(*arguments)), atol=1e-11, rtol=0)


@pytest.mark.parametrize(("d", "q"), [(8, 2), (300, 10)])
@pytest.mark.parametrize("distance", [0, 1e-6, 1e-3, 0.3])
def test_a_prior_near_a_random_direction_does_no_harm(d, q, distance):
    """As when a step of an earlier run with the same seed is given as the prior."""
    prior = draw("sphere", 9, 0, d, 1).directions(0, 1)[0] + distance * normal(d) / np.sqrt(d)
    basis = draw("sphere", 9, 0, d, q, [prior])
    assert basis.q == q
    assert_orthonormal(rows_of(basis))


@kinds
@pytest.mark.parametrize("d", [5, 77])
def test_useless_priors_are_dropped(kind, d):
    a, b = normal(2, d)
    broken = [np.where(np.arange(d) == 3, bad, a) for bad in (np.nan, np.inf, -np.inf)]
    priors = [np.zeros(d), *broken, a, -3 * a, b, a - 2 * b, a + 1e-12 * normal(d, seed=1)]
    basis = draw(kind, 0, 0, d, 2, priors)
    assert (basis.kept, basis.k, basis.q) == ((4, 6), 2, 2)
    assert_allclose(rows_of(basis), rows_of(draw(kind, 0, 0, d, 2, [a, b])), atol=1e-13, rtol=0)


@kinds
def test_priors_beyond_the_dimension_are_dropped(kind):
    basis = draw(kind, 0, 0, 3, 10**30, list(normal(5, 3)))
    assert (basis.kept, basis.q) == ((0, 1, 2), 0)


@kinds
@pytest.mark.parametrize("size", [5e-324, 1e-300, 1e-160, 1e-100, 1e100, 1e160, 1e300, 2e307])
def test_a_prior_of_any_size_is_a_direction(kind, size):
    priors = np.random.default_rng(0).integers(-8, 9, (2, 70)).astype(float)
    basis = draw(kind, 0, 0, 70, 3, list(size * priors))
    assert_allclose(basis.directions(0, 2), gram_schmidt(priors), atol=1e-14, rtol=0)


@pytest.mark.parametrize("q", [150, 179, 180, 239])
def test_directions_are_orthonormal_as_q_nears_d(q):
    """On both sides of where the Gram matrix gives way to Gram-Schmidt."""
    rows = rows_of(draw("sphere", 0, q, 240, q, [normal(240)]))
    assert len(rows) == q + 1
    assert_orthonormal(rows)


def test_nearly_dependent_priors_come_out_orthogonal():
    priors = normal(90) + 1e-7 * normal(6, 90)
    basis = draw("sphere", 0, 0, 90, 5, list(priors))
    assert basis.k == 6
    assert_orthonormal(rows_of(basis))


def test_a_long_constant_prior_comes_out_at_unit_length():
    assert_orthonormal(rows_of(draw("sphere", 0, 0, 1_000_003, 1, [np.full(1_000_003, 0.1)])))


@kinds
@pytest.mark.parametrize("d", [50, 140_000])
def test_a_basis_is_independent_of_its_priors_its_results_and_other_bases(kind, d):
    prior = normal(d)
    basis = draw(kind, 0, 0, d, 3, [prior])
    assert_array_equal(prior, normal(d))
    before = rows_of(basis).copy()
    rows_of(basis)[:] = prior[:] = 1
    from_a_dead_basis = rows_of(draw(kind, 0, 1, d, 3, [prior]))
    copy = from_a_dead_basis.copy()
    for counter in range(2, 5):
        draw(kind, 0, counter, d, 3, [prior])
    assert_array_equal(rows_of(basis), before)
    assert_array_equal(from_a_dead_basis, copy)


@kinds
def test_threads_do_not_disturb_each_other(kind, engine):
    prior = normal(140_000)

    def work(counter):
        with kernels.use(engine.partition("-")[0]):
            return draw(kind, 0, counter, len(prior), 3, [prior]).combine(np.ones(4))

    with ThreadPoolExecutor(4) as pool:
        for counter, result in enumerate(pool.map(work, range(8))):
            assert np.array_equal(result, work(counter))


def test_signs_hold_little_more_than_their_priors():
    d = 1_000_000
    x, out = normal(d), np.empty((1, d), np.float32)
    draw("signs", 0, 0, 9, 2, [x[:9]]).probes(x[:9], 1.0, 2, 3, out[:, :9].copy())  # Compiles.
    tracemalloc.start()
    try:
        basis = draw("signs", 0, 0, d, 8, [x])
        basis.probes(x, 1.0, 8, 9, out)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 1.4 * x.nbytes


@kinds
def test_strided_and_float32_vectors_are_read_by_value(kind):
    single = normal(80).astype(np.float32)
    results = []
    for vector in (single[::2].astype(float), single[::2], single.astype(float)[::2]):
        basis, out = draw(kind, 0, 0, 40, 3, [vector]), np.empty((4, 40))
        basis.probes(vector, 1, 0, 4, out)
        results.append(out + basis.combine(basis.coordinates(vector[:4])))
    assert np.array_equal(results[0], results[1]) and np.array_equal(results[0], results[2])


@kinds
def test_arrays_that_do_not_fit_are_refused(kind):
    basis, x, out = draw(kind, 0, 0, 10, 3), np.zeros(10), np.zeros((2, 10))
    frozen = out.copy()
    frozen.flags.writeable = False
    for bad in (out[:1], out[:, :9].copy(), out.astype(int), np.asfortranarray(out), frozen):
        with pytest.raises(ValueError, match=r"out must be|contiguous|read-only"):
            basis.probes(x, 1.0, 0, 2, bad)
    for start in (-1, 2):
        with pytest.raises(ValueError, match="there are 3 directions"):
            basis.probes(x, 1.0, start, start + 2, out)
    with pytest.raises(ValueError, match="x must be a vector of length 10"):
        basis.probes(x[:9], 1.0, 0, 2, out)
    with pytest.raises(ValueError, match="weights must be a vector of length 3"):
        basis.combine(x[:2])
    with pytest.raises(ValueError, match="a prior must be a vector of length 10"):
        draw(kind, 0, 0, 10, 3, [x[:9]])


def test_impossible_draws_are_refused():
    with pytest.raises(ValueError, match="kind must be one of"):
        draw("cube", 0, 0, 5, 1)
    for arguments in [(-1, 0, 5, 1), (0, 2**64, 5, 1), (0, 0, 0, 1), (0, 0, 5, -1)]:
        with pytest.raises(ValueError, match="drawing needs"):
            draw("sphere", *arguments)
    with pytest.raises((MemoryError, ValueError, OverflowError)):
        draw("sphere", 0, 0, 2**61, 2**20)
