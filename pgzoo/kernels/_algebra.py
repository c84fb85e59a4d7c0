"""The smooth engine's hot algebra, on the back end in use.

Each piece is defined by its namesake in `_quasi_newton` or `_region`. Back ends agree to rounding.
"""

from __future__ import annotations

import importlib
from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

from pgzoo._types import Array
from pgzoo.kernels import _quasi_newton, _region
from pgzoo.kernels._backends import active
from pgzoo.kernels._region import RegionRules, RegionStep


class Algebra(NamedTuple):
    """What a back end offers. An array that is written in place is contiguous float64."""

    first_loop: Callable[[Sequence[Array], Sequence[Array], Array], Array]
    second_loop: Callable[[Sequence[Array], Sequence[Array], Array, Sequence[Array]], None]
    fit_band: Callable[[Array, Array, int], tuple[Array, float]]
    factorise_band: Callable[[Array, Array, float], Array]
    solve_band: Callable[[Array, Array], None]
    region_step: Callable[
        [RegionRules, Array, Array, float, Array, float, list[Array], float], RegionStep
    ]


def algebra() -> Algebra:
    """That of the back end that this thread uses."""
    return _of(active())


@cache
def _of(backend: str) -> Algebra:
    """A piece that a back end lacks is numpy's."""
    pieces = vars(_quasi_newton) | vars(_region)
    if backend != "numpy":
        pieces |= vars(importlib.import_module(f"pgzoo.kernels._{backend}_algebra"))
    return Algebra(*(pieces[name] for name in Algebra._fields))
