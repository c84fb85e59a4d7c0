"""The exceptions that pgzoo raises, apart from `ValueError` and `TypeError` for bad arguments."""

from __future__ import annotations

from typing import Any


class PgzooError(Exception):
    """The base of pgzoo's own errors. A bad argument is a `ValueError` or a `TypeError` instead.

    Attributes
    ----------
    result : Result or None
        The run so far, if the error ended one.

    Examples
    --------
    >>> issubclass(pgzoo.OracleError, pgzoo.PgzooError)
    True
    """

    result: Any = None


class OracleError(PgzooError):
    """The objective raised, or answered with something that is not one number a query.

    It shows the point, and is chained to the cause. A traceback may name a private subclass:
    `BadAnswer`, which is also a `ValueError`; `WorkerLost`; or `Signalled`, for a program that was
    ended from outside. Catch them all as `OracleError`.

    Examples
    --------
    >>> try:
    ...     pgzoo.minimize(lambda x: {1.0: 5.0}[x[0]], [1.0], budget=10)
    ... except pgzoo.OracleError as error:
    ...     print(error.result.fun, type(error.__cause__).__name__)
    5.0 KeyError
    """


class BudgetExhausted(PgzooError):
    """A query outside any run was refused, because the budget cannot pay for it.

    A run ends with `Status.BUDGET` instead.

    Attributes
    ----------
    answers : ndarray or None
        The answers to those queries of the call that were paid for.

    Examples
    --------
    >>> try:
    ...     pgzoo.Budget(2).wrap(np.sum).values(np.ones((5, 3)))
    ... except pgzoo.BudgetExhausted as error:
    ...     print(error.answers)
    [3. 3.]
    """

    answers: Any = None


class CheckpointError(PgzooError):
    """A checkpoint cannot be read, cannot be written, or belongs to another problem.

    Examples
    --------
    >>> try:
    ...     pgzoo.read_checkpoint("absent.pgzoo")
    ... except pgzoo.CheckpointError:
    ...     print("nothing to read")
    nothing to read
    """


class WorkerLost(OracleError):
    """A worker died while it held a query, so the query has no answer."""


class Signalled(OracleError):
    """A program was ended by a signal from outside, so the whole job may be ending."""


class NeverStarted(Exception):
    """A call was taken back before it reached the objective, and is sure never to reach it."""


class BadAnswer(OracleError, ValueError):
    """What came back is not one real number a query."""
