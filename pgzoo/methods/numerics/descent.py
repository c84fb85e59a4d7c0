"""Projected L-BFGS for a function that is cheap and has a gradient, such as a surrogate."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable
from typing import Protocol

from pgzoo._types import Array
from pgzoo.methods.numerics.active_set import ActiveSet
from pgzoo.methods.numerics.domain import Domain
from pgzoo.methods.numerics.line_search import Step, Trials
from pgzoo.methods.numerics.path import Path
from pgzoo.methods.numerics.quasi_newton import Memory
from pgzoo.methods.numerics.vectors import norm, size_of

_PAIRS = 30  # more make each step dearer, and here gradients are cheap
_WINDOW = 8  # iterations over which progress is judged: L-BFGS gains by fits and starts
_FIRST_STEP = 0.01  # of the radius: a search lengthens a step more surely than it shortens one
_SEARCH_TOLERANCE = 0.3  # loose, since a gradient costs about what a value does


class Differentiable(Protocol):
    """A function and its gradient."""

    def value(self, x: Array) -> float: ...

    def gradient(self, x: Array) -> Array: ...


def descend(
    f: Differentiable, x: Array, domain: Domain, radius: float, tolerance: float, iterations: int
) -> Array:
    """Go down from `x`, until the recent gain is `tolerance` of the whole, or `radius` is left."""
    start, value, memory = x, f.value(x), Memory(_PAIRS)
    first, recent = value, deque([value], _WINDOW)
    last: tuple[Array, Array] | None = None
    for _ in range(iterations if math.isfinite(first) else 0):
        active = ActiveSet(domain, x, f.gradient(x))
        if not 0 < active.size < math.inf:
            break
        if last is not None:
            memory = memory.with_pair(x - last[0], active.gradient - last[1])
        last = x, active.gradient
        step = active.feasible_part(memory.step(active.gradient, active.free))
        if not memory.steps:
            step *= _FIRST_STEP * min(radius, size_of(x)) / active.size
        path = Path(domain, x, active.pushed_outward(step))
        search = path.line_search(value, 0.0, reach=radius)
        trials = search.run(float(step @ active.gradient), 1.0, _SEARCH_TOLERANCE)
        t, value, _gain = answer(trials, lambda t, path=path: f.value(path.at(t)))
        if t:
            x = path.at(t)
        elif memory.steps:
            memory = Memory(_PAIRS)
        else:
            break
        if recent[0] - value < tolerance * (first - value) or norm(x - start) >= radius:
            break
        recent.append(value)
    return x


def answer(trials: Trials[Step], value_at: Callable[..., float]) -> Step:
    """Run a line search on a function that can simply be called."""
    try:
        lengths = next(trials)
        while True:
            lengths = trials.send([value_at(t) for t in lengths])
    except StopIteration as end:
        return end.value
