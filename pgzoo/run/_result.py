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
    """Why a run ended. The result's `message` says more, and names a remedy.

    Attributes
    ----------
    CONVERGED
        The point was shown to be a local minimum, to within the noise. Or `tolerance` was met,
        which the message then says.
    TARGET
        `target` was reached.
    BUDGET
        The budget was spent.
    MAX_ITERATIONS, CALLBACK
        The run was told to stop.
    STALLED
        It could get no further, and has not shown a minimum. This and all below are no `success`.
    INFEASIBLE
        No point met the constraints, and their violation cannot be lowered from here.
    FLAT
        The value did not change at any step that was tried.
    UNBOUNDED
        The value kept improving until the variables were about to overflow.
    NO_FINITE_VALUE
        No query gave a finite answer.
    ERROR, INTERRUPTED
        An exception ended the run, and carries this result.
    RUNNING
        The run has not ended: the result is an `Optimizer`'s or a checkpoint's.

    Examples
    --------
    >>> valley = pgzoo.problems.f3(2)
    >>> pgzoo.minimize(valley, valley.x0, budget=5).status is pgzoo.Status.BUDGET
    True
    """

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

    It lists every improvement, and is thinned evenly whenever there are more than 10,000. For a
    random objective these are the lowest readings, which owe much to luck.

    Attributes
    ----------
    queries, values : ndarray
        The count of queries at each improvement, and the value.
    violations : ndarray or None
        With constraints, the worst violation at each of those points. Values may then rise.

    Examples
    --------
    >>> valley = pgzoo.problems.f3(2)
    >>> result = pgzoo.minimize(valley, valley.x0, budget=50, seed=0)
    >>> print(result.trace.queries[0], result.trace.values[-1] == result.fun)
    1 True
    """

    queries: Array
    values: Array
    violations: Array | None = None

    def __len__(self) -> int:
        return len(self.queries)


@dataclass(frozen=True, eq=False)
class Result:
    """The outcome of a run.

    Attributes
    ----------
    x : ndarray or dict
        The best point queried, in the form of `x0`. For a random objective it is the estimate of
        the minimum, and with constraints the best feasible point or else the least infeasible. With
        no finite value it is the iterate.
    fun : float
        The value at `x`, or NaN if there is none. For a random objective, the mean of fresh
        samples.
    iterate : ndarray or dict
        The method's last point.
    nfev, nit : int
        Queries, failed ones included, and iterations.
    status : Status
        Why the run ended.
    message : str
        The same in words, with any cause and remedy.
    success : bool
        Whether the run ended in good order, with a usable point. That need not be a minimum.
    seed : int
        The seed that repeats the run.
    trace : Trace
        The best value against queries.
    ledger : Ledger
        What was spent, and on what.
    fun_error : float or None
        The standard error of `fun`, if that is a mean of samples.
    residuals : ndarray or None
        Of a fit: those at `x`, unweighted and in their own shape, masked at gaps in the data.
    jacobian : ndarray or None
        Of a fit: a row for each residual and a column for each variable, if measured at `x`.
    covariance : ndarray or None
        Of a fit: that of the variables, as `curve_fit` gives it. If `None`, `message` says why.
    standard_errors : ndarray, dict or None
        Of a fit: the roots of that matrix's diagonal, in the form of `x`.
    constraints : ndarray or None
        With constraints: their values at `x`.
    violation : float or None
        With constraints: the most by which any is broken at `x`, or zero.

    Examples
    --------
    >>> valley = pgzoo.problems.f3(2)
    >>> result = pgzoo.minimize(valley, valley.x0, budget=500, seed=0)
    >>> print(result.x.round(3), result.success, result.to_dict()["status"])
    [1. 1.] True converged
    """

    x: Any
    fun: float
    iterate: Any = field(repr=False)
    nfev: int
    nit: int
    status: Status
    message: str
    seed: int
    trace: Trace = field(repr=False)
    ledger: Ledger = field(repr=False)
    success: bool = field(init=False)
    residuals: Array | None = field(default=None, repr=False)
    jacobian: Array | None = field(default=None, repr=False)
    covariance: Array | None = field(default=None, repr=False)
    standard_errors: Any = field(default=None, repr=False)
    constraints: Array | None = field(default=None, repr=False)
    violation: float | None = field(default=None, repr=False)
    fun_error: float | None = field(default=None, repr=False)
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

        Returns
        -------
        str
            The status, the value and the variables. For a fit also the degrees of freedom, the
            standard errors, the strongest correlations, and which variables are at a bound or are
            not determined by the data. With constraints, those that are active or violated.

        Examples
        --------
        >>> fit = pgzoo.least_squares(lambda x: x - [1.0, 2.0, 4.0], [0.0], budget=20)
        >>> print(fit.report())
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
    """What a callback is given after each iteration. The arrays are its own.

    Attributes
    ----------
    x : ndarray or dict
        The iterate.
    best_x, best_fun
        What the result's `x` and `fun` would be if the run ended now.
    nit, nfev : int
        Iterations and queries so far.

    Examples
    --------
    >>> valley = pgzoo.problems.f3(2)
    >>> def stop_when_close(iteration):
    ...     if iteration.best_fun < 1e-3:
    ...         raise StopIteration
    >>> pgzoo.minimize(valley, valley.x0, budget=500, callback=stop_when_close).status.name
    'CALLBACK'
    """

    x: Any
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
