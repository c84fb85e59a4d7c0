"""A PyTorch module: fit its parameters by forward mode, then find an input for a given output."""

import numpy as np
import torch

import pgzoo
from pgzoo.connectors.torch import Input, Parameters

torch.manual_seed(0)
inputs = torch.randn(64, 4, dtype=torch.float64)
targets = inputs @ torch.tensor([[1.0], [-2.0], [0.5], [3.0]], dtype=torch.float64)
model = torch.nn.Linear(4, 1).double()

weights = Parameters(model, lambda m: ((m(inputs) - targets) ** 2).mean(), derivatives=True)
result = pgzoo.minimize(weights, weights.x0, budget=400, seed=0)
weights.load(result.x)
print(f"weights and bias {result.x.round(2)} after {result.ledger.derivatives} derivatives")

miss = Input(model, lambda outputs: (outputs - 5) ** 2)
result = pgzoo.minimize(miss, np.zeros(4), budget=200, seed=0)
print(f"best value {result.fun:.3g}")
