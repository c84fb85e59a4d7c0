"""pgzoo as the local method of SciPy's basin hopping."""

import numpy as np
from scipy.optimize import basinhopping

import pgzoo


def wells(x: np.ndarray) -> float:
    """Four basins, of which the one at (1, 1) is deepest."""
    return float(np.sum((x - 1) ** 2 * ((x + 1) ** 2 + 0.1)))


local = {"method": pgzoo.scipy_method, "options": {"maxfev": 200, "seed": 0}}
result = basinhopping(wells, [-1, -1], niter=20, stepsize=2, minimizer_kwargs=local, seed=0)
print(f"found {result.x.round(2)} in {result.nfev} queries")
print(f"best value {result.fun:.3g}")
