"""One problem, given by its residuals, in the form that each engine takes."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

import pgzoo


def squares(residuals):
    return np.sum(np.asarray(residuals, float) ** 2)


def wobble(x, seed):
    """Noise with a mean of zero, which a shared seed cancels only in part."""
    return 0.02 * np.random.default_rng(seed).standard_normal() * (2 + np.sin(np.sum(x > 0)))


@dataclass(frozen=True)
class Engine:
    """`answer(residuals, x)` is what its black box gives, and `wrap` declares that."""

    answer: Callable
    wrap: Callable = lambda f: f
    entry: str = "minimize"
    gives: str | None = "value"
    random: bool = False

    def box(self, residuals):
        return lambda x, *seed: self.answer(residuals(x), x, *seed)

    def solve(self, residuals, x0, **options):
        objective = self.wrap(self.box(residuals))
        return getattr(pgzoo, self.entry)(objective, x0, **{"seed": 0, **options})

    def surrogate(self, residuals):
        return pgzoo.Surrogate(
            (lambda x: squares(residuals(x))) if self.random else self.box(residuals)
        )


ENGINES = {
    "smooth": Engine(lambda r, x: squares(r)),
    "noisy": Engine(
        lambda r, x: squares(r), lambda f: pgzoo.Noisy(f, 0.05, seed=0), gives=None, random=True
    ),
    "stochastic": Engine(
        lambda r, x, seed: squares(r) + wobble(x, seed),
        pgzoo.Stochastic,
        gives="samples",
        random=True,
    ),
    "fit": Engine(lambda r, x: np.ravel(r), entry="least_squares", gives="residuals"),
    "constrained": Engine(
        lambda r, x: (squares(r), [np.sum(r) / 100 - 1]), pgzoo.Constrained, gives="constraints"
    ),
}


def valley(x):
    """Rosenbrock's residuals, with gentler walls."""
    x = np.ravel(np.asarray(x, float))
    return np.append(3 * (x[1:] - x[:-1] ** 2), 1 - x)
