"""Objectives, spies and the list of methods that the core's tests share."""

import os
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import pgzoo
from pgzoo.run.checkpoint import _frames

TESTS = Path(__file__).parent


def sphere(x):
    return float(np.sum(np.asarray(x, float) ** 2))


def rosenbrock(x):
    x = np.asarray(x, float).reshape(-1)
    return float(np.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2))


class Spy:
    """An outside counter: keeps a copy of each point, and each value. `faults` are by call."""

    def __init__(self, f, faults=None):
        self.f, self.faults = f, faults or {}
        self.points, self.seen = [], []

    def __call__(self, x):
        self.points.append(np.array(x))
        if self.calls in self.faults:
            self.seen.append(np.nan)
            raise self.faults[self.calls]
        self.seen.append(self.f(x))
        return self.seen[-1]

    @property
    def calls(self):
        return len(self.points)

    @property
    def lowest(self):
        return min(filter(np.isfinite, self.seen))


@dataclass(frozen=True)
class Variant:
    """A method, and the kind of prior that goes with it."""

    method: object
    prior: str | None = None

    def options(self, centre=0.0, scale=1.0, seed=0):
        """`minimize`'s keywords, with a prior that points a little wide of `centre`."""

        def model(x):
            return sphere((np.asarray(x, float) - centre) / scale - 0.1)

        def gradient(x):
            return 2 * ((np.asarray(x, float) - centre) / scale - 0.1) / scale

        priors = {"direction": gradient, "surrogate": pgzoo.Surrogate(model, gradient)}
        return {"method": self.method, "prior": priors.get(self.prior), "seed": seed}


VARIANTS = {
    "auto": Variant("auto"),
    "auto-direction": Variant("auto", "direction"),
    "auto-surrogate": Variant("auto", "surrogate"),
    "rgf": Variant("rgf"),
    "prgf": Variant("prgf", "direction"),
    "history-prgf": Variant("history-prgf"),
    "ars": Variant("ars"),
    "naive-pars": Variant("naive-pars", "direction"),
    "pars": Variant("pars", "surrogate"),
    "pars-verified": Variant(pgzoo.PARS(theta="verified"), "direction"),
    "history-pars": Variant("history-pars"),
    "history-pars-signs": Variant(pgzoo.HistoryPARS(directions="signs", memory=2)),
}


def drive(optimizer, f):
    """Answer `optimizer` until it is done."""
    while not optimizer.done:
        optimizer.tell([f(point) for point in optimizer.ask()])
    return optimizer.result


def assert_same_run(one, other):
    """The two results agree bit for bit, apart from the time."""
    fields = [result.to_dict() for result in (one, other)]
    for entry in fields:
        del entry["ledger"]["seconds"]
        del entry["ledger"]["surrogate"], entry["ledger"]["cost"]  # a resume repeats such calls
    assert fields[0] == fields[1]


def rewrite(file, edit):
    """Let `edit` change the list of a checkpoint's frames, and write them with sound checksums."""
    file = Path(file)
    frames = [frame for frame, _ in _frames.decode(file.read_bytes()[len(_frames.PREAMBLE) :])]
    edit(frames)
    pieces = [piece for frame in frames for piece in _frames.encode(frame)]
    file.write_bytes(b"".join([_frames.PREAMBLE, *pieces]))


def python(script, *arguments, folders=(), **options):
    """Start `script` in a new interpreter, which can import this module and those in `folders`."""
    path = os.pathsep.join(
        filter(None, [str(TESTS), *map(str, folders), os.environ.get("PYTHONPATH")])
    )
    return subprocess.Popen(
        [sys.executable, "-c", script, *map(str, arguments)],
        env={**os.environ, "PYTHONPATH": path},
        cwd=TESTS,
        text=True,
        **options,
    )
