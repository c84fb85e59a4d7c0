"""The least-squares sets of More and Wild and of Cartis and Roberts, as optimagic has them."""

from __future__ import annotations

import zlib
from functools import cache
from typing import Any

import numpy as np

from bench.queries._problems import Problem, shifted
from bench.vectors._runs import in_split

SETS = ("more-wild", "cartis-roberts")
SMALL, MEDIUM = 12, 64
"""The most variables in More and Wild's set, and in a problem that is sure to be run."""


@cache
def _entries() -> dict[str, dict[str, Any]]:
    from numba.core.dispatcher import Dispatcher
    from optimagic.benchmarking import cartis_roberts, more_wild

    for value in vars(cartis_roberts).values():
        if isinstance(value, Dispatcher):
            value.enable_caching()
    small = more_wild.MORE_WILD_PROBLEMS.items()
    known = {
        name: entry
        for name, entry in cartis_roberts.CARTIS_ROBERTS_PROBLEMS.items()
        if entry["solution_criterion"] is not None
    }
    # DFO-LS takes many seconds on each of the largest, so every second one is left out.
    skipped = [name for name, entry in known.items() if len(entry["start_x"]) > MEDIUM][1::2]
    return {name: entry for name, entry in small if len(entry["start_x"]) <= SMALL} | {
        name: entry for name, entry in known.items() if name not in skipped
    }


def names(group: str, split: str) -> list[str]:
    """The problems of one of `SETS`."""
    members = [name for name in _entries() if (size(name) <= SMALL) == (group == SETS[0])]
    return in_split(members, split)


def size(name: str) -> int:
    return len(_entries()[name]["start_x"])


def problem(name: str, seed: int) -> Problem:
    """With a random origin, signs and order of variables. Its `f` gives the residuals."""
    entry = _entries()[name]
    x0, box = np.array(entry["start_x"], float), None
    if "bounds" in entry and len(entry["bounds"].lower) == len(x0):  # QR3D's do not fit it
        bounds = entry["bounds"]
        sides = (bounds.lower, -np.inf), (bounds.upper, np.inf)
        box = tuple(np.full(len(x0), far if side is None else side) for side, far in sides)
    radius = 0.1 * max(np.abs(x0).max(), 1.0)  # DFO-LS's default, before the shift
    plain = Problem(entry["fun"], x0, float(entry["solution_criterion"]), radius, box)
    return shifted(plain, np.random.default_rng([seed, zlib.crc32(name.encode())]))
