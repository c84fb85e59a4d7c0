"""A run's state as plain data, and back."""

from __future__ import annotations

import dataclasses
import hashlib
from typing import Any

import numpy as np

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


def restore_part(part: Part, saved: dict[str, Any]) -> None:
    """Put `saved` into a freshly made `part`."""
    fresh = save_part(part)
    if saved.keys() != fresh.keys():
        raise ValueError(f"the state of {type(part).__name__} has other fields")
    for name, value in saved.items():
        current = getattr(part, name)
        if isinstance(current, Part):
            restore_part(current, value)
        elif _comparable(current, value):
            setattr(part, name, value)
        else:
            raise ValueError(f"the state's {name} is of the wrong kind")


def _comparable(fresh: Any, saved: Any) -> bool:
    if isinstance(fresh, np.ndarray):
        return isinstance(saved, np.ndarray) and saved.ndim == fresh.ndim
    if isinstance(fresh, (int, float)):
        return isinstance(saved, (int, float))
    return isinstance(
        saved, (list,) if isinstance(fresh, list) else (np.ndarray, int, float, type(None))
    )


def describe_problem(setup: Setup, x0: Array) -> dict[str, Any]:
    """Everything that decides a run's path and can be compared, under the user's names for it."""
    space, task = setup.space, setup.task
    method: Any = setup.method
    return {
        "x0": {"shape": list(space.shape), "type": space.dtype.name, "digest": _digest(x0)},
        "bounds": None if space.bounds is None else _digest(*space.bounds),
        "scale": None if space.scale is None else _digest(space.scale),
        "project": task.project is not None,
        "prior": {"directions": len(task.hints), "surrogates": len(task.models)},
        "method": {"name": type(method).__name__, **dataclasses.asdict(method)},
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


def restore_result(saved: dict[str, Any], ledger: Ledger, seed: int) -> Result:
    """The result that `save_result` was given."""
    status = Status(saved["status"])
    trace = Trace(np.asarray(saved["trace_queries"], int), np.asarray(saved["trace_values"], float))
    if trace.queries.ndim != 1 or trace.queries.shape != trace.values.shape:
        raise ValueError("the trace's columns differ in length")
    return Result(
        x=saved["x"].copy(),
        fun=float(saved["fun"]),
        iterate=saved["iterate"].copy(),
        nfev=ledger.queries,
        nit=int(saved["nit"]),
        status=status,
        message=MESSAGES[status],
        seed=seed,
        trace=trace,
        ledger=ledger,
    )


def restore_ledger(saved: dict[str, Any]) -> Ledger:
    """A ledger from its fields."""
    counts = (int(saved[name]) for name in ("values", "derivatives", "failed", "surrogate"))
    values, derivatives, failed, surrogate = counts
    purposes = {purpose: int(count) for purpose, count in saved["by_purpose"].items()}
    cost, seconds = float(saved["cost"]), float(saved["seconds"])
    return Ledger(values, derivatives, failed, surrogate, cost, seconds, purposes)
