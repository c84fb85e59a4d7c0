"""Methods by name, and starting one."""

from __future__ import annotations

import numpy as np

from pgzoo import _checks
from pgzoo._types import Array
from pgzoo.methods.auto import Auto
from pgzoo.methods.core.solver import Method, Solver
from pgzoo.methods.core.task import Task

METHODS = {
    "auto": "Auto",
    "rgf": "RGF",
    "prgf": "PRGF",
    "history-prgf": "HistoryPRGF",
    "ars": "ARS",
    "naive-pars": "NaivePARS",
    "pars": "PARS",
    "history-pars": "HistoryPARS",
}
"""Each name, and its class's."""


def resolve(method: object) -> Method:
    """The method object that `method` is or names. Case, hyphens and underscores do not matter."""
    if isinstance(method, Method):
        return method
    if not isinstance(method, str):
        raise TypeError(
            "method must be a name or a method object such as HistoryPARS(), "
            f"not {_checks.describe(method)}"
        )
    spellings = {name.replace("-", ""): name for name in METHODS}
    name = spellings.get(method.lower().replace("-", "").replace("_", ""), method)
    _checks.one_of("method", name, METHODS)
    if name == "auto":
        return Auto()
    from pgzoo.methods.paper import methods  # late, to keep the import quick

    return getattr(methods, METHODS[name])()


def start_solver(method: Method, task: Task, x: Array) -> Solver:
    """`method` at work. `Auto` takes any logarithms itself, along with those that it guesses."""
    if task.logarithmic is None or isinstance(method, Auto):
        return method._solver(task, x)
    from pgzoo.methods.transforms.transformed import Transformed
    from pgzoo.methods.transforms.variables import Variables

    return Transformed(task, Variables(x, np.ones(task.d), task.logarithmic), method._solver)
