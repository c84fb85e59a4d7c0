"""A checkpoint: the state at an iteration's start, and the answers paid for since.

The ledger, the best point and the trace are recorded outright, and every release reads them. The
state and the answers only let a run keep its path: what does not fit this release or this
machine's arithmetic is done without.
"""

from __future__ import annotations

import dataclasses
import math
import os
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from pgzoo import _checks
from pgzoo._errors import CheckpointError
from pgzoo._types import Array
from pgzoo._version import __version__
from pgzoo.methods.core import saved
from pgzoo.oracles._budget import Meter
from pgzoo.oracles._ledger import Ledger
from pgzoo.run._driver import Run
from pgzoo.run._labels import named
from pgzoo.run._record import Best
from pgzoo.run._recorder import Answer
from pgzoo.run._result import Result, Status, Summary
from pgzoo.run.checkpoint import _contents, _frames, _slots, _state

SLACK = 2**20
"""Bytes by which a file may outgrow twice its snapshot before it is folded into one frame."""
LIGHT = 2**20
"""Bytes up to which every iteration gets a snapshot: the wait for the disk is most of its time."""
RATION = 40
"""A larger snapshot waits for so many times as long as the last one took: under 3% of a run."""

_RESTARTED = (
    "The checkpoint held the method's state in another release's layout, so the method started "
    "afresh from the best point."
)
_RETRIED = "The run in the checkpoint had found nothing finite, so the method started afresh."
_DIVERGED = (
    "Some answers in the checkpoint could not be reused, because the resumed run asked for other "
    "points: the machine, back end, release or prior differs."
)


def read_checkpoint(path: str | os.PathLike[str]) -> Result:
    """The run that a checkpoint holds, up to its last answer. The objective is not needed.

    Parameters
    ----------
    path : path
        The file. It is never changed, and its run may still be going on.

    Returns
    -------
    Result
        For a run that is under way, or was killed, the status is `RUNNING`.

    Raises
    ------
    CheckpointError
        The file is missing, damaged or of another kind.

    Examples
    --------
    >>> valley = pgzoo.problems.f3(2)
    >>> _ = pgzoo.minimize(valley, valley.x0, budget=30, checkpoint="valley.pgzoo")
    >>> pgzoo.read_checkpoint("valley.pgzoo").nfev
    30
    """
    file = _path(path)
    contents = _contents.read(file)
    if contents is None:
        raise CheckpointError(f"cannot read checkpoint {file}: it does not exist or is empty")
    return named(contents.summary.result, contents.problem.get(_state.LABELS, {}))


