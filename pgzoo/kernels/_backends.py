"""Which back ends load here, which one is in use, and drawing directions with it."""

from __future__ import annotations

import importlib
import os
import threading
from collections.abc import Sequence
from types import TracebackType
from typing import Protocol, cast

from pgzoo._checks import one_of
from pgzoo._types import Array
from pgzoo.kernels._basis import KINDS, Basis

NAMES = ("c", "numba", "numpy")
VARIABLE = "PGZOO_BACKEND"


class Backend(Protocol):
    """What the modules `_c`, `_numba` and `_numpy` offer. A missing one fails to import."""

    def detail(self) -> str:
        """A few words on what is in use, such as a version or an instruction set."""

    def draw(
        self, kind: str, seed: int, counter: int, d: int, q: int, priors: Sequence[Array]
    ) -> Basis:
        """See this module's `draw`."""

    def mixed_sum(self, words: Array) -> int:
        """See `_numpy.mixed_sum`."""


class _Choice(threading.local):
    block: str | None = None
    """The choice of this thread's innermost `with use(...)`."""


_loaded: dict[str, Backend] = {}
_missing: dict[str, str] = {}
_thread = _Choice()
_default: str | None = None
_chosen: list[use] = []
"""Calls of `use` that hold for the whole process; the last one wins."""


def _loads(name: str) -> bool:
    if name not in _loaded and name not in _missing:
        try:
            _loaded[name] = cast("Backend", importlib.import_module(f"pgzoo.kernels._{name}"))
        except Exception as error:  # A broken numba raises all sorts.
            _missing[name] = str(error) or type(error).__name__
    return name in _loaded


def _require(source: str, name: str) -> str:
    one_of(source, name, NAMES)
    if not _loads(name):
        raise ValueError(f"{source} is {name!r}, which is not available: {_missing[name]}")
    return name


def available() -> list[str]:
    """The back ends that load here. This loads them all.

    Returns
    -------
    list of str
        Their names, fastest first.

    Examples
    --------
    >>> pgzoo.kernels.available()[-1]
    'numpy'
    """
    return [name for name in NAMES if _loads(name)]


def active() -> str:
    """The back end that this thread uses.

    Returns
    -------
    str
        "c", "numba" or "numpy".

    Examples
    --------
    >>> pgzoo.kernels.active() in pgzoo.kernels.available()
    True
    """
    global _default
    last = _chosen[-1:]  # A slice, since another thread may empty the list.
    name = _thread.block or (last[0]._name if last else _default)
    if name is None:
        wanted = os.environ.get(VARIABLE)
        name = _default = _require(VARIABLE, wanted) if wanted else next(filter(_loads, NAMES))
    return name


def current() -> Backend:
    """The back end that this thread uses."""
    return _loaded[_thread.block or (not _chosen and _default) or active()]


def draw(kind: str, seed: int, counter: int, d: int, q: int, priors: Sequence[Array] = ()) -> Basis:
    """The directions that belong to a `seed` and a `counter`, both below 2**64.

    The priors, of any length, are orthonormalised in order. One that is zero, not finite, or
    within 1e-8 of the span of those before it is dropped. Then come `q` random directions, or as
    many as `d` leaves room for:

    - `"sphere"`: uniformly distributed, and orthonormal to the priors and to each other.
    - `"signs"`: entries of plus or minus `1 / sqrt(d)`, redrawn if they are nearly dependent.
    """
    if kind not in KINDS or d < 1 or q < 0 or (seed | counter) >> 64:
        one_of("kind", kind, KINDS)
        raise ValueError(
            "drawing needs d >= 1, q >= 0, and a seed and a counter from 0 to 2**64 - 1, "
            f"not d={d}, q={q}, seed={seed}, counter={counter}"
        )
    return current().draw(kind, seed, counter, d, q if q < d else d, priors)


def report() -> dict[str, str]:
    """For each back end, "ok" with some detail, or why it is missing."""
    return {
        name: f"ok ({_loaded[name].detail()})" if _loads(name) else f"missing: {_missing[name]}"
        for name in NAMES
    }


class use:
    """Choose the back end.

    A plain call chooses for the whole process. `with use(name):` chooses for this thread until the
    block ends. A plain call inside such a block also lasts until the block ends.

    Parameters
    ----------
    name : {"c", "numba", "numpy"}
        The back end.

    Raises
    ------
    ValueError
        It is unknown or missing. The message says why.

    Examples
    --------
    >>> with pgzoo.kernels.use("numpy"):
    ...     pgzoo.kernels.active()
    'numpy'
    """

    def __init__(self, name: str) -> None:
        self._name = _require("the back end", name)
        self._outer = _thread.block
        if self._outer:
            _thread.block = name
        else:
            _chosen.append(self)
            del _chosen[:-100]

    def __enter__(self) -> None:
        # Only now is it known to be a block. Other threads may have chosen in between.
        if self in _chosen:
            _chosen.remove(self)
        _thread.block = self._name

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        _thread.block = self._outer
