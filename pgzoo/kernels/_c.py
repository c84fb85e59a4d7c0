"""The C back end: storage and checked calls for csrc/pgzoo.h."""

from __future__ import annotations

import importlib
import itertools
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from pgzoo._checks import one_of
from pgzoo._types import Array
from pgzoo.kernels._basis import FLOAT64, Basis, crowded, vector
from pgzoo.kernels._storage import LARGE, Lease

try:
    _native = importlib.import_module("pgzoo.kernels._native")
except ImportError as error:
    _note = Path(__file__).with_name("_build_failure.txt")
    _cause = " ".join(_note.read_text("utf-8").split()) if _note.exists() else error
    raise ImportError(f"the C kernels were not built, or do not load: {_cause}") from None

_ffi, _lib = _native.ffi, _native.lib
if not hasattr(_lib, "pgz_mixed_sum"):  # the newest entry point
    raise ImportError("the C kernels are older than their sources: run `python build.py`")
_buffer, _allocate = _ffi.from_buffer, _ffi.new_allocator(should_clear_after_alloc=False)
_BYTES, _DOUBLES = _ffi.typeof("char[]"), _ffi.typeof("double[]")
_SPHERE, _EXPLICIT, _SIGNS = _lib.PGZ_SPHERE, _lib.PGZ_EXPLICIT, _lib.PGZ_SIGNS

VARIANTS = {
    _ffi.string(_lib.pgz_variant_name(variant)).decode(): variant
    for variant in itertools.takewhile(bool, map(_lib.pgz_variant_at, itertools.count()))
}
"""The instruction sets that this machine runs, fastest first."""


def _default_threads() -> int:
    """The cores that this process may use, but no more than memory can feed or OpenMP may take."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    limit = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
    return max(1, min(cores or 1, 4, int(limit) if limit.isdecimal() else 4))


_variant = next(iter(VARIANTS.values()))
_threads = _default_threads()


@contextmanager
def forced(variant: str | None = None, threads: int | None = None) -> Iterator[None]:
    """For tests and benchmarks: set the whole process's instruction set or threads for a while."""
    global _variant, _threads
    before = _variant, _threads
    if variant is not None:
        one_of("variant", variant, VARIANTS)
        _variant = VARIANTS[variant]
    _threads = threads or _threads
    try:
        yield
    finally:
        _variant, _threads = before


def detail() -> str:
    name = _ffi.string(_lib.pgz_variant_name(_variant)).decode()
    return f"{name}, up to {_threads} threads" if _threads > 1 else f"{name}, one thread"


# At small d these wrappers cost more than the arithmetic, so the usual case takes few steps.
@lru_cache(maxsize=64)
def _plan(kind: str, d: int, q: int, priors: int) -> tuple[int, int, tuple[int, ...]]:
    """The layout to try first, its bytes, and the indices of all the priors."""
    layout = _SIGNS if kind == "signs" else _EXPLICIT if crowded(d, priors + q) else _SPHERE
    return layout, _lib.pgz_storage(layout, d, q, priors), tuple(range(priors))


def _storage(size: int) -> tuple[Any, Lease | None]:
    if size < LARGE:
        return _allocate(_BYTES, size), None
    lease = Lease(size)
    return _buffer(_BYTES, lease.array), lease


def _doubles(name: str, value: Array, length: int) -> Any:
    """A pointer to `length` doubles. `from_buffer` refuses an array that is not contiguous."""
    try:
        if value.dtype is FLOAT64 and value.shape == (length,):
            return _buffer(_DOUBLES, value)
    except (AttributeError, ValueError):
        pass
    return _buffer(_DOUBLES, vector(name, value, length))


def _copied(name: str, value: Array, length: int) -> bytes:
    """For a few doubles, a copy is cheaper than a pointer."""
    if type(value) is np.ndarray and value.dtype is FLOAT64 and value.shape == (length,):
        return value.tobytes()
    return vector(name, value, length).tobytes()


class _CBasis(Basis):
    __slots__ = ("_expanded", "_layout", "_lease", "_memory")

    _layout: int
    _memory: Any
    _lease: Lease | None
    _expanded: tuple[Any, Lease | None] | None

    def directions(self, start: int, stop: int) -> Array:
        out = np.empty((stop - start, self.d))
        self.probes(None, 1.0, start, stop, out)
        return out

    def probes(self, x: Array | None, step: float, start: int, stop: int, out: Array) -> None:
        rows, d, source = stop - start, self.d, self._memory
        if 0 <= start < stop <= self.size and out.dtype is FLOAT64 and out.shape == (rows, d):
            single = False
        else:
            single = self._check_rows(start, stop, out)
        # A sphere row is a mixture of all before it, so for a few at a time mix them all once.
        if stop - self.k > 4 * rows > 0 and self._layout == _SPHERE:
            expanded = self._expanded or self._expand()
            source = expanded[0]
        base = _ffi.NULL if x is None else _doubles("x", x, d)
        _lib.pgz_probes(source, base, step, start, stop, _buffer(_BYTES, out, True), single)

    def _expand(self) -> tuple[Any, Lease | None]:
        expanded = _storage(_lib.pgz_storage(_EXPLICIT, self.d, self.q, self.k))
        _lib.pgz_expand(self._memory, expanded[0])
        self._expanded = expanded
        return expanded

    def coordinates(self, slopes: Array) -> Array:
        if self._layout != _SIGNS:
            return slopes
        given, out = _copied("slopes", slopes, self.size), np.empty(self.size)
        _lib.pgz_coordinates(self._memory, given, _buffer(_DOUBLES, out))
        return out

    def combine(self, weights: Array) -> Array:
        given, out = _copied("weights", weights, self.size), np.empty(self.d)
        if _lib.pgz_combine(self._memory, given, _buffer(_DOUBLES, out)):
            raise MemoryError
        return out


def draw(kind: str, seed: int, counter: int, d: int, q: int, priors: Sequence[Array]) -> Basis:
    count, pointers = len(priors), []
    for prior in priors:
        pointers.append(_doubles("a prior", prior, d))
    layout, size, kept = _plan(kind, d, q, count)
    while True:
        memory, lease = _storage(size)
        k = _lib.pgz_draw(memory, _variant, _threads, layout, seed, counter, d, q, pointers, count)
        if k >= 0:
            break
        layout, size = _EXPLICIT, _lib.pgz_storage(_EXPLICIT, d, q, count)
    if k < count:
        kept = tuple(map(partial(_lib.pgz_kept, memory), range(k)))
    basis = _CBasis(d, q, kept)
    basis._layout, basis._memory, basis._lease, basis._expanded = layout, memory, lease, None
    return basis


def mixed_sum(words: Array) -> int:
    return int(_lib.pgz_mixed_sum(_variant, _buffer(_BYTES, words), words.nbytes // 64 * 8))
