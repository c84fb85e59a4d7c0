"""The compiled algebra gives what its definition in numpy does, on every instruction set."""

import numpy as np
import pytest
from test_kernel_basis import engine, normal  # noqa: F401

from pgzoo.kernels import _quasi_newton, _region
from pgzoo.kernels._algebra import algebra


@pytest.fixture(autouse=True)
def quiet():
    with np.errstate(all="ignore"):  # as inside a run
        yield


def assert_close(ours, theirs, share):
    np.testing.assert_allclose(ours, theirs, rtol=0, atol=share * np.abs(theirs).max(initial=0))


@pytest.mark.parametrize(("d", "count"), [(1, 1), (7, 0), (13, 5), (4101, 3)])
def test_the_two_loops(d, count):
    steps = list(normal(count, d))
    changes, found = [step * np.linspace(1, 9, d) for step in steps], []
    for kernels in (algebra(), _quasi_newton):
        rest = normal(d)
        factors = kernels.first_loop(steps, changes, rest)
        rests = [rest / 2, rest + 1]
        kernels.second_loop(steps, changes, factors, rests)
        found.append(np.append(factors, rests))
    assert_close(*found, 1e-12)


@pytest.mark.parametrize("d", [3, 4, 41])
@pytest.mark.parametrize("width", [1, 2])
def test_the_band(d, width):
    steps, changes = normal(9, d), normal(9, d, seed=1)
    steps[:, 1] = changes[:, 1] = 0
    bands, missed = _quasi_newton.fit_band(steps, changes, width)
    ours = algebra().fit_band(steps, changes, width)
    assert_close(ours[0], bands, 1e-9)
    assert ours[1] == pytest.approx(missed)
    sizes, found = np.abs(bands).max(axis=1), []
    for kernels in (algebra(), _quasi_newton):  # the band is indefinite, and has a row of zeros
        factor, vector = kernels.factorise_band(bands, sizes, 3.0), normal(d)
        kernels.solve_band(factor, vector)
        found.append(np.append(factor, vector))
    assert_close(*found, 1e-9)


def region(d, count, options=1, unit=1.0):
    """The arguments of a step on a saddle with cubic terms."""
    hessian, shape = normal(d, d) + normal(d, d).T, np.eye(d) + normal(d, d, seed=1) / d
    moves, x = normal(count, d, seed=2), normal(d, seed=3)
    rises = moves @ normal(d) + np.sum(moves @ hessian * moves + moves**3 / 10, axis=1) / 2
    guesses = [unit * (hessian + np.eye(d) * 3.0**-i) for i in range(options)]
    rules = _region.RegionRules(6 * d, 1e-4, 0.6 / d, 0.01, 1e7)
    return [rules, np.c_[x + moves, unit * (rises + 5)], x, unit * 5, shape, 1.5, guesses, 0.005]


def assert_same_step(arguments, share=1e-6):
    ours, theirs = algebra().region_step(*arguments), _region.region_step(*arguments)
    for name in set(ours._fields) - {"shape"}:
        assert_close(getattr(ours, name), getattr(theirs, name), share)
    assert_close(ours.shape @ ours.shape.T, theirs.shape @ theirs.shape.T, share)  # axes may swap
    return ours


@pytest.mark.parametrize("d", [1, 2, 3, 8, 9, 15])
@pytest.mark.parametrize("points", [2, 7])
@pytest.mark.parametrize("options", [1, 2])
def test_the_region_s_step(d, points, options):
    step = assert_same_step(region(d, points * d, options), 1e-6 if d > 3 else 1e-4)
    assert len(step.samples) == min(points, 6) * d


@pytest.mark.parametrize("unit", [1e-250, 1e250])
def test_the_value_s_unit_does_not_change_the_step(unit):
    step = assert_same_step(region(5, 17, 2, unit))
    assert_close(step.move, algebra().region_step(*region(5, 17, 2)).move, 1e-8)


def test_a_guess_that_is_not_finite_is_passed_over():
    arguments = region(4, 9)
    arguments[6].insert(0, np.full((4, 4), np.nan))
    assert_same_step(arguments)


def test_points_on_a_face_leave_the_slope_across_it_unknown():
    arguments = region(4, 12)
    arguments[1][:, 2], arguments[4] = arguments[2][2], np.eye(4)
    step = algebra().region_step(*arguments)
    assert step.variance > 1e9 and abs(step.weakest[2]) == pytest.approx(1.5)


def test_a_point_at_the_centre_is_dropped_and_level_ground_gives_no_step():
    arguments = region(3, 1, unit=0.0)
    arguments[1][0, :-1] = arguments[2]
    step = algebra().region_step(*arguments)
    assert not len(step.samples) and not step.move.any() and (step.shape == arguments[4]).all()


def test_a_shape_that_would_be_too_narrow_is_kept_as_it_was():
    arguments = region(4, 12)
    arguments[0] = arguments[0]._replace(worst=4.0)
    assert (assert_same_step(arguments).shape == arguments[4]).all()


@pytest.mark.parametrize(("place", "value"), [(4, np.zeros((3, 3))), (3, np.nan), (5, 1e-200)])
def test_no_model_is_an_error(place, value):
    arguments = region(3, 8)
    arguments[place] = value
    with pytest.raises(np.linalg.LinAlgError):
        algebra().region_step(*arguments)


def test_arrays_of_the_wrong_shape_are_refused():
    arguments = region(3, 8)
    arguments[1] = arguments[1][:, 1:]
    with pytest.raises(ValueError):
        algebra().region_step(*arguments)
