"""The change of variables and the test for roughness, each alone."""

import numpy as np
import pytest

from pgzoo.methods.probing.roughness import TABLE, roughness
from pgzoo.methods.transforms.variables import Variables


def test_variables_map_there_and_back_and_obey_the_chain_rule():
    anchor, unit = np.array([6e4, 1e-5, -3.0]), np.array([0.01, 2.0, -0.5])
    variables, z = Variables(anchor, unit, np.array([False, True, True])), np.array([3, -1, 0.4])
    x = variables.outer(z)
    np.testing.assert_allclose(x, [6e4 + 0.03, 1e-5 * np.exp(-2), -3 * np.exp(-0.2)])
    np.testing.assert_allclose(variables.inner(x), z, rtol=1e-8)
    slopes = (variables.outer(z + 1e-3) - variables.outer(z - 1e-3)) / 2e-3
    np.testing.assert_allclose(variables.derivative(x), slopes, rtol=1e-5)


def rough(f):
    def line(nodes):
        return f(nodes)
        yield

    with pytest.raises(StopIteration) as end:
        next(roughness(line, f(TABLE), 0.0))
    return end.value.value


@pytest.mark.parametrize("f", [np.square, lambda t: np.exp(t / 5), lambda t: np.abs(t - 6.3)])
def test_a_function_s_own_shape_is_not_roughness(f):
    assert rough(f) == 0


def test_rounding_is_roughness_of_about_its_own_deviation():
    assert 0.03 < rough(lambda t: np.round(np.e * t) * 0.3) < 0.3
