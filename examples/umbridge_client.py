"""A model on a UM-Bridge server, such as umbridge_server.py: python umbridge_client.py URL"""

import sys

import numpy as np

import pgzoo

with pgzoo.UMBridge(sys.argv[1], "springs", timeout=60) as model:
    result = pgzoo.minimize(model, np.zeros(model.size), budget=400, seed=0)

print(f"found {result.x.round(2)} in {result.nfev} queries")
print(f"best value {result.fun:.3g}")
