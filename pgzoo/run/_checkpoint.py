"""A checkpoint: the state at an iteration's start, and the answers paid for since."""

from __future__ import annotations

import contextlib
import os
import stat
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from pgzoo import _checks
from pgzoo._errors import CheckpointError
from pgzoo._types import Array
from pgzoo.oracles._budget import Meter
from pgzoo.oracles._ledger import Ledger
from pgzoo.run import _frames, _state
from pgzoo.run._driver import Run, Setup
from pgzoo.run._result import Result

MAX_BYTES = 2**36


@dataclass
class _Contents:
    run_id: str
    problem: dict[str, Any]
    state: dict[str, Any]
    result: Result
    in_flight: int
    answers: dict[int, tuple[float, int]]
    """By position: the answer, and the checksum of its query."""
    length: int
    """Where the frames that a resumed run builds on end."""


def read_checkpoint(path: str | os.PathLike[str]) -> Result:
    """The run that a checkpoint holds. The run may be under way.

    For one that has not ended, or was killed, the status is `RUNNING`, the ledger is up to date,
    and the best point is that at the start of the current iteration.
    """
    file = _path(path)
    contents = _read(file)
    if contents is None:
        raise CheckpointError(f"cannot read checkpoint {file}: it does not exist or is empty")
    return contents.result


class Checkpoint:
    """A run's hold on its checkpoint file. Nothing is written until `begin` has accepted it."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        from pgzoo.run._journal import Journal

        self._path = _path(path)
        self._journal = Journal(self._path)
        try:
            self._contents = _read(self._path)
        except BaseException:
            self._journal.close()
            raise
        self._identity: dict[str, Any] = {}
        self._answers: dict[int, tuple[float, int]] = {}

    @property
    def seed(self) -> int | None:
        """The seed of the run in the file."""
        return None if self._contents is None else self._contents.result.seed

    @property
    def has_answers(self) -> bool:
        """Whether answers are waiting to be replayed."""
        return bool(self._answers)

    def begin(self, run: Run, setup: Setup, x0: Array) -> None:
        """Put the file's state into the fresh `run`, or else start the file. Then follow it."""
        problem = _state.describe_problem(setup, x0)
        contents, self._contents = self._contents, None
        run_id = os.urandom(8).hex() if contents is None else contents.run_id
        self._identity = {"id": run_id, "problem": problem}
        if contents is None:
            setup.meter.carry_over(run_id, Ledger())
            self.save(run)
        else:
            self._resume(run, contents)
        run.record_in(self)

    def _resume(self, run: Run, contents: _Contents) -> None:
        problem = self._identity["problem"]
        with _reading(self._path):
            differing = [name for name in problem if problem[name] != contents.problem.get(name)]
        if differing:
            raise CheckpointError(
                f"checkpoint {self._path} belongs to another problem: it differs in "
                f"{', '.join(differing)}. Use the same arguments, or another file"
            )
        with _reading(self._path):
            _state.restore_part(run, contents.state, len(run.solver.x))
        run.gate.record.restore(contents.result)
        ledger = contents.result.ledger
        ledger.failed += contents.in_flight
        run.meter.carry_over(contents.run_id, ledger)
        self._answers, self._journal.length = contents.answers, contents.length

    @staticmethod
    def checksums(arguments: tuple[Array, ...]) -> list[int]:
        """A checksum for each query in an oracle's `arguments`."""
        shared = _checksum(arguments[0], 0) if len(arguments) > 1 else 0
        return [_checksum(row, shared) for row in arguments[-1]]

    def recall(self, position: int, arguments: tuple[Array, ...]) -> float | None:
        """The answer to the one query in `arguments`, if it was answered at this `position`."""
        answer, check = self._answers.pop(position, (None, None))
        return answer if [check] == self.checksums(arguments) else None

    def save(self, run: Run) -> None:
        """Replace the file by a snapshot of `run`, which is between iterations."""
        result = run.result()
        snapshot = {
            **self._identity,
            "result": _state.save_result(result),
            "state": _state.save_part(run),
            "ledger": vars(result.ledger),
        }
        self._journal.replace([_frames.PREAMBLE, *_frames.encode(snapshot)])
        self._answers.clear()

    def log(
        self,
        meter: Meter,
        in_flight: int,
        position: int = 0,
        answers: Array | None = None,
        checks: Sequence[int] = (),
    ) -> None:
        """Record what has been charged, and any `answers` to the queries from `position` on."""
        meter.clock()
        entry = {"ledger": vars(meter.ledger), "in_flight": in_flight}
        if answers is not None:
            entry.update(position=position, answers=answers.tolist(), checks=checks)
        self._journal.append(_frames.encode(entry))

    def close(self, result: Result | None = None) -> None:
        """Let go of the file, after recording the `result` of a run that has ended."""
        try:
            if result is not None and self._journal.sound:
                self._journal.append(_frames.encode({"ledger": vars(result.ledger)}))
                self._journal.append(_frames.encode({"result": _state.save_result(result)}))
        finally:
            self._journal.close()


def _checksum(query: Array, start: int) -> int:
    # A long double has padding bytes of no fixed value.
    return zlib.crc32(np.ascontiguousarray(query, f"<f{min(query.itemsize, 8)}").data, start)


def _path(path: Any) -> Path:
    if not isinstance(path, (str, os.PathLike)):
        raise TypeError(f"checkpoint must be a file path, not {_checks.describe(path)}")
    if not os.fspath(path):
        raise ValueError("checkpoint is an empty path: name a file, or pass None")
    return Path(os.path.realpath(os.fsdecode(path)))


@contextlib.contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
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


def _read(path: Path) -> _Contents | None:
    with _reading(path):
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
            frames = _frames.decode(file.read())
        if not frames:
            raise CheckpointError("it is damaged: its snapshot is cut short")
        return _gather(frames)


def _gather(frames: list[tuple[Any, int]]) -> _Contents:
    snapshot = frames[0][0]
    answers: dict[int, tuple[float, int]] = {}
    latest, length, summary = snapshot, 0, snapshot["result"]
    for frame, end in frames:
        if "ledger" not in frame:
            summary = frame["result"]
            continue
        latest, length = frame, end
        for i, (answer, check) in enumerate(
            zip(frame.get("answers", ()), frame.get("checks", ()), strict=True)
        ):
            answers[int(frame["position"]) + i] = (float(answer), int(check))
    problem = dict(snapshot["problem"])
    ledger = _state.restore_ledger(latest["ledger"])
    return _Contents(
        run_id=str(snapshot["id"]),
        problem=problem,
        state=snapshot["state"],
        result=_state.restore_result(summary, ledger, problem),
        in_flight=_checks.whole("in_flight", latest.get("in_flight", 0), 0),
        answers=answers,
        length=length,
    )
