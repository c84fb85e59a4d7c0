"""Keeps loky from restarting a worker that holds an objective.

Where psutil is installed, loky takes a worker that has grown by 300 MB for one that leaks. A model
that is loaded on first use would be loaded again and again.
"""

from __future__ import annotations

import math
import os
import sys

_MODULES = ("loky.process_executor", "joblib.externals.loky.process_executor")
_LIMIT = "_MAX_MEMORY_LEAK_SIZE"
"""The variable behind LOKY_MAX_MEMORY_LEAK_SIZE, which a running worker no longer reads."""
_lifted: dict[str, float] = {}


def lift_memory_limit() -> None:
    """Let this worker grow, unless the user has chosen a limit."""
    if "LOKY_MAX_MEMORY_LEAK_SIZE" in os.environ:
        return
    for name in _MODULES:
        if hasattr(module := sys.modules.get(name), _LIMIT):
            _lifted.setdefault(name, getattr(module, _LIMIT))
            setattr(module, _LIMIT, math.inf)


def restore_memory_limit() -> None:
    """Hand a user's worker back as it was."""
    for name, limit in list(_lifted.items()):
        setattr(sys.modules[name], _LIMIT, limit)
