"""Reading the snapshots of earlier formats."""

from __future__ import annotations

from contextlib import suppress
from typing import Any


def migrated(snapshot: dict[str, Any], version: int) -> dict[str, Any]:
    """`snapshot`, changed in place to the current format.

    The state of the paper's methods carries over. That of format 1's default method does not fit
    today's, so such a run starts afresh from its best point.
    """
    if version < 2:
        snapshot["problem"]["answers"] = {"vectors": False, "samples": False}
        with suppress(KeyError, TypeError, AttributeError):  # then the state will not fit
            state = snapshot["state"]
            state["gate"]["width"] = 0
            state["solver"]["random"] = state["solver"].pop("chance")
    return snapshot
