"""Oracles that add a known error to another's answers, to study what a method can bear."""

from __future__ import annotations

import functools
import threading
from typing import Any

import numpy as np

from pgzoo import _checks
from pgzoo._types import Array
from pgzoo.oracles._answers import several_numbers
from pgzoo.oracles._callables import as_value_oracle, is_batched, offers, value_at

_BLOCK = 1024
_counting = threading.Lock()


@functools.lru_cache(maxsize=16)
def _block(seed: int, stream: int, index: int, normal: bool) -> Array:
    rng = np.random.default_rng([seed, stream, index])
    return rng.standard_normal(_BLOCK) if normal else rng.uniform(-1, 1, _BLOCK)


def _draws(seed: int, stream: int, position: int, count: int, *, normal: bool) -> Array:
    """Entries `position` to `position + count` of an endless seeded sequence."""
    first, offset = divmod(position, _BLOCK)
    indices = range(first, (position + count) // _BLOCK + 1)
    blocks = [_block(seed, stream, index, normal) for index in indices]
    return (blocks[0] if len(blocks) == 1 else np.concatenate(blocks))[offset : offset + count]


class Distortion:
    """Changes answers as a function of their position in the sequence of queries.

    A run calls the inner oracle itself and applies `_distort` afterwards. So the error is the same
    with any number of workers, and after a resume.
    """

    def __init__(self, inner: Any) -> None:
        self._inner = inner
        self._answered = 0
        self.batched = is_batched(inner)

    def _distort(self, answers: Array, position: int) -> Array:
        raise NotImplementedError

    def _distort_next(self, answers: Any, count: int) -> Array:
        with _counting:
            position = self._answered
            self._answered += count
        with np.errstate(all="ignore"):
            return self._distort(several_numbers(answers, count), position)


class ValueDistortion(Distortion):
    """A distortion of function values."""

    def __init__(self, f: Any) -> None:
        super().__init__(as_value_oracle("f", f))

    def values(self, points: Array) -> Array:
        """One distorted value for each of `points`."""
        return self._distort_next(self._inner.values(points), len(points))

    def __call__(self, x: Any) -> Any:
        return value_at(self, x)


class Noisy(ValueDistortion):
    """A function plus Gaussian noise, to see how a method would fare under that.

    Parameters
    ----------
    f : callable or value oracle
        The function.
    sigma : float, default 0
        The deviation of the noise that is added.
    relative : float or bool, default 0
        That of the noise in proportion to the value. `True` reads `sigma` itself so.
    seed : int, optional
        The errors depend only on it and on a query's place in the run.

    Raises
    ------
    TypeError, ValueError
        An argument is of the wrong kind, or out of range.

    Examples
    --------
    >>> valley = pgzoo.problems.f3(2)
    >>> result = pgzoo.minimize(pgzoo.Noisy(valley, 1e-3, seed=0), valley.x0, budget=500, seed=0)
    >>> print(valley(result.x) < 0.01)
    True
    """

    @_checks.spell_checked
    def __init__(
        self, f: Any, sigma: float = 0.0, relative: float = 0.0, *, seed: int | None = None
    ) -> None:
        super().__init__(f)
        sigma = _checks.positive("sigma", sigma, or_zero=True)
        if isinstance(relative, bool):
            sigma, relative = (0.0, sigma) if relative else (sigma, 0.0)
        self.sigma = sigma
        self.relative = _checks.positive("relative", relative, or_zero=True)
        self.seed = _checks.seed(seed)

    def _distort(self, answers: Array, position: int) -> Array:
        count = len(answers)
        if self.relative:
            noise = _draws(self.seed, 1, position, count, normal=True)
            answers = answers * (1 + self.relative * noise)
        return answers + self.sigma * _draws(self.seed, 0, position, count, normal=True)


class Rounded(ValueDistortion):
    """A function with its values rounded, as a program's printed output would be.

    Parameters
    ----------
    f : callable or value oracle
        The function.
    dtype : float type, optional
        The type to round to, such as "float32".
    decimals : int, optional
        Or the number of decimals to keep.

    Raises
    ------
    TypeError, ValueError
        An argument is of the wrong kind, or out of range.

    Examples
    --------
    >>> pgzoo.Rounded(lambda x: np.exp(x[0]), decimals=2).values(np.ones((1, 1)))
    array([2.72])
    """

    @_checks.spell_checked
    def __init__(self, f: Any, dtype: Any = None, decimals: int | None = None) -> None:
        super().__init__(f)
        if (dtype is None) == (decimals is None):
            raise ValueError("Rounded needs exactly one of dtype and decimals")
        self.dtype = None if dtype is None else np.dtype(dtype)
        if self.dtype is not None and self.dtype.kind != "f":
            raise ValueError(f"dtype must be a float type, not {self.dtype}")
        self.decimals = None if decimals is None else _checks.whole("decimals", decimals, -300)
        if self.decimals is not None and self.decimals > 300:
            raise ValueError(f"decimals must be at most 300, not {decimals}")

    def _distort(self, answers: Array, position: int) -> Array:
        if self.decimals is None:
            return answers.astype(self.dtype).astype(np.float64)
        rounded = np.round(answers, self.decimals)
        return np.where(np.isfinite(rounded), rounded, answers)  # numpy overflows on the way


class Perturbed(Distortion):
    """A directional oracle plus an error such as a forward difference makes.

    Parameters
    ----------
    oracle : directional oracle
        The exact derivatives.
    lipschitz, step : float
        The error is at most `lipschitz * step / 2`.
    mode : {"uniform", "bias", "adversarial"}, default "uniform"
        Random within that bound; always so much too high, as on a quadratic; or so much against the
        derivative's sign.
    seed : int, optional
        The errors depend only on it and on a query's place in the run.

    Raises
    ------
    TypeError, ValueError
        An argument is of the wrong kind, or out of range.

    Examples
    --------
    >>> valley = pgzoo.problems.f3(2)
    >>> biased = pgzoo.Perturbed(valley.exact, lipschitz=2.0, step=0.1, mode="bias")
    >>> biased.derivatives(valley.minimizer, np.eye(2))
    array([0.1, 0.1])
    """

    @_checks.spell_checked
    def __init__(
        self,
        oracle: Any,
        lipschitz: float,
        step: float,
        mode: str = "uniform",
        *,
        seed: int | None = None,
    ) -> None:
        if not offers(oracle, "derivatives"):
            raise TypeError(
                "Perturbed needs a directional oracle, such as Directional(jvp), "
                f"not {_checks.describe(oracle)}"
            )
        _checks.one_of("mode", mode, ("bias", "uniform", "adversarial"))
        super().__init__(oracle)
        self.lipschitz = _checks.positive("lipschitz", lipschitz, or_zero=True)
        self.step = _checks.positive("step", step, or_zero=True)
        self.mode = mode
        self.seed = _checks.seed(seed)

    def derivatives(self, x: Array, directions: Array) -> Array:
        """The distorted derivative at `x` along each of `directions`."""
        return self._distort_next(self._inner.derivatives(x, directions), len(directions))

    def _distort(self, answers: Array, position: int) -> Array:
        bound = self.lipschitz * self.step / 2  # Proposition 1
        if self.mode == "bias":
            return answers + bound
        if self.mode == "adversarial":
            return answers - np.copysign(bound, answers)
        return answers + bound * _draws(self.seed, 2, position, len(answers), normal=False)
