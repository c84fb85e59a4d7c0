"""The exceptions that pgzoo raises, apart from `ValueError` and `TypeError` for bad arguments."""

from __future__ import annotations

from typing import Any


class PgzooError(Exception):
    """Base of pgzoo's own errors."""

    result: Any = None
    """The run so far, as a `Result`, if the error ended one."""


class OracleError(PgzooError):
    """The objective raised, or answered with something that is not one number a query."""


class BudgetExhausted(PgzooError):
    """A query outside any run was refused, because the budget cannot pay for it."""

    answers: Any = None
    """The answers to the queries of that call that were paid for."""


class CheckpointError(PgzooError):
    """A checkpoint cannot be read, cannot be written, or belongs to another problem."""


class WorkerLost(OracleError):
    """A worker died while it held a query, so the query has no answer."""


class Signalled(OracleError):
    """A program was ended by a signal from outside, so the whole job may be ending."""


class NeverStarted(Exception):
    """A call was taken back before it reached the objective, and is sure never to reach it."""


class BadAnswer(OracleError, ValueError):
    """What came back is not one real number a query."""
