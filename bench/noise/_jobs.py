"""The jobs by name. Every third is held out of tuning."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, partial

from . import _circuit, _coco, _control, _simopt
from ._job import Job

JOBS: dict[str, Callable[[], Job]] = {
    **{f"f{number}-{d}": partial(_coco.job, number, d) for number, d in _coco.PROBLEMS},
    **{name: partial(_simopt.job, name) for name in _simopt.PROBLEMS},
    **{name: partial(_control.job, name) for name in _control.TASKS},
    **{f"circuit-{size[0]}": partial(_circuit.job, *size) for size in _circuit.CIRCUITS},
}
HELD_OUT = list(JOBS)[1::3]


@cache
def load(name: str) -> Job:
    return JOBS[name]()
