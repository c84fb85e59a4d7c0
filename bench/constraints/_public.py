"""Constrained problems of CUTEst, traced from S2MPJ, and of COCO's bbob-constrained."""

from __future__ import annotations

import copy
import os
import tempfile

import numpy as np

from bench.queries import _cutest
from bench.queries._tape import Scalar, Tape, replay
from bench.surrogates._pair import cached

from ._design import Design


def cutest(name: str) -> Design:
    found = cached(f"constrained-{name}-", lambda: _traced(name))
    code, registers, places = found["code"], found["registers"], found["places"]

    def outputs(x: np.ndarray) -> np.ndarray:
        replay(code, registers, np.ascontiguousarray(x, float))
        return registers[places]

    return Design(outputs, found["x0"], found["lower"], found["upper"], int(found["equalities"]))


def _traced(name: str) -> dict[str, np.ndarray]:
    source = _cutest.source_file(name).read_text()
    original = _cutest._define(name, source)()
    original.getglobs()
    symbolic = _cutest._define(
        name,
        source.replace("IV_ = np.zeros(", "IV_ = np.zeros(dtype=object, shape="),
        to_scalar=lambda value: np.asarray(value).flat[0],
    )
    lower, upper, low, high = (
        np.where(np.abs(side) < 1e20, side, np.copysign(np.inf, side)).ravel()
        for side in (original.xlower, original.xupper, original.clower, original.cupper)
    )
    start, free = np.clip(original.x0.ravel(), lower, upper), lower < upper
    tape, x = Tape(int(free.sum()), _cutest.MAX_OPERATIONS), np.array(list(start), dtype=object)
    x[free] = tape.inputs

    def group(index: int) -> object:
        alone = copy.copy(original)
        vars(alone).pop("H", None)
        alone.objgrps = [index]
        return _cutest._objective(alone, symbolic, x)

    def arranged(value: object, groups: list) -> list:
        sides = list(zip(groups, low.tolist(), high.tolist(), strict=True))
        return [
            value,
            *(c - a for c, a, b in sides if a == b),
            *(a - c for c, a, b in sides if -np.inf < a < b),
            *(c - b for c, a, b in sides if a < b < np.inf),
        ]

    terms = arranged(_cutest._objective(original, symbolic, x), list(map(group, original.congrps)))
    places = np.array([tape._register(term) for term in terms])
    code, registers = tape.finish(Scalar(tape, int(places.max())))
    replay(code, registers, start[free])
    theirs = arranged(original.fx(start), original.cx(start).ravel().tolist())
    if not np.allclose(registers[places], theirs, rtol=1e-9, atol=1e-11):
        raise RuntimeError(f"the tape of {name} does not give S2MPJ's values")
    arrays = {"code": code, "registers": registers, "places": places}
    sides = {"x0": start[free], "lower": lower[free], "upper": upper[free]}
    return arrays | sides | {"equalities": np.count_nonzero(low == high)}


def bbob(function: int, d: int) -> Design:
    import cocoex

    options = f"dimensions: {d} function_indices: {function} instance_indices: 1"
    suite = cocoex.Suite("bbob-constrained", "", options)
    problem, here = suite.get_problem(0), os.getcwd()
    with tempfile.TemporaryDirectory() as folder:  # COCO tells the optimum only in a file
        os.chdir(folder)
        try:
            problem._best_parameter("print")
            optimum = np.loadtxt("._bbob_problem_best_parameter.txt")
        finally:
            os.chdir(here)

    def outputs(x: np.ndarray, suite: object = suite) -> np.ndarray:  # which must stay alive
        return np.append(problem(x), problem.constraint(x))

    x0, wide = np.array(problem.initial_solution), np.full(d, np.inf)
    return Design(outputs, x0, -wide, wide, 0, optimum)
