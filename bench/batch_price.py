"""What `Auto(batch=n)` costs in queries, and saves in time, on n workers."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

import pgzoo

SIZES = (3, 10, 30)
WORKERS = (2, 4, 16)
SEEDS = (0, 1)
BUDGET = 15_000
REDUCTION = 1e-4
"""A run ends at this share of the value at its start."""

Objective = Callable[[np.ndarray], float]


def problems(d: int) -> list[Objective]:
    """A rotated ellipsoid, Rosenbrock's valley and a quartic, each with a minimum of 0."""
    weights, centre = np.logspace(0, 3, d), np.cos(np.arange(d))
    rotation = np.linalg.qr(np.random.default_rng(0).normal(size=(d, d)))[0]
    return [
        lambda x: weights @ (rotation @ (x - 1)) ** 2,
        lambda x: np.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2),
        lambda x: np.sum((x - centre) ** 4) + np.sum(x - centre) ** 2,
    ]


def requests(f: Objective, d: int, batch: int, seed: int) -> np.ndarray:
    """How many points a run asks for at a time."""
    sizes = []

    def many(points: np.ndarray) -> np.ndarray:
        sizes.append(len(points))
        return np.array([f(x) for x in points])

    x0, method = np.zeros(d), pgzoo.Auto(batch=batch)
    objective = pgzoo.Function(many, batched=True)
    pgzoo.minimize(objective, x0, budget=BUDGET, target=REDUCTION * f(x0), method=method, seed=seed)
    return np.array(sizes)


def main() -> None:
    """Print geometric means of the ratios to `batch=1`. Time is in rounds of the workers."""
    print("| Variables | Workers and batch | Queries | Time |\n|--:|--:|--:|--:|")
    for d in SIZES:
        cases = [(f, seed) for f in problems(d) for seed in SEEDS]
        plain = [requests(f, d, 1, seed) for f, seed in cases]
        for n in WORKERS:
            batched = [requests(f, d, n, seed) for f, seed in cases]
            ratios = [
                (new.sum() / old.sum(), np.ceil(new / n).sum() / np.ceil(old / n).sum())
                for old, new in zip(plain, batched, strict=True)
            ]
            queries, time = np.exp(np.log(ratios).mean(axis=0))
            print(f"| {d} | {n} | {queries:.1f} | {time:.2f} |")


if __name__ == "__main__":
    main()
