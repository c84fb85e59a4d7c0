"""A run's state as plain data, and back."""

from __future__ import annotations

import dataclasses
import hashlib
import json
import math
from typing import Any

import numpy as np

from pgzoo import _checks
from pgzoo._types import Array
from pgzoo.methods._task import Part
from pgzoo.oracles._ledger import Ledger
from pgzoo.run._driver import Setup
from pgzoo.run._result import MESSAGES, Result, Status, Trace


def save_part(part: Part) -> dict[str, Any]:
    """The state of `part` and of the parts in it."""
    return {
        name: save_part(value) if isinstance(value, Part) else value
        for name, value in vars(part).items()
        if not name.startswith("_")
    }


def restore_part(part: Part, saved: dict[str, Any], d: int) -> None:
    """Put `saved` into a freshly made `part` of a run with `d` free variables."""
    if saved.keys() != save_part(part).keys():
        raise ValueError(f"the state of {type(part).__name__} has other fields")
    for name, value in saved.items():
        fresh = getattr(part, name)
        if isinstance(fresh, Part):
            restore_part(fresh, value, d)
        elif _fits(fresh, value, d):
            setattr(part, name, value)
        else:
            raise ValueError(f"the state's {name} is of the wrong kind")


def _fits(fresh: Any, saved: Any, d: int) -> bool:
    """Whether a field that starts as `fresh` could have become `saved`."""
    if isinstance(fresh, np.ndarray):
        if not isinstance(saved, np.ndarray) or saved.dtype.kind != fresh.dtype.kind:
            return False
        vector = fresh.dtype.kind == "f" and fresh.shape == (d,)
        return saved.shape == fresh.shape if vector else saved.ndim == fresh.ndim
    if isinstance(fresh, (int, float, np.generic)):
        return isinstance(saved, (int, float))
    return _is_data(saved) and (fresh is None or isinstance(saved, list))


def _is_data(value: Any) -> bool:
    if isinstance(value, list):
        return all(map(_is_data, value))
    return value is None or isinstance(value, (int, float, np.ndarray))


def describe_problem(setup: Setup, x0: Array) -> dict[str, Any]:
    """Everything that decides a run's path and can be compared, under the user's names for it."""
    space, task = setup.space, setup.task
    method: Any = setup.method
    settings = json.loads(json.dumps(dataclasses.asdict(method)))  # as they come back from a file
    return {
        "x0": {"shape": list(space.shape), "type": space.dtype.name, "digest": _digest(x0)},
        "bounds": None if space.bounds is None else _digest(*space.bounds),
        "scale": None if space.scale is None else _digest(space.scale),
        "project": task.project is not None,
        "prior": {"directions": len(task.hints), "surrogates": len(task.models)},
        "method": {"name": type(method).__name__, **settings},
        "oracle": {
            "values": task.oracle.has_values,
            "derivatives": task.oracle.has_derivatives,
            "step": task.oracle.step,
            "scheme": task.oracle.scheme,
        },
        "sense": "minimize" if setup.sign > 0 else "maximize",
        "seed": task.seed,
    }


def _digest(*arrays: Array) -> str:
    digest = hashlib.sha256()
    for array in arrays:
        digest.update(np.ascontiguousarray(array, "<f8").data)
    return digest.hexdigest()[:32]


def save_result(result: Result) -> dict[str, Any]:
    """What a report needs, apart from the ledger and the seed."""
    return {
        "x": result.x,
        "fun": result.fun,
        "iterate": result.iterate,
        "nit": result.nit,
        "status": result.status.value,
        "trace_queries": result.trace.queries,
        "trace_values": result.trace.values,
    }


def restore_result(saved: dict[str, Any], ledger: Ledger, problem: dict[str, Any]) -> Result:
    """The result that `save_result` was given."""
    status, fun = Status(saved["status"]), float(saved["fun"])
    x, iterate = saved["x"], saved["iterate"]
    wanted = tuple(problem["x0"]["shape"]), problem["x0"]["type"]
    if not x.size or any((point.shape, point.dtype.name) != wanted for point in (x, iterate)):
        raise ValueError("the result's points are not like x0")
    queries, values = saved["trace_queries"], saved["trace_values"]
    if (queries.dtype.kind, values.dtype.kind, queries.shape) != ("i", "f", (len(values),)):
        raise ValueError("the trace's columns do not match")
    if values[-1:].tolist() != ([] if math.isnan(fun) else [fun]):
        raise ValueError("the trace does not end at the best value")
    return Result(
        x=x,
        fun=fun,
        iterate=iterate,
        nfev=ledger.queries,
        nit=_count(saved["nit"]),
        status=status,
        message=MESSAGES[status],
        seed=_checks.seed(_count(problem["seed"])),
        trace=Trace(queries, values),
        ledger=ledger,
    )


def restore_ledger(saved: dict[str, Any]) -> Ledger:
    """A ledger from its fields."""
    ledger = Ledger(
        values=_count(saved["values"]),
        derivatives=_count(saved["derivatives"]),
        failed=_count(saved["failed"]),
        surrogate=_count(saved["surrogate"]),
        cost=_checks.positive("the cost", saved["cost"], or_zero=True),
        seconds=_checks.positive("the time", saved["seconds"], or_zero=True),
        by_purpose={purpose: _count(count) for purpose, count in saved["by_purpose"].items()},
    )
    if sum(ledger.by_purpose.values()) != ledger.queries:
        raise ValueError("the ledger does not add up")
    return ledger


def _count(value: Any) -> int:
    return _checks.whole("a count", value, 0)
