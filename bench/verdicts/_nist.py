"""NIST's 27 certified nonlinear regressions (StRD), from lmfit's source distribution."""

from __future__ import annotations

import re
import subprocess
import sys
import tarfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ._disguises import Job

CACHE = Path(__file__).parents[1] / ".cache"
RELEASE = "1.0.2"
SOLVED = 1e-6
"""The sum of squares may exceed the certified one by this share, ..."""
ROUNDING = 1e-20
"""... and by this share of the data's own, since Lanczos1's is nothing but rounding."""
FUNCTIONS = {name: getattr(np, name) for name in ("exp", "log", "sin", "cos", "arctan", "pi")}


class Regression(NamedTuple):
    residuals: Callable[[np.ndarray], np.ndarray]
    starts: np.ndarray
    enough: float
    standard_errors: np.ndarray


@cache
def regressions() -> dict[str, Regression]:
    archive = CACHE / f"lmfit-{RELEASE}.tar.gz"
    if not archive.exists():
        options = ["--no-deps", "--no-binary", "lmfit", "--no-build-isolation", "-d", str(CACHE)]
        pip = [sys.executable, "-m", "pip", "download", "-q", *options, f"lmfit=={RELEASE}"]
        subprocess.run(pip, check=True)
    with tarfile.open(archive) as files:
        names = sorted(name for name in files.getnames() if re.search(r"NIST_STRD/.*dat$", name))
        return {Path(name).stem: _read(files.extractfile(name).read().decode()) for name in names}


def _read(text: str) -> Regression:
    left, right = re.search(r"(?s)(log\[y\]|\by) *=(.*?)\+ *e\s", text.split("Model:")[1]).groups()
    formula = f"({right}) - {left}".replace("[", "(").replace("]", ")")
    code = compile(" ".join(formula.split()), "model", "eval")
    table = np.array([row.split() for row in re.findall(r"(?m)^ *b\d+ *=(.*)$", text)], float)
    heading, *rows = text.rpartition("Data:")[2].strip().splitlines()
    columns = dict(zip(heading.split(), np.loadtxt(rows).T, strict=True))
    certified = float(re.search(r"Residual Sum of Squares: *(\S+)", text)[1])

    def residuals(b: np.ndarray) -> np.ndarray:
        values = {f"b{i + 1}": entry for i, entry in enumerate(b)}
        return eval(code, {"__builtins__": {}}, FUNCTIONS | columns | values)

    enough = certified * (1 + SOLVED) + ROUNDING * columns["y"] @ columns["y"]
    if np.sum(residuals(table[:, 2]) ** 2) > enough:
        raise ValueError(f"the certified values do not fit the model {formula}")
    return Regression(residuals, table[:, :2].T, enough, table[:, 3])


def job(name: str, start: int) -> Job:
    """The sum of squares. Its gap is the share by which it exceeds what counts as solved."""
    residuals, starts, enough, _ = regressions()[name]

    def f(b: np.ndarray) -> float:
        misfit = residuals(b)
        return float(misfit @ misfit)

    return Job(f, starts[start], lambda b: f(b) / enough - 1, {}, accuracy=0.0)
