"""The start of a run that may choose its samples: a descent on one, on which a gain is no luck."""

from __future__ import annotations

import math
from collections.abc import Callable

from pgzoo._types import Array
from pgzoo.methods.core.random_stream import RandomStream
from pgzoo.methods.core.requests import Asking, OnSamples, Points, on_sample
from pgzoo.methods.core.solver import Estimate, Solver
from pgzoo.methods.core.task import Task
from pgzoo.methods.stochastic import parameters as p
from pgzoo.methods.stochastic.report import sample, summarise
from pgzoo.oracles._ledger import VERIFICATION


def open_on_one_sample(
    task: Task, engine: Solver, first: Estimate, random: RandomStream, queries: Callable[[], int]
) -> Asking[Estimate]:
    """Where `engine` gets to from `first`, if its gain holds on other samples; or else `first`.

    `queries` gives the run's count so far.
    """
    number = int(random.samples(1)[0])
    value = start = (yield from on_sample(sample(first.x, 1), number)).value
    if value == math.inf:
        return first
    yield from engine.begin(value)
    few = task.d <= p.ONE_SAMPLE_VARIABLES
    most = p.ONE_SAMPLE_QUERIES * (task.d + 1) if few else p.GUIDED_QUERIES
    patience = p.GUIDED_FAILURES + few * task.d
    opened = gained = queries()
    while queries() < min(gained + patience, opened + most):
        if (yield from on_sample(engine.iterate(), number)) is not None:
            break
        if value - engine.value > few * p.ONE_SAMPLE_GAIN * (start - value):
            gained, value = queries(), engine.value
    gain = yield from paired_gain(engine.x, first.x, random)
    if not gain > few * p.CARRIED_OVER * (start - engine.value):
        return first
    found = yield from sample(engine.x, p.WITNESSES)
    return found if found.samples > 1 else first


def paired_gain(x: Array, other: Array, random: RandomStream) -> Asking[float]:
    """How much lower the value is at `x` than at `other`, on a few samples that both are given."""
    samples = random.samples(p.WITNESSES)
    values = yield OnSamples(Points([x, other] * p.WITNESSES, VERIFICATION), samples.repeat(2))
    return -summarise(x, values[::2] - values[1::2]).value
