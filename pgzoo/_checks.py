"""Checks of users' arguments, with messages that name the argument and what it held."""

from __future__ import annotations

import functools
import math
import numbers
import os
import reprlib
from collections.abc import Callable, Collection, Iterable
from typing import Any, ParamSpec, TypeVar

import numpy as np

from pgzoo._types import Array

_P = ParamSpec("_P")
_T = TypeVar("_T")

# What other libraries call our options.
_SYNONYMS = {
    "jac": "prior",
    "max_evals": "budget",
    "maxfev": "budget",
    "maxfevals": "budget",
    "maxfun": "budget",
    "maxiter": "max_iterations",
    "n_jobs": "workers",
    "random_state": "seed",
    "rng": "seed",
    "tol": "tolerance",
}


def describe(value: Any) -> str:
    """A short account of any value, for an error message."""
    if isinstance(getattr(value, "shape", None), tuple) and hasattr(value, "dtype"):
        return f"{type(value).__name__} of shape {tuple(value.shape)} and type {value.dtype}"
    return f"{reprlib.repr(value)} ({type(value).__name__})"


def whole(name: str, value: Any, minimum: int = 1) -> int:
    """`value` as an int of at least `minimum`. A float such as 1e4 is accepted."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a whole number, not {describe(value)}")
    number: Any = value
    if not (minimum <= number < math.inf and number == int(number)):
        raise ValueError(f"{name} must be a whole number of at least {minimum}, not {value}")
    return int(number)


def real(name: str, value: Any) -> float:
    """`value` as a float that is not NaN."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number, not {describe(value)}")
    try:
        number = float(value)
    except OverflowError:
        raise ValueError(f"{name} is too large for a float") from None
    if math.isnan(number):
        raise ValueError(f"{name} must be a number, not NaN")
    return number


def positive(name: str, value: Any, *, or_zero: bool = False) -> float:
    """`value` as a finite float above zero (or at it)."""
    number = real(name, value)
    if math.isinf(number) or number < 0 or (number == 0 and not or_zero):
        wanted = "zero or positive" if or_zero else "positive"
        raise ValueError(f"{name} must be finite and {wanted}, not {value}")
    return number


def seed(value: Any) -> int:
    """`value` as a seed; `None` draws a fresh one, small enough for any JSON reader."""
    if value is None:
        return int.from_bytes(os.urandom(6), "little")
    number = whole("seed", value, 0)
    if number >= 2**64:
        raise ValueError(f"seed must be below 2**64, not {value}")
    return number


def one_of(name: str, value: Any, choices: Collection[str]) -> None:
    """Refuse a `value` that is not among `choices`."""
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}")


def not_misplaced(name: str, value: Any) -> None:
    """Refuse an objective that nothing may wrap. Its class has the remedy as `_outermost`."""
    if remedy := getattr(type(value), "_outermost", None):
        raise TypeError(f"{name} cannot be {type(value).__name__}: {remedy}")


def function(name: str, value: Any) -> None:
    """Refuse a `value` that cannot be called."""
    not_misplaced(name, value)
    if not callable(value):
        raise TypeError(f"{name} must be callable, not {describe(value)}")


def options(owner: str, given: Iterable[str], known: Collection[str]) -> None:
    """Refuse a `given` keyword that `owner` does not know, and suggest the one that was meant."""
    for name in given:
        if name not in known:
            import difflib

            meant = difflib.get_close_matches(_SYNONYMS.get(name, name), known, 1)
            remedy = f"did you mean {meant[0]!r}?" if meant else f"it takes {', '.join(known)}"
            if name in ("surrogate", "surrogates") and "prior" in known:
                remedy = "pass prior=pgzoo.Surrogate(f)"
            if name == "constraints" and "prior" in known:
                remedy = "return (value, constraints), and wrap the objective in pgzoo.Constrained"
            raise TypeError(f"{owner}() has no option {name!r}: {remedy}")


def spell_checked(wrapped: Callable[_P, _T]) -> Callable[_P, _T]:
    """`wrapped`, with its keywords checked by `options` before Python can object to them."""
    code, owner = wrapped.__code__, wrapped.__qualname__.removesuffix(".__init__")
    parameters = code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]
    known = [name for name in parameters if name != "self"]

    @functools.wraps(wrapped)
    def checked(*args: _P.args, **keywords: _P.kwargs) -> _T:
        options(owner, keywords, known)
        return wrapped(*args, **keywords)

    return checked


def as_array(value: Any) -> Array:
    """`np.asarray`, also for a tensor that records gradients or lives on another device."""
    if hasattr(value, "detach"):
        value = value.detach().cpu()
        if "bfloat" in str(value.dtype):
            value = value.float()
    return np.asarray(value)


def real_array(name: str, value: Any, *, finite: bool = True) -> Array:
    """`value` as an array of floats, without a copy if it is one. Integers become float64."""
    try:
        array = as_array(value)
    except ValueError as error:
        raise ValueError(f"{name} must be a rectangular array of numbers: {error}") from None
    if array.dtype.kind in "iub":
        array = array.astype(np.float64)
    if array.dtype.kind != "f":
        raise TypeError(f"{name} must hold real numbers, not {describe(value)}")
    if finite and not np.isfinite(array).all():
        index = int(np.argmin(np.isfinite(array)))
        raise ValueError(f"{name} must be finite, but entry {index} is {array.flat[index]}")
    return array
