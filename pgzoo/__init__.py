"""Prior-guided zeroth-order optimisation: minimise a black box in few queries.

    result = pgzoo.minimize(f, x0, budget=5_000)

Wrap a random objective in `Stochastic`, and one that also gives constraints in `Constrained`. Give
residuals to `least_squares`, and a program to `Command`. Each takes a cheap model as a `Surrogate`.
"""

import importlib as _importlib
import typing as _typing

from pgzoo import kernels
from pgzoo._errors import BudgetExhausted, CheckpointError, OracleError, PgzooError
from pgzoo._version import __version__
from pgzoo.methods.auto import Auto
from pgzoo.oracles._budget import Budget
from pgzoo.oracles._callables import Directional, Function
from pgzoo.oracles._constrained import Constrained
from pgzoo.oracles._difference import FiniteDifference
from pgzoo.oracles._injected import Noisy, Perturbed, Rounded
from pgzoo.oracles._ledger import Ledger
from pgzoo.oracles._protocols import DirectionalOracle, ValueOracle
from pgzoo.oracles._stochastic import Stochastic
from pgzoo.oracles._surrogate import Surrogate
from pgzoo.run._ball import Ball
from pgzoo.run._minimize import maximize, minimize
from pgzoo.run._optimizer import Optimizer
from pgzoo.run._result import Iteration, Result, Status, Trace

if _typing.TYPE_CHECKING:
    from pgzoo import plot, problems, theory
    from pgzoo.connectors._command import Command
    from pgzoo.connectors._process import Process
    from pgzoo.connectors._umbridge import UMBridge
    from pgzoo.methods.paper.methods import (
        ARS,
        PARS,
        PRGF,
        RGF,
        HistoryPARS,
        HistoryPRGF,
        NaivePARS,
    )
    from pgzoo.run._estimate import GradientEstimate, estimate_gradient
    from pgzoo.run._least_squares import least_squares
    from pgzoo.run.checkpoint._checkpoint import read_checkpoint
    from pgzoo.scipy_adapter import scipy_method

# Loaded on first use, to keep `import pgzoo` quick.
_LAZY_MODULES = ("plot", "problems", "theory")
_LAZY_NAMES = {
    "Command": "connectors._command",
    "GradientEstimate": "run._estimate",
    "Process": "connectors._process",
    "UMBridge": "connectors._umbridge",
    "estimate_gradient": "run._estimate",
    "least_squares": "run._least_squares",
    "read_checkpoint": "run.checkpoint._checkpoint",
    "scipy_method": "scipy_adapter",
    **dict.fromkeys(
        ("ARS", "HistoryPARS", "HistoryPRGF", "NaivePARS", "PARS", "PRGF", "RGF"),
        "methods.paper.methods",
    ),
}

__all__ = [
    "ARS",
    "PARS",
    "PRGF",
    "RGF",
    "Auto",
    "Ball",
    "Budget",
    "BudgetExhausted",
    "CheckpointError",
    "Command",
    "Constrained",
    "Directional",
    "DirectionalOracle",
    "FiniteDifference",
    "Function",
    "GradientEstimate",
    "HistoryPARS",
    "HistoryPRGF",
    "Iteration",
    "Ledger",
    "NaivePARS",
    "Noisy",
    "Optimizer",
    "OracleError",
    "Perturbed",
    "PgzooError",
    "Process",
    "Result",
    "Rounded",
    "Status",
    "Stochastic",
    "Surrogate",
    "Trace",
    "UMBridge",
    "ValueOracle",
    "__version__",
    "estimate_gradient",
    "kernels",
    "least_squares",
    "maximize",
    "minimize",
    "plot",
    "problems",
    "read_checkpoint",
    "scipy_method",
    "theory",
]

if not _typing.TYPE_CHECKING:  # so that a type checker still catches a misspelt name

    def __getattr__(name: str) -> object:
        if name in _LAZY_MODULES:
            return _importlib.import_module(f"pgzoo.{name}")
        if name in _LAZY_NAMES:
            return getattr(_importlib.import_module(f"pgzoo.{_LAZY_NAMES[name]}"), name)
        raise AttributeError(f"module 'pgzoo' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
