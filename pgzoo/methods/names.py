"""Methods by name."""

from __future__ import annotations

from pgzoo import _checks
from pgzoo.methods.auto import Auto
from pgzoo.methods.core.solver import Method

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
