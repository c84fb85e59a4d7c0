"""What a checkpoint and a query log add to a run, in wall-clock time and bytes written."""

from __future__ import annotations

import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np

import pgzoo
from pgzoo._types import Array

CALL_SECONDS = 1e-3


def bytes_written() -> int:
    """By this process so far, where Linux tells. Many never reach the disk."""
    counts = Path("/proc/self/io")
    return int(counts.read_text().split()[3]) if counts.exists() else 0


def timed(d: int, queries: int, kept: str | None, **options: Any) -> tuple[float, int]:
    """The seconds and bytes of a run, with a file for the argument `kept` if there is one."""
    tilt, x0 = np.geomspace(1, 100, d), np.random.default_rng(0).uniform(-1, 1, d)

    def f(x: Array) -> float:
        end = time.perf_counter() + CALL_SECONDS
        value = float(x @ x + tilt @ x)
        while time.perf_counter() < end:
            pass
        return value

    with tempfile.TemporaryDirectory(dir=".") as folder:  # the system's may be held in memory
        files = {} if kept is None else {kept: Path(folder, "file")}
        began, written = time.perf_counter(), bytes_written()
        pgzoo.minimize(f, x0, budget=queries, seed=0, **files, **options)
        return time.perf_counter() - began, bytes_written() - written
