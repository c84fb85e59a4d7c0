"""Reading a checkpoint file: what its frames add up to. See docs/checkpoints.md."""

from __future__ import annotations

import json
import stat
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from pgzoo import _checks
from pgzoo._errors import CheckpointError
from pgzoo.run import _frames, _state
from pgzoo.run._result import Result, Status

MAX_BYTES = 2**36


@dataclass
class Contents:
    """A run, as far as its file knows it."""

    run_id: str
    problem: dict[str, Any]
    state: Any
    """The method's state at the start of the last iteration, in the writer's layout."""
    result: Result
    in_flight: int
    answers: dict[int, tuple[float, int]]
    """By position: each answer since `state`, and the checksum of its query."""
    length: int
    """Where the last whole frame ends."""


def read(path: Path) -> Contents | None:
    """What the file at `path` holds, or `None` if there is none or it is empty."""
    try:
        data = _load(path)
        return None if data is None else _gather(_frames.decode(data))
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


def _load(path: Path) -> bytes | None:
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
        _frames.check_preamble(file.read(len(_frames.PREAMBLE)))
        return file.read()


def _gather(frames: list[tuple[Any, int]]) -> Contents:
    if not frames:
        raise CheckpointError("it is damaged: its snapshot is cut short")
    snapshot, (last, length) = frames[0][0], frames[-1]
    summary = snapshot["result"]
    gains: list[dict[str, Any]] = []
    answers: dict[int, tuple[float, int]] = {}
    for frame, _ in frames:
        for position, answer, check in frame.get("answers", ()):
            answers[int(position)] = (float(answer), int(check))
        if "result" in frame:
            summary, gains = frame["result"], []
        if "best" in frame:
            gains.append(frame["best"])
    if gains:
        summary = _improved(summary, gains)
    if "result" not in last:
        summary = {**summary, "status": Status.RUNNING.value}
    problem = dict(json.loads(json.dumps(snapshot["problem"])))  # which refuses arrays
    return Contents(
        run_id=str(snapshot["id"]),
        problem=problem,
        state=snapshot["state"],
        result=_state.restore_result(summary, _state.restore_ledger(last["ledger"]), problem),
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
    return {
        **summary,
        "x": gains[-1]["x"],
        "fun": values[-1],
        "trace_queries": np.maximum.accumulate(queries),
        "trace_values": values,
    }
