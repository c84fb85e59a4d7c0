"""Queries on a Dask cluster. For more machines, give `Client` their scheduler's address."""

import numpy as np
from distributed import Client

import pgzoo

if __name__ == "__main__":
    with Client(n_workers=1, host="127.0.0.1", dashboard_address="127.0.0.1:0") as client:
        result = pgzoo.minimize(
            lambda x: np.sum((x - 1) ** 2), np.zeros(4), budget=80, workers=client, seed=0
        )
    print(f"best value {result.fun:.3g}")
