"""A failed call's error shows its point."""

import json
import re
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import pgzoo


def failure(objective, x0, **options):
    with pytest.raises(pgzoo.OracleError) as caught:
        pgzoo.minimize(objective, x0, budget=50, seed=0, **options)
    return str(caught.value)


@pytest.mark.parametrize("threads", [False, True])
@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_every_digit_is_shown_although_the_point_was_overwritten(threads, dtype):
    seen = []

    def f(x):
        seen.append(x.copy())
        x[...] = 0
        return 1 / (3 - len(seen))

    with ThreadPoolExecutor(1) as executor:
        message = failure(f, np.full((2, 2), 1 / 3, dtype), workers=executor if threads else None)
    shown = re.fullmatch(r"the objective failed: ZeroDivision.*\nThe point was (.*)\.", message)[1]
    assert np.array_equal(np.array(json.loads(shown), dtype), seen[2].ravel())


def test_a_long_point_is_abridged():
    assert failure(lambda x: None, np.arange(1e4)).endswith("18.0, 19.0, ...] (10000 numbers).")


def test_a_batch_and_a_derivative():
    seen = []

    def batched(points):
        seen.append(points.copy())
        return np.ones(1)

    message = failure(
        pgzoo.Function(batched, True), [1.0, 2, 3], method=pgzoo.RGF(q=3, lipschitz=1)
    )
    count, first = len(seen[-1]), seen[-1][0].tolist()
    assert message.endswith(f"The call held {count} points, of which the first was {first}.")
    assert failure(pgzoo.Directional(lambda x, v: 1 / 0), [1.0, 2]).endswith("was [1.0, 2.0].")


def test_the_last_skipped_failure_is_in_the_message():
    result = pgzoo.minimize(lambda x: 1 / 0, [1.5], budget=1, on_error="skip")
    assert result.message.endswith("The point was [1.5].")
