"""A result as a few lines of text."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np

from pgzoo._types import Array
from pgzoo.connectors._text import printable
from pgzoo.run._labels import by_position, variable_labels

_MOST_ROWS = 40
_MOST_PAIRS = 10
_LEAST_CORRELATION = 0.1
_WIDTH = 100


def report(result: Any) -> str:
    """The text of `Result.report`."""
    head = f"{result.status.name} after {result.nfev:,} queries. {result.message}"
    return "\n".join([*textwrap.wrap(head, _WIDTH), "", tables(result)])


def tables(result: Any) -> str:
    """All of the report but its first paragraph."""
    result = by_position(result)
    names = list(map(_one_line, variable_labels(result._labels, result.x.shape)))
    lines = [*_totals(result), "", *_variables(result, names)]
    if result.covariance is not None:
        lines += _correlations(result.covariance, names)
    if result.constraints is not None:
        lines += _constraints(result)
    return "\n".join(lines)


def _totals(result: Any) -> list[str]:
    found = result._findings
    rows = [(found.get("loss", _label(result, 0) or "value"), f"{result.fun:.8g}")]
    if result.fun_error is not None:
        rows.append(("standard error", f"{result.fun_error:.2g}"))
    if "degrees of freedom" in found:
        freedom = found["degrees of freedom"]
        rows += [
            ("data points", f"{found['data points']:,}"),
            ("degrees of freedom", f"{freedom:,}"),
        ]
        if freedom > 0:
            rows.append(("per degree of freedom", f"{result.fun / freedom:.5g}"))
    if result.violation is not None:
        verdict = "feasible" if result.violation <= found["tolerance"] else "NOT feasible"
        rows.append(("violation", f"{result.violation:.3g} ({verdict})"))
    return _table(rows)


def _variables(result: Any, names: list[str]) -> list[str]:
    found, errors = result._findings, result.standard_errors
    lower, upper, loose = (
        set(found.get(key, ())) for key in ("at lower", "at upper", "undetermined")
    )
    rows = [("variable", "value", "" if errors is None else "standard error", "")]
    noted = sorted(lower | upper | loose)
    for i in sorted([*noted, *sorted(set(range(len(names))) - set(noted))][:_MOST_ROWS]):
        notes = ["at its lower bound"] * (i in lower) + ["at its upper bound"] * (i in upper)
        notes = ["fixed"] if len(notes) == 2 else notes
        notes += ["not determined by the data"] * (i in loose)
        error = "" if errors is None else f"{errors.flat[i]:.4g}"
        rows.append((names[i], f"{result.x.flat[i]:.8g}", error, "; ".join(notes)))
    return _table(rows) + _more(len(names))


def _correlations(covariance: Array, names: list[str]) -> list[str]:
    errors = np.sqrt(covariance.diagonal())
    known = np.flatnonzero((errors > 0) & np.isfinite(errors))
    if len(known) < 2:
        return []
    first, second = (known[side] for side in np.triu_indices(len(known), 1))
    values = covariance[first, second] / errors[first] / errors[second]
    strongest = np.argsort(-np.abs(values), kind="stable")[:_MOST_PAIRS]
    rows = [
        (f"{names[first[k]]}, {names[second[k]]}", f"{values[k]:+.4f}")
        for k in strongest
        if abs(values[k]) >= _LEAST_CORRELATION
    ]
    if not rows:
        return ["", f"No correlation reaches {_LEAST_CORRELATION}."]
    return ["", "strongest correlations", *_table(rows)]


def _constraints(result: Any) -> list[str]:
    found, values = result._findings, result.constraints
    equal = np.arange(len(values)) < found["equalities"]
    violated = np.where(equal, np.abs(values), values) > found["tolerance"]
    active = equal | (values >= -found.get("margins", found["tolerance"]))
    listed = [*np.flatnonzero(violated), *np.flatnonzero(active & ~violated)]
    if not listed:
        none = f"None of the {len(values):,} constraint(s) is active."
        if len(values):
            i = int(np.argmax(values))
            none += f" The nearest is {_label(result, i + 1) or f'c[{i}]'}, at {values[i]:.3g}."
        return ["", none]
    rows = [("constraint", "value", "")]
    for i in sorted(listed[:_MOST_ROWS]):
        state = "violated" if violated[i] else "active"
        rows.append(
            (
                _label(result, i + 1) or f"c[{i}]",
                f"{values[i]:.3g}",
                state + " equality" * bool(equal[i]),
            )
        )
    slack = len(values) - len(listed)
    rest = [f"The other {slack:,} constraint(s) have room to spare."] * bool(slack)
    return ["", *_table(rows), *_more(len(listed)), *rest]


def _label(result: Any, output: int) -> str:
    return _one_line("".join(result._labels.get("outputs", [])[output : output + 1]))


def _one_line(name: str) -> str:
    return " ".join(printable(name).split())


def _more(count: int) -> list[str]:
    return [f"and {count - _MOST_ROWS:,} more"] * (count > _MOST_ROWS)


def _table(rows: Sequence[Sequence[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
