"""A run's problem, result and ledger as plain data, and back."""

from __future__ import annotations

import dataclasses
import hashlib
import json
import math
from typing import Any

import numpy as np

from pgzoo import _checks
from pgzoo._types import Array
from pgzoo.oracles._ledger import Ledger
from pgzoo.run._driver import Setup
from pgzoo.run._findings import completed
from pgzoo.run._result import MESSAGES, Result, Status, Summary, Trace

LABELS = "labels"
"""The key of a problem that only serves reports, and is not compared."""


def describe_problem(setup: Setup, x0: Array) -> dict[str, Any]:
    """Everything that decides a run's path and can be compared, under the user's names for it."""
    space, task = setup.space, setup.task
    scales = [part for part in (space.scale, space.logarithmic) if part is not None]
    method: Any = setup.method
    outputs = task.oracle.outputs
    # Defaults are left out, so that a setting that a later release adds changes nothing.
    settings = {
        field.name: getattr(method, field.name)
        for field in dataclasses.fields(method)
        if getattr(method, field.name) != field.default
    }
    return {
        "x0": {"shape": list(space.shape), "type": space.dtype.name, "digest": _digest(x0)},
        "bounds": None if space.bounds is None else _digest(*space.bounds),
        "scale": _digest(*scales) if scales else None,
        "project": task.project is not None,
        "prior": {"directions": len(task.hints), "surrogates": len(task.models)},
        "method": {"name": type(method).__name__, **json.loads(json.dumps(settings))},
        "oracle": {
            "values": task.oracle.has_values,
            "derivatives": task.oracle.has_derivatives,
            "step": task.oracle.step,
            "scheme": task.oracle.scheme,
        },
        "answers": {"vectors": task.oracle.merit is not None, "samples": task.oracle.takes_samples},
        "gives": None if outputs is None else outputs.name,
        **({} if outputs is None else outputs.settings()),
        "sense": "minimize" if setup.sign > 0 else "maximize",
        "seed": task.seed,
        **({"names": setup.labels["names"]} if setup.labels.get("dicts") else {}),
        **({LABELS: setup.labels} if setup.labels else {}),
    }


def _digest(*arrays: Array) -> str:
    digest = hashlib.sha256()
    for array in arrays:
        digest.update(np.ascontiguousarray(array, "<f8").data)
    return digest.hexdigest()[:32]


def save_best(x: Array, trace: Trace, answer: Array | None = None) -> dict[str, Any]:
    """A best point, the improvements that led to it, and its answer if that is a vector."""
    saved = {"x": x, "trace_queries": trace.queries, "trace_values": trace.values}
    extras = {"trace_violations": trace.violations, "answer": answer}
    return saved | {key: entry for key, entry in extras.items() if entry is not None}


def save_summary(summary: Summary) -> dict[str, Any]:
    """The keys of a frame that a report needs, apart from the seed."""
    result, remarks, outage, answer, findings = summary
    saved = {
        **save_best(result.x, result.trace, answer),
        "fun": result.fun,
        "iterate": result.iterate,
        "nit": result.nit,
        "status": result.status.value,
        "remarks": remarks,
        "outage": outage,
    }
    if findings:
        saved["findings"] = findings
    if result.fun_error is not None:
        saved["lowest"] = dict(zip(("x", "fun"), result.lowest, strict=True))
        saved["fun_error"] = result.fun_error
    return {"ledger": vars(result.ledger), "result": saved}


def restore_summary(saved: dict[str, Any], ledger: Ledger, problem: dict[str, Any]) -> Summary:
    """The summary whose `result` key is `saved`."""
    status, x, iterate = Status(saved["status"]), saved["x"], saved["iterate"]
    seen = saved.get("lowest", saved)
    lowest, remarks = float(seen["fun"]), str(saved.get("remarks", ""))
    wanted = tuple(problem["x0"]["shape"]), problem["x0"]["type"]
    if not x.size or any((at.shape, at.dtype.name) != wanted for at in (x, iterate, seen["x"])):
        raise ValueError("the result's points are not like x0")
    queries, values = saved["trace_queries"], saved["trace_values"]
    if (queries.dtype.kind, values.dtype.kind) != ("i", "f") or not (
        queries.shape == values.shape == (values.size,)
    ):
        raise ValueError("the trace's columns do not match")
    if values[-1:].tolist() != ([] if math.isnan(lowest) else [lowest]):
        raise ValueError("the trace does not end at the best value")
    result = Result(
        x=x,
        fun=float(saved["fun"]),
        iterate=iterate,
        nfev=ledger.queries,
        nit=_count(saved["nit"]),
        status=status,
        message=f"{MESSAGES[status]} {remarks}".rstrip(),
        seed=_checks.seed(_checks.whole("seed", problem["seed"], 0)),
        trace=Trace(queries, values, saved.get("trace_violations")),
        ledger=ledger,
        fun_error=None if seen is saved else float(saved["fun_error"]),
        _lowest=None if seen is saved else (seen["x"], lowest),
    )
    answer, findings = saved.get("answer"), dict(saved.get("findings", {}))
    result = completed(result, answer, findings)
    return Summary(result, remarks, bool(saved.get("outage")), answer, findings)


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
