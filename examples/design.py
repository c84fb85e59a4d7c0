"""The lightest stepped cantilever whose stresses and deflection stay within their limits."""

import numpy as np

import pgzoo

ARMS = np.linspace(500, 0, 6)  # from each end of a segment to the load, in centimetres
LOAD, MODULUS = 50_000, 2e7


def simulate(x: np.ndarray) -> tuple[float, list[np.ndarray]]:
    width, height = x
    stress = 6 * LOAD * ARMS[:-1] / (width * height**2)
    tip = np.sum(-np.diff(ARMS**3) * 4 * LOAD / (MODULUS * width * height**3))
    volume = 100 * np.sum(width * height)
    return volume, [stress / 14_000 - 1, height / (20 * width) - 1, tip / 2.5 - 1]


if __name__ == "__main__":
    start = np.array([[5.0] * 5, [40.0] * 5])
    result = pgzoo.minimize(pgzoo.Constrained(simulate), start, bounds=(1, 100), budget=300, seed=0)
    print(result.report())
    print(f"best value {result.fun / 65_419.66 - 1:.3g} above the known optimum")
