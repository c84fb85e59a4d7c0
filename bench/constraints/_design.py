"""What a constrained problem is."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np


class Design(NamedTuple):
    """`outputs` gives the value, the equalities, and then what must be at most zero."""

    outputs: Callable[[np.ndarray], np.ndarray]
    x0: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    equalities: int = 0
    optimum: np.ndarray | None = None
