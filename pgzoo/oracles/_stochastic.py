"""An objective whose randomness comes from a seed that the run may choose."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from pgzoo import _checks
from pgzoo._types import Array
from pgzoo.oracles._answers import one_number, several_numbers


class Stochastic:
    """A random objective `f(x, seed)`, whose mean over the seeds is to be minimised.

    The run gives both sides of a difference the same seed, so that most of the noise cancels. The
    result's `x` is then an average of iterates, and `fun` the mean of fresh samples there.

    Parameters
    ----------
    f : callable
        `f(x, seed)` returns one number, and draws all its randomness from `seed`, a whole number
        from 1 to 2**31 - 1. It may also be a `Command` with `{seed}` among its arguments, or an
        objective of `pgzoo.connectors.torch` whose `loss` takes the seed as a second argument.
    batched : bool
        Whether `f` takes an array of `n` points and an array of `n` seeds, and returns `n` values.

    Raises
    ------
    TypeError
        If `f` is not callable, or is an oracle that has no place for a seed.

    Examples
    --------
    >>> def cost(x, seed):
    ...     demand = np.random.default_rng(seed).exponential(10, size=20)
    ...     return np.mean(x[0] - 3 * np.minimum(x[0], demand))
    >>> result = pgzoo.minimize(pgzoo.Stochastic(cost), [5.0], budget=1000, seed=0)
    >>> print(abs(result.x[0] - 10 * np.log(3)) < 1)  # the best order is 10.99
    True
    """

    @_checks.spell_checked
    def __init__(self, f: Any, batched: bool = False) -> None:
        if hasattr(f, "_sampled"):
            self._box = f._sampled()
        elif callable(getattr(f, "values", None)) and not isinstance(f, (dict, type)):
            raise TypeError(
                f"Stochastic needs a callable f(x, seed), and {type(f).__name__} has no place for "
                "a seed. A random objective without one needs no wrapper: pass it as it is"
            )
        else:
            _checks.function("f", f)
            self._box = Sampled(f, bool(batched))

    def _oracle(self, args: Any) -> Any:
        if isinstance(args, tuple) and not args:
            return self._box
        if not isinstance(self._box, Sampled):
            raise ValueError("args is for a plain callable f(x, seed, *args)")
        return self._box.with_args(args if isinstance(args, tuple) else (args,))


class Sampled:
    """The oracle of a callable `f(x, seed, *args)`."""

    def __init__(self, f: Callable[..., Any], batched: bool, args: tuple[Any, ...] = ()) -> None:
        self._f, self.batched, self._args = f, batched, args

    def with_args(self, args: tuple[Any, ...]) -> Sampled:
        return Sampled(self._f, self.batched, args)

    def values(self, points: Array, seeds: Array) -> Array:
        if self.batched:
            return several_numbers(self._f(points, seeds, *self._args), len(points))
        pairs = zip(points, seeds.tolist(), strict=True)
        return np.array([one_number(self._f(x, seed, *self._args)) for x, seed in pairs])
