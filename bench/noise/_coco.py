"""COCO's bbob-noisy."""

from __future__ import annotations

from typing import Any

import numpy as np

from ._job import Job

PROBLEMS = (
    *((101, 40), (104, 5), (107, 10), (108, 5), (109, 20), (113, 10)),
    *((116, 5), (118, 10), (119, 20), (121, 5), (122, 10), (128, 3)),
)
"""Each function's number, and its variables."""
QUERIES_PER_VARIABLE = 300


def _fresh(number: int, d: int) -> Any:
    """The problem, with COCO's stream of noise at its start."""
    import cocoex

    options = f"dimensions:{d} instance_indices:1 function_indices:{number - 100}"
    return cocoex.Suite("bbob-noisy", "", options)[0]


def job(number: int, d: int) -> Job:
    """COCO does not give the true value, but the sibling with Gaussian noise multiplies the gap.

    So that sibling's first draw is the gap times a constant, and two draws show the minimum.
    """
    sibling, x0 = number - (number - 101) % 3, np.zeros(d)
    (a, b), (c, e) = ([p(x), p(x)] for x in (x0, x0 + 1) for p in [_fresh(sibling, d)])
    least = round((a * e - b * c) / (a + e - b - c), 2)
    problem = _fresh(number, d)
    return Job(
        lambda x, seed: float(problem(x)),
        lambda x: float(_fresh(sibling, d)(x)) - least,
        x0,
        QUERIES_PER_VARIABLE * d,
        2.0,
        (-5.0, 5.0),
        least=0.0,
        takes_seeds=False,
    )
