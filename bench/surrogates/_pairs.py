"""The pairs by name. Each module is imported only when its pair is wanted."""

from __future__ import annotations

from dataclasses import replace
from functools import cache
from importlib import import_module

from ._pair import Pair

PAIRS = ("pde", "subset", "quantised", "quantised-loose")
LOOSE_GAP = 1e-2
"""For the quantised pair again: a gap that L-BFGS-B reaches too, so that there is a ratio."""


@cache
def load(name: str) -> Pair:
    if name not in PAIRS:
        raise ValueError(f"the pair must be one of {PAIRS}, not {name!r}")
    if name == "quantised-loose":
        pair = load("quantised")
        return replace(pair, target=pair.f_star + LOOSE_GAP * (pair.f(pair.x0) - pair.f_star))
    return import_module(f"._{name}", __package__).build()
