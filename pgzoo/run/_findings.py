"""What a result says beside `x` and `fun`, when the answers are vectors.

An engine's findings are plain data, so that a checkpoint holds them as they are.
"""

from __future__ import annotations

import dataclasses
from typing import Any

import numpy as np

from pgzoo._types import Array
from pgzoo.oracles._residuals import as_given
from pgzoo.run._result import Result
from pgzoo.run._space import Space


def in_user_units(findings: dict[str, Any], space: Space, x: Array) -> dict[str, Any]:
    """An engine's `findings` at the user's point `x`, for all the user's variables."""
    found, free = dict(findings), space.free
    scale = np.ones(space.d) if space.scale is None else space.scale
    if "jacobian" in found:
        inner = found["jacobian"] / scale
        found["jacobian"] = np.zeros((len(inner), space.size)) + 0 * inner[:, :1]  # gaps stay NaN
        found["jacobian"][:, free] = inner
    if "covariance" in found:
        inner, found["covariance"] = found["covariance"], np.zeros((space.size, space.size))
        found["covariance"][np.ix_(free, free)] = inner * scale * scale[:, None]
    if "undetermined" in found:
        found["undetermined"] = free[found["undetermined"]]
    if space.bounds is not None:
        flat, (lower, upper) = x.reshape(-1), space.bounds
        margin = np.zeros(space.size)
        margin[free] = found.pop("resolution", 0.0) * scale
        found["at lower"] = np.flatnonzero(flat <= lower + margin)
        found["at upper"] = np.flatnonzero(flat >= upper - margin)
    found.pop("resolution", None)
    return found


def completed(result: Result, answer: Array | None, findings: dict[str, Any]) -> Result:
    """`result` with the fields that follow from the `answer` at its `x`, and from `findings`."""
    fields: dict[str, Any] = {}
    if answer is not None and result.trace.violations is not None:
        fields = {"constraints": answer[1:].copy(), "violation": float(result.trace.violations[-1])}
    elif answer is not None:
        fields["residuals"] = as_given(answer)
        if "jacobian" in findings:
            fields["jacobian"] = as_given(answer, findings["jacobian"])
        if "covariance" in findings:
            fields["covariance"] = covariance = findings["covariance"].copy()
            fields["standard_errors"] = np.sqrt(covariance.diagonal()).reshape(result.x.shape)
    small = {name: entry for name, entry in findings.items() if np.ndim(entry) < 2}
    return dataclasses.replace(result, **fields, _findings=small) if fields or small else result