class Checkpoint:
    """A run's `Recorder`, with its hold on the file. Nothing is written before `begin`."""

    def __init__(self, path: str | os.PathLike[str], tag: str | None) -> None:
        from pgzoo.run.checkpoint._journal import Journal

        self._path, self._tag = _path(path), tag
        self._journal = Journal(self._path)
        try:
            self._contents = _contents.read(self._path)
        except BaseException:
            self._journal.close()
            raise
        self._identity: dict[str, Any] = {}
        self._answers: dict[int, tuple[Answer, int]] = {}
        self._room, self._due_at = SLACK, -math.inf
        self._slots: _slots.Slots | None = None
        self._synced = False
        """Whether the slots have been synced since the last frame."""
        self.remarks: list[str] = []

    @property
    def seed(self) -> int | None:
        """The seed of the run in the file."""
        return None if self._contents is None else self._contents.summary.result.seed

    @property
    def held(self) -> int:
        return len(self._answers)

    @property
    def replaying(self) -> bool:
        return bool(self._answers) and _DIVERGED not in self.remarks

    @property
    def due(self) -> bool:
        return bool(self._answers) or time.monotonic() >= self._due_at

    def begin(self, run: Run, problem: dict[str, Any], start: Array) -> None:
        """Put the file's state into the fresh `run`, or else start the file. Then follow it."""
        contents, self._contents = self._contents, None
        tag = self._tag if contents is None or self._tag else contents.problem.get("tag")
        if tag:
            problem["tag"] = tag
        run_id = os.urandom(8).hex() if contents is None else contents.run_id
        self._identity = {"id": run_id, "release": __version__, "problem": problem}
        if contents is None:
            run.meter.carry_over(run_id, Ledger())
            self.save(run.summary(), saved.save(run))
        else:
            self._resume(run, contents, start)
        run.record_in(self)

    def _resume(self, run: Run, contents: _contents.Contents, start: Array) -> None:
        problem, result = self._identity["problem"], contents.summary.result
        # What the file does not record, such as a tag or a later release's option, is not compared.
        differing = [
            _difference(name, recorded, problem[name])
            for name, recorded in contents.problem.items()
            if problem.get(name, recorded) != recorded and name != _state.LABELS
        ]
        if differing:
            raise CheckpointError(
                f"checkpoint {self._path} belongs to another problem: it differs in "
                f"{', '.join(differing)}. Use the same arguments, or another file"
            )
        run.gate.record.restore(contents.summary)
        result.ledger.failed += contents.in_flight
        run.meter.carry_over(contents.run_id, result.ledger)
        if not run.resume(contents.state, result, start):
            fruitless = result.status is Status.NO_FINITE_VALUE
            self.remarks.append(_RETRIED if fruitless else _RESTARTED)
            self.save(run.summary(), saved.save(run))
            return
        self._answers, self._journal.length = contents.answers, contents.length
        if contents.summary.outage:
            _drop_last_failures(self._answers)
        # An earlier format may not hold what this run will append, and slots are best begun empty.
        stale = contents.version < _frames.VERSION or _slots.room_for(result.x)
        if contents.summary.outage or stale:
            self._rewrite(dataclasses.replace(contents, in_flight=0))

    def recall(self, position: int, fits: Callable[[int], bool]) -> Answer | None:
        answer, recorded = self._answers.pop(position, (None, 0))
        if answer is None or fits(recorded):
            return answer
        if _DIVERGED not in self.remarks:
            self.remarks.append(_DIVERGED)
        return None

    def save(self, summary: Summary, state: Any) -> None:
        self._replace(summary, state=state)
        self._answers.clear()

    def log(
        self,
        meter: Meter,
        in_flight: int,
        answers: Sequence[tuple[int, Answer, int]] = (),
        best: Best | None = None,
    ) -> None:
        meter.clock()
        entry: dict[str, Any] = {"ledger": vars(meter.ledger), "in_flight": in_flight}
        if answers:
            entry["answers"] = answers
        if best is not None:
            entry["best"] = _state.save_best(*best)
            if self._slots is not None:
                offset, data, reference = self._slots.place(entry["best"].pop("x"))
                self._journal.overwrite(offset, data)
                entry["best"] |= reference
        self._append(entry)
        if answers:
            self._fold()

    def count(self, meter: Meter, nit: int) -> None:
        self._append({"ledger": vars(meter.ledger), "nit": nit})

    def revise(self, summary: Summary) -> None:
        self._append(_state.save_summary(summary))

    def close(self, summary: Summary | None = None) -> None:
        try:
            if summary is not None and self._journal.sound:
                self.revise(summary)
                self._fold()
        finally:
            self._journal.close()

    def _append(self, entry: dict[str, Any]) -> None:
        frame = entry | {"synced": True} if self._synced else entry
        self._synced = self._journal.append(_frames.encode(frame)) and self._slots is not None
        if self._synced and self._slots is not None:
            self._slots.note_sync()

    def _fold(self) -> None:
        """Shed the ledgers and best points that later ones have replaced, if they pile up."""
        if self._journal.length > self._room and (found := _contents.read(self._path)):
            self._rewrite(found)

    def _rewrite(self, found: _contents.Contents) -> None:
        answers = [(position, *entry) for position, entry in found.answers.items()]
        self._replace(found.summary, state=found.state, in_flight=found.in_flight, answers=answers)

    def _replace(self, summary: Summary, **rest: Any) -> None:
        began, room = time.monotonic(), _slots.room_for(summary.result.x)
        snapshot = {**self._identity, **_state.save_summary(summary), **rest}
        pieces = _frames.encode(snapshot | {"slots": room} if room else snapshot)
        self._journal.replace([_frames.PREAMBLE, *pieces], room)
        length, now = self._journal.length, time.monotonic()
        self._slots, self._synced = _slots.Slots(length - room) if room else None, False
        self._room = 2 * length + SLACK
        self._due_at = now + RATION * (now - began) if length > LIGHT else -math.inf


def _drop_last_failures(answers: dict[int, tuple[Answer, int]]) -> None:
    """Forget the answers at the end that are not finite, or are the code that the last one is."""
    last = answers[max(answers)][0] if answers else 0.0
    fewest = min((np.sum(~np.isfinite(answer)) for answer, _ in answers.values()), default=0)
    gaps = fewest if fewest < np.sum(~np.isfinite(last)) else 0  # in the data of a fit
    for position in sorted(answers, reverse=True):
        if answers[position][0] != last and np.sum(~np.isfinite(answers[position][0])) <= gaps:
            return
        del answers[position]


def _difference(name: str, recorded: Any, given: Any) -> str:
    """`name`, with what the file has for it where the user could act on that."""
    if name == "tag":
        return f"tag (the file's is {recorded!r})"
    if name != "method" or not isinstance(recorded, dict):
        return name
    if recorded.get("name") != given["name"]:
        return f"method (the file's is {recorded.get('name')})"
    settings = [
        f"{key}={recorded[key]!r}" if key in recorded else f"the default {key}"
        for key in {**recorded, **given}
        if (key in recorded, recorded.get(key)) != (key in given, given.get(key))
    ]
    return f"method (the file has {' and '.join(settings)})"


def _path(path: Any) -> Path:
    if not isinstance(path, (str, os.PathLike)):
        raise TypeError(f"checkpoint must be a file path, not {_checks.describe(path)}")
    if not os.fspath(path):
        raise ValueError("checkpoint is an empty path: name a file, or pass None")
    return Path(os.path.realpath(os.fsdecode(path)))
