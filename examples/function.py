"""A Python function, minimised by one call and then by ask and tell.

The command line can use it too: pgzoo run --x0 0,0,0,0 --budget 600 function.py:misfit
"""

import numpy as np

import pgzoo

TIMES = np.linspace(-1, 1, 50)
MEASURED = np.polyval([1.0, -2.0, 0.5, 3.0], TIMES)


def misfit(coefficients: np.ndarray) -> float:
    return float(np.mean((np.polyval(coefficients, TIMES) - MEASURED) ** 2))


if __name__ == "__main__":
    result = pgzoo.minimize(misfit, np.zeros(4), budget=600, seed=0)
    print(f"found {result.x.round(2)} in {result.nfev} queries")

    optimizer = pgzoo.Optimizer(np.zeros(4), budget=600, seed=0)
    while not optimizer.done:
        optimizer.tell([misfit(point) for point in optimizer.ask()])
    print(f"best value {optimizer.result.fun:.3g}")
