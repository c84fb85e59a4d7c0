"""CUTEst problems from S2MPJ, traced to tapes: its own code takes milliseconds per value."""

from __future__ import annotations

import os
import runpy
from functools import cache, partial
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import Bounds, minimize

from ._tape import Tape, UntraceableError, differentiate, replay

CACHE = Path(__file__).parents[1] / ".cache"
MAX_OPERATIONS = 20_000


class Traced(NamedTuple):
    """A problem in its free variables: those that the bounds pin are constants on the tape."""

    code: np.ndarray
    registers: np.ndarray
    x0: np.ndarray
    lower: np.ndarray
    upper: np.ndarray


def s2mpj_folder() -> Path:
    spec = find_spec("optiprofiler")
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError("the CUTEst problems need optiprofiler: install pgzoo[bench]")
    return Path(spec.origin).parent / "problem_libs" / "s2mpj"


def source_file(name: str) -> Path:
    return s2mpj_folder() / "src" / "python_problems" / f"{name}.py"


def traced(name: str, argument: str) -> Traced:
    """The problem `name` at the size that `argument` gives (its default if empty), cached."""
    path = CACHE / f"{name}-{argument}-{version('optiprofiler')}.npz"
    if not path.exists():
        problem = _build(name, argument)
        CACHE.mkdir(exist_ok=True)
        draft = path.with_suffix(f".{os.getpid()}.npz")
        np.savez(draft, **problem._asdict())
        draft.replace(path)
    with np.load(path) as arrays:
        return Traced(**arrays)


def local_minimum(problem: Traced, x: np.ndarray) -> float:
    """The value that L-BFGS-B reaches from `x` with exact gradients."""
    f = partial(differentiate, problem.code, problem.registers)
    options = {"ftol": 0, "gtol": 0, "maxfun": 5000}
    bounds = Bounds(problem.lower, problem.upper)
    return float(minimize(f, x, jac=True, method="L-BFGS-B", bounds=bounds, options=options).fun)


@cache
def _library() -> dict[str, Any]:
    return runpy.run_path(str(s2mpj_folder() / "src" / "s2mpjlib.py"))


def _define(name: str, source: str, **overrides: Any) -> Any:
    namespace = _library() | overrides
    exec(source.replace("from s2mpjlib import *", ""), namespace)
    return namespace[name]


def _build(name: str, argument: str) -> Traced:
    source = source_file(name).read_text()
    original = _define(name, source)(*([int(argument)] if argument else []))
    original.getglobs()
    # The same element and group functions, made to let symbols through.
    symbolic = _define(
        name,
        source.replace("IV_ = np.zeros(", "IV_ = np.zeros(dtype=object, shape="),
        to_scalar=lambda value: np.asarray(value).flat[0],
    )
    lower, upper = original.xlower.ravel(), original.xupper.ravel()
    lower, upper = np.where(lower > -1e20, lower, -np.inf), np.where(upper < 1e20, upper, np.inf)
    start = np.clip(original.x0.ravel(), lower, upper)
    free = lower < upper

    tape = Tape(int(free.sum()), MAX_OPERATIONS)
    x = np.array(list(start), dtype=object)
    x[free] = tape.inputs
    try:
        code, registers = tape.finish(_objective(original, symbolic, x))
    except (TypeError, AttributeError, ValueError) as error:
        raise UntraceableError(f"an operation that the tape lacks: {error}") from error

    rng = np.random.default_rng(0)
    for spread in (0.0, 0.001, 0.01, 0.1, 0.5):
        point = start + spread * (np.abs(start) + 0.1) * rng.standard_normal(start.size)
        point = np.clip(point, lower, upper)
        ours, theirs = replay(code, registers, point[free]), original.fx(point)
        if not np.isclose(ours, theirs, rtol=1e-10, atol=1e-13, equal_nan=True):
            raise RuntimeError(f"the tape of {name} gives {ours!r}, and S2MPJ {theirs!r}")
    return Traced(code, registers, start[free], lower[free], upper[free])


def _entry(problem: Any, table: str, index: int, default: Any) -> Any:
    """S2MPJ's tables may be absent, short or hold None, and all three mean the default."""
    values = getattr(problem, table, ())
    return default if index >= len(values) or values[index] is None else values[index]


def _row_times(matrix: Any, row: int, x: np.ndarray) -> Any:
    span = slice(matrix.indptr[row], matrix.indptr[row + 1])
    return sum(
        x[j] * float(a) for j, a in zip(matrix.indices[span], matrix.data[span], strict=True)
    )


def _objective(problem: Any, functions: Any, x: np.ndarray) -> Any:
    """x'Hx / 2 plus, for each group, g(a'x - b + the weighted sum of its elements) / scale."""
    total: Any = 0.0
    if hasattr(problem, "H"):
        hessian = problem.H.tocsr()
        total = 0.5 * sum(x[i] * _row_times(hessian, i, x) for i in range(hessian.shape[0]))
    for group in map(int, getattr(problem, "objgrps", ())):
        inner = -np.asarray(_entry(problem, "gconst", group, 0.0)).item()
        if hasattr(problem, "A") and group < problem.A.shape[0]:
            inner = inner + _row_times(problem.A, group, x)
        weights = _entry(problem, "grelw", group, None)
        for k, element in enumerate(_entry(problem, "grelt", group, ())):
            variables = x[np.array(list(problem.elvar[element]))].reshape(-1, 1)
            value = getattr(functions, problem.elftype[element])(problem, 1, variables, element)
            inner = inner + value * (1.0 if weights is None else float(weights[k]))
        kind = _entry(problem, "grftype", group, "TRIVIAL")
        if kind != "TRIVIAL":
            inner = getattr(functions, kind)(problem, 1, inner, group)
        scale = float(_entry(problem, "gscale", group, 1.0))
        total = total + inner / (scale if abs(scale) > 1e-15 else 1.0)
    return np.asarray(total).item()
