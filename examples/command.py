"""A compiled program, run once for each point."""

import subprocess
import tempfile
from pathlib import Path

import numpy as np

import pgzoo

with tempfile.TemporaryDirectory() as folder:
    program = Path(folder, "simulate")
    subprocess.run(["cc", Path(__file__).with_name("simulate.c"), "-o", program], check=True)

    simulate = pgzoo.Command([program, "{input}"], timeout=60)
    result = pgzoo.minimize(simulate, np.zeros(3), budget=150, seed=0)

print(f"found {result.x.round(2)} in {result.nfev} queries")
print(f"best value {result.fun:.3g}")
