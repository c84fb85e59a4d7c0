"""Copies of other people's exceptions, made without their constructors, which may want anything."""

from __future__ import annotations

import contextlib
import pickle
import types
from typing import Any

from pgzoo._errors import OracleError


def state_of(error: BaseException) -> dict[str, Any]:
    """The attributes of `error`, with those kept in slots, such as an `OSError`'s `errno`."""
    slots = (
        name
        for kind in type(error).__mro__
        for name, member in vars(kind).items()
        if isinstance(member, types.MemberDescriptorType) and not name.startswith("__")
    )
    held = {name: value for name in slots if (value := getattr(error, name, None)) is not None}
    return {**held, **vars(error), "args": error.args}


def rebuild(kind: type[BaseException], state: dict[str, Any]) -> BaseException:
    """An exception of this `kind` with the attributes in `state`."""
    constructors = (vars(base).get("__new__") for base in kind.__mro__)
    native = next(new for new in constructors if isinstance(new, types.BuiltinFunctionType))
    error = native(kind, *state["args"])
    for name, value in state.items():
        with contextlib.suppress(AttributeError):  # It is read-only, and `native` has set it.
            object.__setattr__(error, name, value)
    return error


def also_as_its_cause(error: OracleError) -> OracleError:
    """`error`, as an instance of its cause's type too and with the cause's attributes.

    The text and `.result` stay those of `error`. A type that admits no subclass is left out.
    """
    cause, ours = error.__cause__, type(error)
    if not isinstance(cause, Exception) or isinstance(error, type(cause)):
        return error
    theirs = type(cause)
    members = {
        "__module__": theirs.__module__,
        "__qualname__": theirs.__qualname__,
        "__str__": lambda self: str(error),
        "__reduce__": lambda self: (_unpickle, (ours, state_of(error), _pickled(cause))),
    }
    bases = (theirs,) if issubclass(theirs, ours) else (ours, theirs)
    try:
        kind = types.new_class(theirs.__name__, bases, exec_body=lambda body: body.update(members))
        both = rebuild(kind, {**state_of(cause), "result": error.result, "__cause__": cause})
    except Exception:
        return error
    assert isinstance(both, OracleError)
    return both.with_traceback(error.__traceback__)


def _pickled(cause: BaseException) -> bytes:
    try:
        return pickle.dumps((type(cause), state_of(cause)))
    except Exception:
        return b""


def _unpickle(kind: type[OracleError], state: dict[str, Any], cause: bytes) -> OracleError:
    """The error travels as its state, since under Dask it would take its cause along as it is."""
    error = rebuild(kind, state)
    assert isinstance(error, OracleError)
    with contextlib.suppress(Exception):  # The `OracleError` arrives even if its cause cannot.
        error.__cause__ = rebuild(*pickle.loads(cause))
    return also_as_its_cause(error)
