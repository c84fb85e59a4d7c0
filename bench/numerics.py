"""`python -m bench.numerics`: three numerical pieces beside SciPy's, its import included."""

from __future__ import annotations

import subprocess
import sys
import timeit
from collections.abc import Callable

import numpy as np
import scipy.linalg
import scipy.optimize
import scipy.sparse.linalg
from threadpoolctl import threadpool_limits

from pgzoo.methods.numerics import banded
from pgzoo.methods.numerics.descent import descend
from pgzoo.methods.numerics.domain import Domain
from pgzoo.methods.numerics.lanczos import ritz_pairs

REPEATS = 5
IMPORT = "import numpy, time; t = time.process_time(); import {}; print(time.process_time() - t)"


def import_seconds(module: str) -> float:
    command = [sys.executable, "-c", IMPORT.format(module)]
    return min(float(subprocess.check_output(command)) for _ in range(REPEATS))


def seconds(work: Callable[[], object]) -> float:
    return min(timeit.repeat(work, number=1, repeat=REPEATS))


class Bowl:
    """A rotated quadratic with a condition number of 1,000, which counts its calls."""

    def __init__(self, d: int) -> None:
        rotation = np.linalg.qr(np.random.default_rng(0).standard_normal((d, d)))[0]
        self.hessian, self.calls = rotation * np.geomspace(1, 1e3, d) @ rotation.T, 0

    def value(self, x: np.ndarray) -> float:
        return float(x @ self.gradient(x)) / 2

    def gradient(self, x: np.ndarray) -> np.ndarray:
        self.calls += 1
        return self.hessian @ x

    def calls_in(self, work: Callable[[], object]) -> int:
        self.calls = 0
        work()
        return self.calls


def report(
    piece: str, ours: Callable[[], object], theirs: Callable[[], object], module: str
) -> None:
    own, other, loading = seconds(ours), seconds(theirs), import_seconds(module)
    repaid = f"{loading / (own - other):.0f}" if own > other else "never"
    print(f"{piece}: {own / other:.1f} times SciPy's time; uses that repay the import: {repaid}")


def band(d: int) -> None:
    bands, vector = np.tile([1.0, -4, 7, -4, 1], (d, 1)), np.ones(d)
    report(
        f"band, d = {d}",
        lambda: banded._solve(banded._factorise(bands, None), 1.0, vector),
        lambda: scipy.linalg.solveh_banded(bands.T[:3], vector),
        "scipy.linalg",
    )


def lanczos(d: int = 200, count: int = 50) -> None:
    bowl, rng = Bowl(d), np.random.default_rng(0)
    operator = scipy.sparse.linalg.LinearOperator((d, d), bowl.gradient, dtype=float)
    works = (
        lambda: ritz_pairs(bowl.gradient, lambda: rng.standard_normal(d), d, count),
        lambda: scipy.sparse.linalg.eigsh(operator, count, tol=0.1),
    )
    report(f"Lanczos, {count} of {d}", *works, "scipy.sparse.linalg")
    print("  products: {} against {}".format(*map(bowl.calls_in, works)))


def l_bfgs(d: int = 100) -> None:
    bowl, x0 = Bowl(d), np.ones(d)
    reached = bowl.value(descend(bowl, x0, Domain(), 1e3, 1e-6, 1000))

    def stop(intermediate_result: scipy.optimize.OptimizeResult) -> None:
        if intermediate_result.fun <= reached:
            raise StopIteration

    settings = {"jac": bowl.gradient, "callback": stop, "options": {"maxcor": 30}, "tol": 0}
    works = (
        lambda: descend(bowl, x0, Domain(), 1e3, 1e-6, 1000),
        lambda: scipy.optimize.minimize(bowl.value, x0, method="L-BFGS-B", **settings),
    )
    report(f"L-BFGS, d = {d}", *works, "scipy.optimize")
    print("  calls: {} against {}".format(*map(bowl.calls_in, works)))


if __name__ == "__main__":
    threadpool_limits(1)
    band(100)
    band(10_000)
    lanczos()
    l_bfgs()
