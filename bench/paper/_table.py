"""Table 1: the median queries of a targeted attack on MNIST, beside the paper's."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

import pgzoo

from . import _files
from ._attacks import Attack, Q, advance

RESAMPLES = 10_000


class Setting(NamedTuple):
    """A row of the table."""

    method: str
    step: float
    published: int | None = None
    baseline: str | None = None
    """The same method without a prior."""

    @property
    def transfers(self) -> bool:
        """Whether the prior is the second network's gradient."""
        return self.method in ("PRGF", "PARS")


SETTINGS = (
    Setting("RGF", 0.2, 777),
    Setting("RGF", 0.1, 1596),
    Setting("HistoryPRGF", 0.2, 484, "RGF"),
    Setting("HistoryPRGF", 0.1, 572, "RGF"),
    Setting("HistoryPRGF", 0.05, 704),
    Setting("ARS", 0.2, 735),
    Setting("ARS", 0.1, 1386),
    Setting("HistoryPARS", 0.2, 484, "ARS"),
    Setting("HistoryPARS", 0.1, 550, "ARS"),
    Setting("HistoryPARS", 0.05, 726),
    Setting("PRGF", 0.2, None, "RGF"),
    Setting("PRGF", 0.1, None, "RGF"),
    Setting("PARS", 0.2, None, "ARS"),
    Setting("PARS", 0.1, None, "ARS"),
)


def run(path: Path, count: int, say: Callable[[str], None]) -> None:
    """Attack `count` images that the network has not seen and reads rightly, in every setting."""
    from . import _networks

    images, labels = _networks.digits()
    victim = _networks.trained(_networks.paper_layers, images, labels)
    second = _networks.trained(_networks.second_layers, images, labels)
    unseen = np.arange(_networks.TRAINING, len(images))
    right, also = (net.classify(images[unseen]) == labels[unseen] for net in (victim, second))
    say(f"accuracy on unseen digits: {right.mean():.1%}; of the second network: {also.mean():.1%}")
    chosen = unseen[right][:count].tolist()
    draft = _files.Draft(path, images=len(chosen))
    for setting in SETTINGS:
        key = {"method": setting.method, "step": setting.step}
        if not draft.lacks(**key):
            continue
        method = getattr(pgzoo, setting.method)(q=Q, lipschitz=1 / setting.step)
        prior = second.margin_gradient if setting.transfers else None
        attacks = [Attack(images[i], int(labels[i] + 1) % 10, method, prior, i) for i in chosen]
        advance(attacks, victim.margins)
        # One cell lists the images in order; "840+" had not succeeded after 840 queries.
        cell = " ".join(f"{a.queries}{'' if a.succeeded else '+'}" for a in attacks)
        draft.add(**key, queries=cell)
        say(f"{setting.method} {setting.step}: median {np.median(_counts(cell)):.0f}")
    draft.finish()


def load(path: Path) -> dict[tuple[str, float], np.ndarray]:
    """Each image's queries by method and step; infinite where the attack had not succeeded."""
    return {(r["method"], float(r["step"])): _counts(r["queries"]) for r in _files.read(path)}


def _counts(cell: str) -> np.ndarray:
    return np.array([math.inf if entry.endswith("+") else int(entry) for entry in cell.split()])


def resampled_medians(counts: np.ndarray) -> np.ndarray:
    """Bootstrap medians. Every setting gets the same resamples of the images, so they pair."""
    picks = np.random.default_rng(0).integers(len(counts), size=(RESAMPLES, len(counts)))
    return np.median(counts[picks], axis=1)


def interval(samples: np.ndarray) -> tuple[float, float]:
    """The middle 95%."""
    low, high = np.quantile(samples, [0.025, 0.975], method="nearest")
    return float(low), float(high)


def report(path: Path) -> Iterator[str]:
    """The table, as lines of Markdown."""
    counts = load(path)
    published = {(s.method, s.step): s.published for s in SETTINGS}
    yield "| method | step | paper | ours (95% interval) | saving, paper | saving, ours |"
    yield "|---|--:|--:|--:|--:|--:|"
    for setting in SETTINGS:
        ours = counts[setting.method, setting.step]
        medians = resampled_medians(ours)
        theirs = saving = ""
        if setting.baseline:
            key = setting.baseline, setting.step
            with np.errstate(invalid="ignore"):
                ratios = np.nan_to_num(medians / resampled_medians(counts[key]), nan=math.inf)
                share = 1 - np.median(ours) / np.median(counts[key])
            saving = "{:.0%} ({:.0%} to {:.0%})".format(share, *interval(1 - ratios))
            if setting.published and (plain := published[key]):
                theirs = f"{1 - setting.published / plain:.0%}"
        name = f"`{setting.method}`" + (", second network" if setting.transfers else "")
        paper = f"{setting.published:,}" if setting.published else ""
        median = "{:,.0f} ({:,.0f} to {:,.0f})".format(np.median(ours), *interval(medians))
        if np.median(ours) == math.inf:
            median, saving = "half or more failed", ""
        yield f"| {name} | {setting.step} | {paper} | {median} | {theirs} | {saving} |"
