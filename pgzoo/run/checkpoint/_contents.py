"""Reading a checkpoint file: what its frames add up to. See docs/checkpoints.md."""

from __future__ import annotations

import json
import os
import stat
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from pgzoo import _checks
from pgzoo._errors import CheckpointError
from pgzoo.run._recorder import Answer
from pgzoo.run._result import Status, Summary
from pgzoo.run.checkpoint import _frames, _slots, _state
from pgzoo.run.checkpoint._migration import migrated

MAX_BYTES = 2**36
_TRIES = 10  # one fails only if the run both syncs and finds two best points meanwhile


@dataclass
class Contents:
    """A run, as far as its file knows it."""

    version: int
    run_id: str
    problem: dict[str, Any]
    state: Any
    """The method's state at the start of an iteration, in this format's layout."""
    summary: Summary
    in_flight: int
    answers: dict[int, tuple[Answer, int]]
    """By position: each answer since `state`, and the checksum of its query."""
    length: int
    """Where the last whole frame ends."""


def read(path: Path) -> Contents | None:
    """What the file at `path` holds, or `None` if there is none or it is empty."""
    try:
        return _read(path)
    except (CheckpointError, OSError) as error:
        raise CheckpointError(f"cannot read checkpoint {path}: {error}") from error
    except (
        ValueError,
        TypeError,
        LookupError,
        AttributeError,
        ArithmeticError,
        RecursionError,
        MemoryError,
    ) as error:
        raise CheckpointError(
            f"cannot read checkpoint {path}: it is damaged ({error!r})"
        ) from error


def _read(path: Path) -> Contents | None:
    """A run may overwrite the slots while they are read, so a file that changed is read again."""
    for tries_left in reversed(range(_TRIES)):
        if (found := _load(path)) is None:
            break
        try:
            return _gather(found[0], _frames.decode(found[1]))
        except CheckpointError:
            if not tries_left or path.stat().st_size == len(_frames.PREAMBLE) + len(found[1]):
                raise
    return None


def _load(path: Path) -> tuple[int, bytes] | None:
    if not path.exists():
        return None
    status = path.stat()
    if not stat.S_ISREG(status.st_mode):
        raise CheckpointError("it is not a regular file")
    if status.st_size == 0:
        return None
    if status.st_size > MAX_BYTES:
        raise CheckpointError(f"it is larger than the limit of {MAX_BYTES // 2**30} GiB")
    with path.open("rb") as file:
        size = os.fstat(file.fileno()).st_size  # later frames may speak of later slots
        version = _frames.read_version(file.read(len(_frames.PREAMBLE)))
        return version, file.read(size - len(_frames.PREAMBLE))


def _gather(version: int, frames: list[tuple[Any, int]]) -> Contents:
    if not frames:
        raise CheckpointError("it is damaged: its snapshot is cut short")
    if "slots" in frames[0][0]:
        frames = _slots.resolved(frames)
    snapshot, (last, length) = migrated(frames[0][0], version), frames[-1]
    summary = snapshot["result"]
    gains: list[dict[str, Any]] = []
    answers: dict[int, tuple[Answer, int]] = {}
    for frame, _ in frames:
        for position, answer, check in frame.get("answers", ()):
            numbers = list(map(float, answer)) if isinstance(answer, list) else float(answer)
            answers[int(position)] = (numbers, int(check))
        if "result" in frame:
            summary, gains = frame["result"], []
        if "nit" in frame:
            summary = {**summary, "nit": frame["nit"]}
        if "best" in frame:
            gains.append(frame["best"])
    if gains:
        summary = _improved(summary, gains)
    if "result" not in last:
        summary = {**summary, "status": Status.RUNNING.value, "remarks": "", "outage": False}
    problem = dict(json.loads(json.dumps(snapshot["problem"])))  # which refuses arrays
    return Contents(
        version=version,
        run_id=str(snapshot["id"]),
        problem=problem,
        state=snapshot["state"],
        summary=_state.restore_summary(summary, _state.restore_ledger(last["ledger"]), problem),
        in_flight=_checks.whole("in_flight", last.get("in_flight", 0), 0),
        answers=answers,
        length=length,
    )


def _improved(summary: dict[str, Any], gains: list[dict[str, Any]]) -> dict[str, Any]:
    """A saved result, with the better points that came after it."""
    queries, values = (
        np.concatenate([part[column] for part in (summary, *gains)])
        for column in ("trace_queries", "trace_values")
    )
    lowest = {"x": gains[-1]["x"], "fun": values[-1]}
    if "answer" in gains[-1]:  # what the engine had found was true of another point
        lasting = {k: v for k, v in summary.get("findings", {}).items() if not np.ndim(v)}
        summary = {**summary, "answer": gains[-1]["answer"], "findings": lasting}
    if "trace_violations" in summary:
        parts = [part["trace_violations"] for part in (summary, *gains)]
        summary = {**summary, "trace_violations": np.concatenate(parts)}
    return {
        **summary,
        **({"lowest": lowest} if "lowest" in summary else lowest),
        "trace_queries": np.maximum.accumulate(queries),
        "trace_values": values,
    }
