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

_REVISION = "$revision"


def save_part(part: Part) -> dict[str, Any]:
    """The state of `part` and of the parts in it."""
    fields = {
        name: save_part(value) if isinstance(value, Part) else value
        for name, value in _fields(part).items()
    }
    return {_REVISION: part._revision, **fields}


def restore_part(part: Part, saved: dict[str, Any]) -> None:
    """Put `saved`, which `fits`, into a freshly made `part`."""
    for name, fresh in _fields(part).items():
        if isinstance(fresh, Part):
            restore_part(fresh, saved[name])
        else:
            setattr(part, name, saved[name])


def _fields(part: Part) -> dict[str, Any]:
    return {name: value for name, value in vars(part).items() if not name.startswith("_")}


def fits(fresh: Any, saved: Any, d: int) -> bool:
    """Whether a part or field that starts as `fresh` could become `saved`, with `d` variables."""
    if isinstance(fresh, Part):
        fields = _fields(fresh)
        return (
            isinstance(saved, dict)
            and saved.keys() == {_REVISION, *fields}
            and repr(saved[_REVISION]) == repr(fresh._revision)
            and all(fits(value, saved[name], d) for name, value in fields.items())
        )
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
    # Defaults are left out, so that a setting that a later release adds changes nothing.
    settings = {
        field.name: getattr(method, field.name)
        for field in dataclasses.fields(method)
        if getattr(method, field.name) != field.default
    }
    return {
        "x0": {"shape": list(space.shape), "type": space.dtype.name, "digest": _digest(x0)},
        "bounds": None if space.bounds is None else _digest(*space.bounds),
        "scale": None if space.scale is None else _digest(space.scale),
        "project": task.project is not None,
        "prior": {"directions": len(task.hints), "surrogates": len(task.models)},
        "method": {"name": type(method).__name__, **json.loads(json.dumps(settings))},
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


def save_best(x: Array, trace: Trace) -> dict[str, Any]:
    """A best point, and the improvements that led to it."""
    return {"x": x, "trace_queries": trace.queries, "trace_values": trace.values}


def save_result(result: Result) -> dict[str, Any]:
    """What a report needs, apart from the ledger and the seed."""
    return {
        **save_best(result.x, result.trace),
        "fun": result.fun,
        "iterate": result.iterate,
        "nit": result.nit,
        "status": result.status.value,
    }


def restore_result(saved: dict[str, Any], ledger: Ledger, problem: dict[str, Any]) -> Result:
    """The result that `save_result` was given."""
    status, fun = Status(saved["status"]), float(saved["fun"])
    x, iterate = saved["x"], saved["iterate"]
    wanted = tuple(problem["x0"]["shape"]), problem["x0"]["type"]
    if not x.size or any((point.shape, point.dtype.name) != wanted for point in (x, iterate)):
        raise ValueError("the result's points are not like x0")
    queries, values = saved["trace_queries"], saved["trace_values"]
    if (queries.dtype.kind, values.dtype.kind) != ("i", "f") or not (
        queries.shape == values.shape == (values.size,)
    ):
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
        seed=_checks.seed(_checks.whole("seed", problem["seed"], 0)),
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
    count = _checks.whole("a count", value, 0)
    if count >= 2**53:
        raise ValueError("a count is beyond any run's")
    return count
