"""The jobs by name. Every third of each kind is held out of tuning."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, partial

from . import _learning, _paper, _physics
from ._job import Job

JOBS: dict[str, Callable[[], Job]] = {
    **{
        f"{name}-{d}": partial(_paper.biased, name, d)
        for d in (256, 10_000)
        for name in ("f1", "f2", "f3", "f4")
    },
    "softmax": _learning.softmax,
    "network": _learning.network,
    "quantised-minibatch": partial(_learning.quantised, minibatches=True),
    "quantised-subset": partial(_learning.quantised, minibatches=False),
    "heating": _physics.heating,
    "deblurring": _physics.deblurring,
    "dosing": _physics.dosing,
}
HELD_OUT = "f3-256", "f4-256", "f2-10000", "network", "dosing"


@cache
def load(name: str) -> Job:
    return JOBS[name]()
