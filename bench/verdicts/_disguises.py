"""Everyday disguises of a convex problem."""

from __future__ import annotations

import math
import zlib
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import minimize

from ._convex import LEAST, Convex

Function = Callable[[np.ndarray], float]
Random = np.random.Generator


class Job(NamedTuple):
    """What a user would pass, and the true `gap` at a point, which is 1 at the start."""

    f: Function
    x0: np.ndarray
    gap: Function
    options: dict[str, Any]
    repeatable: bool = True
    accuracy: float = 1e-6
    """The gap within which a point counts as the minimum."""


def _mapped(problem: Convex, inner: Callable[..., Any], x0: np.ndarray, **options: Any) -> Job:
    def gap(x: np.ndarray) -> float:
        return problem.gap(inner(x))

    return Job(lambda x: LEAST + gap(x), x0, gap, options)


def plain(problem: Convex, rng: Random) -> Job:
    return _mapped(problem, lambda x: x, 0 * problem.centre)


def origin(problem: Convex, rng: Random) -> Job:
    """Each variable at 100 to 1e7, or all at one such place."""
    d = len(problem.centre)
    x0 = np.resize(10 ** rng.uniform(2, 7, rng.choice([1, d])), d)
    return _mapped(problem, lambda x: x - x0, x0)


def units_in_start(problem: Convex, rng: Random) -> Job:
    units = 10 ** rng.uniform(-12, 6, len(problem.centre))
    x0 = units * rng.uniform(1, 3, len(units))
    return _mapped(problem, lambda x: (x - x0) / units, x0)


def units_in_bounds(problem: Convex, rng: Random) -> Job:
    units = 10 ** rng.uniform(-12, 6, len(problem.centre))
    bounds = units[:, None] * rng.uniform(3, 10, (len(units), 2)) * [-1, 1]
    return _mapped(problem, lambda x: x / units, 0 * units, bounds=bounds)


def decades(problem: Convex, rng: Random) -> Job:
    x0 = np.ones(len(problem.centre))
    return _mapped(problem, lambda x: np.log10(x) / 2, x0, bounds=(1e-9, 1e6))


def decades_stated(problem: Convex, rng: Random) -> Job:
    return _mapped(problem, lambda x: np.log10(x) / 2, np.ones(len(problem.centre)), scale="log")


def positive(problem: Convex, rng: Random) -> Job:
    """Bounds that span decades, on variables that do not."""
    return _mapped(problem, lambda x: x - 2.1, 0 * problem.centre + 2.1, bounds=(1e-9, 1e6))


def _spoilt(problem: Convex, rng: Random, share: float, spoil: Callable[[float], float]) -> Job:
    job = plain(problem, rng)

    def f(x: np.ndarray) -> float:
        return spoil(job.f(x)) if rng.random() < share else job.f(x)

    return job._replace(f=f, repeatable=False)


def huge_for_failure(problem: Convex, rng: Random) -> Job:
    return _spoilt(problem, rng, 0.05, lambda value: 1e10)


def wild_readings(problem: Convex, rng: Random) -> Job:
    """One in a hundred is off by a tenth to a thousand times the starting gap, either way."""
    return _spoilt(problem, rng, 0.01, lambda v: v + rng.choice([-1, 1]) * 10 ** rng.uniform(-1, 3))


def nan_by_chance(problem: Convex, rng: Random) -> Job:
    return _spoilt(problem, rng, 0.05, lambda value: math.nan)


def nan_by_place(problem: Convex, rng: Random) -> Job:
    job = plain(problem, rng)
    return job._replace(f=lambda x: job.f(x) if zlib.crc32(x.tobytes()) % 20 else math.nan)


def seven_digits(problem: Convex, rng: Random) -> Job:
    job = plain(problem, rng)
    return job._replace(f=lambda x: float(f"{job.f(x):.6e}"))


def _limited(problem: Convex, rng: Random, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Slanted limits `rows @ x <= sides`, which hold at the start and cut the minimum off."""
    rows = rng.standard_normal((count, len(problem.centre)))
    rows *= np.sign(rows @ problem.centre)[:, None] / np.linalg.norm(rows, axis=1)[:, None]
    return rows, rows @ problem.centre / 2


def _above(f: Function, least: float, x0: np.ndarray, **options: Any) -> Job:
    start = f(x0)
    return Job(f, x0, lambda x: (f(x) - least) / (start - least), options)


def _least(f: Function, x0: np.ndarray, **limits: Any) -> float:
    options = {"ftol": 1e-16, "maxiter": 2000}
    return float(minimize(f, x0, method="SLSQP", jac="3-point", options=options, **limits).fun)


def bounds(problem: Convex, rng: Random) -> Job:
    f, x0 = plain(problem, rng)[:2]
    return _above(f, _least(f, x0, bounds=[(-1, 1)] * len(x0)), x0, bounds=(-1, 1))


def penalty(problem: Convex, rng: Random) -> Job:
    (f, x0), weight = plain(problem, rng)[:2], 10 ** rng.uniform(1, 4)
    rows, sides = _limited(problem, rng, max(1, len(x0) // 2))
    d = len(x0)
    # With the violations as further variables the problem is smooth, and SLSQP solves it.
    slack = {"type": "ineq", "fun": lambda z: z[d:] / weight**0.5 - rows @ z[:d] + sides}
    least = _least(lambda z: f(z[:d]) + z[d:] @ z[d:], np.zeros(d + len(rows)), constraints=slack)
    return _above(lambda x: f(x) + weight * np.sum((rows @ x - sides).clip(0) ** 2), least, x0)


def wall(problem: Convex, rng: Random) -> Job:
    (f, x0), ((row,), (side,)) = plain(problem, rng)[:2], _limited(problem, rng, 1)
    least = _least(f, x0, constraints={"type": "ineq", "fun": lambda x: side - row @ x})
    return _above(lambda x: f(x) if row @ x <= side else math.nan, least, x0)


def stairs(problem: Convex, rng: Random) -> Job:
    """The variables are rounded to a grid, which has a node at the minimum."""
    centre, grid = problem.centre, rng.choice([0.3, 0.03])
    job = _mapped(problem, lambda x: centre + grid * np.round((x - centre) / grid), 0 * centre)
    return job._replace(accuracy=np.mean([job.gap(centre + grid * e) for e in np.eye(len(centre))]))


DISGUISES: dict[str, Callable[[Convex, Random], Job]] = {
    disguise.__name__.replace("_", "-"): disguise
    for disguise in (
        *(plain, origin, units_in_start, units_in_bounds, decades, decades_stated, positive),
        *(huge_for_failure, wild_readings, nan_by_chance, nan_by_place, seven_digits),
        *(bounds, penalty, wall, stairs),
    )
} | {"kinks": plain}
