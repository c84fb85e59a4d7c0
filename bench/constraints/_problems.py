"""The problems, each with a random origin, signs and order of variables."""

from __future__ import annotations

import zlib
from collections.abc import Callable
from functools import cache, partial

import numpy as np
from scipy import optimize

from bench.queries._problems import Problem, shifted
from bench.surrogates._pair import cached
from bench.vectors._runs import in_split

from . import _public, _structures
from ._design import Design

GROUPS = ("small", "large")
LARGE = 20
"""The fewest variables of a large problem."""
FINE, COARSE = 4, 2
CUTEST = """
HS6 HS14 HS26 HS39 HS43 HS47 HS65 HS71 HS77 HS78 HS83 HS93 HS100 HS104 HS108 HS111 HS113 HS117 HS119
HANGING AIRPORT BATCH CATMIX CLNLBEAM DISC2 DTOC1NB DTOC4 DTOC6 HIMMELBK LUKVLE13 MAKELA3 OPTCNTRL
OPTPRLOC ORTHREGC READING1 TRAINH
"""
BBOB = [(4, 5), (21, 5), (33, 10), (4, 20), (10, 20), (16, 20), (27, 20), (39, 20)]
"""Functions, and their dimensions."""

_BUILDERS: dict[str, Callable[[], Design]] = {
    **{name: partial(_public.cutest, name) for name in CUTEST.split()},
    **{f"bbob-f{function}-{d}": partial(_public.bbob, function, d) for function, d in BBOB},
    "truss-10": _structures.ten_bars,
    "truss-25-grouped": partial(_structures.twenty_five_bars, True),
    "truss-72-grouped": partial(_structures.seventy_two_bars, True),
    "truss-25": partial(_structures.twenty_five_bars, False),
    "truss-72": partial(_structures.seventy_two_bars, False),
    "beam-30": partial(_structures.beam, 15),
    "plate": partial(_structures.plate, FINE),
}


@cache
def design(name: str) -> Design:
    return _BUILDERS[name]()


def names(group: str, split: str) -> list[str]:
    """The problems of one of `GROUPS`."""
    members = [name for name in _BUILDERS if (len(design(name).x0) >= LARGE) == (group == "large")]
    return in_split(members, split)


def optimum(found: Design) -> np.ndarray:
    """By SLSQP on central differences, with restarts, unless it is known."""
    if found.optimum is not None:
        return found.optimum
    x, split, size = found.x0, 1 + found.equalities, abs(found.outputs(found.x0)[0]) or 1.0
    outputs = cache(lambda key: found.outputs(np.frombuffer(key)))
    constraints = [
        {"type": "eq", "fun": lambda x: outputs(x.tobytes())[1:split]},
        {"type": "ineq", "fun": lambda x: -outputs(x.tobytes())[split:]},
    ]
    for _ in range(2):
        x = optimize.minimize(
            lambda x: outputs(x.tobytes())[0] / size,  # noqa: B023
            x,
            method="SLSQP",
            jac="3-point",
            bounds=optimize.Bounds(found.lower, found.upper),
            constraints=[each for each in constraints if len(each["fun"](x))],
            options={"ftol": 1e-13, "maxiter": 150},
        ).x
        size = abs(found.outputs(x)[0]) + 1e-3 * size
    return x


def problem(name: str) -> tuple[Problem, int]:
    """The problem, whose `f` gives all its outputs, and the number of its equalities."""
    found = design(name)
    best = cached(f"optimum-{name}", lambda: {"x": optimum(found)})["x"]
    radius = 0.3 * max(float(np.median(np.abs(found.x0))), 1.0)
    box = (found.lower, found.upper)
    plain = Problem(found.outputs, found.x0, float(found.outputs(best)[0]), radius, box)
    return shifted(plain, np.random.default_rng(zlib.crc32(name.encode()))), found.equalities
