"""The pairs by name. Each module is imported only when its pair is wanted."""

from __future__ import annotations

from functools import cache
from importlib import import_module

from ._pair import Pair

PAIRS = ("pde", "subset", "quantised")


@cache
def load(name: str) -> Pair:
    if name not in PAIRS:
        raise ValueError(f"the pair must be one of {PAIRS}, not {name!r}")
    return import_module(f"._{name}", __package__).build()
