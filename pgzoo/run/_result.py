"""What a run reports."""

from __future__ import annotations

import enum
import math
from dataclasses import asdict, dataclass, field
from typing import Any, NamedTuple

import numpy as np

from pgzoo._types import Array
from pgzoo.oracles._ledger import Ledger


class Status(enum.Enum):
    """Why a run ended."""

    CONVERGED = "converged"
    TARGET = "target"
    BUDGET = "budget"
    MAX_ITERATIONS = "max_iterations"
    CALLBACK = "callback"
    STALLED = "stalled"
    INFEASIBLE = "infeasible"
    FLAT = "flat"
    UNBOUNDED = "unbounded"
    NO_FINITE_VALUE = "no_finite_value"
    ERROR = "error"
    INTERRUPTED = "interrupted"
    RUNNING = "running"


MESSAGES = {
    Status.CONVERGED: "No further progress is measurable.",
    Status.TARGET: "The target was reached.",
    Status.BUDGET: "The budget is spent. A larger one may find a better point.",
    Status.MAX_ITERATIONS: "max_iterations was reached.",
    Status.CALLBACK: "The callback stopped the run.",
    Status.STALLED: "The run stalled, and has not shown its point to be a minimum.",
    Status.INFEASIBLE: (
        "No point met the constraints, and their violation cannot be lowered from here. Check that "
        "they agree with each other and with the bounds, or start elsewhere."
    ),
    Status.FLAT: (
        "The objective is flat here: its value did not change at any step that was tried. "
        "Start elsewhere, or give the variables' typical sizes as scale."
    ),
    Status.UNBOUNDED: (
        "The objective kept improving until the variables were about to overflow, so it seems to "
        "have no optimum. Check its sign, or give bounds."
    ),
    Status.NO_FINITE_VALUE: "No query gave a finite answer. Check the objective at x0.",
    Status.ERROR: "An error ended the run.",
    Status.INTERRUPTED: "The run was interrupted.",
    Status.RUNNING: "The run has not ended.",
}
_OF_FITS: tuple[str, ...] = ("residuals", "jacobian", "covariance", "standard_errors")
_SUCCESSES = (
    Status.CONVERGED,
    Status.TARGET,
    Status.BUDGET,
    Status.MAX_ITERATIONS,
    Status.CALLBACK,
)


@dataclass(frozen=True, eq=False)
class Trace:
    """The best value against queries: after `queries[i]` queries it was `values[i]`.

    It lists every improvement, thinned evenly whenever there are more than 10,000.
    """

    queries: Array
    values: Array
    violations: Array | None = None
    """With constraints, the worst violation at each of those points. Values may then rise."""

    def __len__(self) -> int:
        return len(self.queries)


@dataclass(frozen=True, eq=False)
class Result:
    """The outcome of a run."""

    x: Any
    """The best point queried, as an array or a dict like `x0`.

    For a random objective, the estimate of the minimum. Without any finite value, the iterate.
    """
    fun: float
    """The value at `x`, or NaN if there is none."""
    iterate: Any = field(repr=False)
    """The method's last point."""
    nfev: int
    """Queries made, failed ones included."""
    nit: int
    status: Status
    message: str
    seed: int
    trace: Trace = field(repr=False)
    ledger: Ledger = field(repr=False)
    success: bool = field(init=False)
    """Whether the run ended in good order, with a usable point. It need not be a minimum."""
    residuals: Array | None = field(default=None, repr=False)
    """Of a fit: those at `x`, unweighted and in their own shape, masked at gaps in the data."""
    jacobian: Array | None = field(default=None, repr=False)
    """Of a fit: a row for each residual and a column for each variable, if measured at `x`."""
    covariance: Array | None = field(default=None, repr=False)
    """Of a fit: that of the variables, as `curve_fit` gives it. If `None`, `message` says why."""
    standard_errors: Any = field(default=None, repr=False)
    """Of a fit: the roots of that matrix's diagonal, in the shape of `x`."""
    constraints: Array | None = field(default=None, repr=False)
    """With constraints: their values at `x`."""
    violation: float | None = field(default=None, repr=False)
    """With constraints: the most by which any is broken at `x`, or zero."""
    fun_error: float | None = field(default=None, repr=False)
    """If the objective is random and `fun` a mean of samples at `x`: its standard error."""
    _lowest: tuple[Any, float] | None = field(default=None, repr=False)
    _findings: dict[str, Any] = field(default_factory=dict, repr=False)
    _labels: dict[str, Any] = field(default_factory=dict, repr=False)

    def __post_init__(self) -> None:
        unpaid = self.status is Status.BUDGET and not self.nfev  # other runs had spent it all
        infeasible = (self.violation or 0.0) > self._findings.get("tolerance", math.inf)
        object.__setattr__(
            self, "success", self.status in _SUCCESSES and not (unpaid or infeasible)
        )

    @property
    def lowest(self) -> tuple[Any, float]:
        """The point and value of the best reading. Under noise that is the luckiest draw."""
        return self._lowest or (self.x, self.fun)

    def report(self) -> str:
        """The outcome as a few lines to print.

        Returns:
            The status, the value and the variables. For a fit also the degrees of freedom, the
            standard errors, the strongest correlations, and which variables are at a bound or
            are not determined by the data. With constraints, those that are active or violated.

        Examples:
            >>> fit = pgzoo.least_squares(lambda x: x - [1.0, 2.0, 4.0], [0.0], budget=20)
            >>> print(fit.report())  # doctest: +ELLIPSIS
            CONVERGED after ...
        """
        from pgzoo.run._report import report

        return report(self)

    def to_dict(self) -> dict[str, Any]:
        """The fields as plain data for JSON. A number that is not finite becomes `None`.

        Those of fits, constraints and noise are there only for such a run.
        A complex number is a pair.
        Points are lists: if they were dicts, `names` has the name of each number.
        """
        from pgzoo.run._labels import by_position, names_in

        fields = asdict(by_position(self))
        if (names := names_in(fields.pop("_labels"))) and names.as_dicts:
            fields["names"] = names.labels()
        unused = () if self.residuals is not None else _OF_FITS
        if lowest := fields.pop("_lowest"):
            fields["lowest"] = {"x": lowest[0], "fun": lowest[1]}
        else:
            unused = (*unused, "fun_error")
        if self.trace.violations is None:
            unused = (*unused, "constraints", "violation")
            del fields["trace"]["violations"]
        return _plain({k: v for k, v in fields.items() if k not in (*unused, "_findings")})


class Summary(NamedTuple):
    """What a run has found."""

    result: Result
    remarks: str = ""
    """What the message says of the run itself, beside its status."""
    outage: bool = False
    """Whether it ended because the objective had stopped answering."""
    answer: Array | None = None
    """The best point's, if answers are vectors."""
    findings: dict[str, Any] | None = None
    """What the engine says of that point."""


@dataclass(frozen=True, eq=False)
class Iteration:
    """What a callback is given after each iteration. The arrays are its own."""

    x: Any
    """The iterate."""
    best_x: Any
    best_fun: float
    nit: int
    nfev: int


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        value = (value.astype(float) if value.dtype.kind == "f" else value).tolist()
    if isinstance(value, complex):
        value = [value.real, value.imag]
    if isinstance(value, dict):
        return {key: _plain(entry) for key, entry in value.items()}
    if isinstance(value, list):
        return [_plain(entry) for entry in value]
    if isinstance(value, Status):
        return value.value
    return None if isinstance(value, float) and not math.isfinite(value) else value
