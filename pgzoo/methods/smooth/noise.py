"""Keeping the noise estimate fit for the iterate."""

from __future__ import annotations

import math

import numpy as np

from pgzoo.methods.core.requests import Asking
from pgzoo.methods.numerics.noise import FAINT
from pgzoo.methods.numerics.vectors import size_of
from pgzoo.methods.probing.calibration import (
    measure_curvature,
    measure_noise_briefly,
    measure_roughness,
)
from pgzoo.methods.smooth import parameters as p
from pgzoo.methods.smooth.state import NoiseEstimate, State, replace


def is_stale(state: State) -> bool:
    """Whether the value has changed so much that the noise may have too."""
    deviation, size, samples = state.noise_estimate
    factor, least = p.STALE_FACTOR ** min(samples, p.STALE_POWERS), p.NOISE_FLOOR * deviation
    return not size / factor <= max(abs(state.value), least) <= max(size, least) * factor


def is_outgrown(state: State) -> bool:
    """Whether the value has grown so much that its rounding may exceed the known noise."""
    (deviation, size, _), value = state.noise_estimate, abs(state.value)
    return value > p.OUTGROWN_FACTOR * size and deviation < p.OUTGROWN_NOISE * value


def calibrate(state: State) -> Asking[State]:
    """Measure the noise: at the distance of the steps if there was some, else close up."""
    noise, known = 0.0, state.noise_estimate.deviation
    if state.noisy and state.differencing.curvature.all():
        noise = yield from _roughness(state, _span(state, known), known)
        if _agree(known, noise):
            return _adopted(state, noise)
    if not noise:
        noise, suspect = yield from measure_noise_briefly(state.task, state.random, *state.point)
        if suspect:
            noise = max(noise, (yield from _roughness(state, p.ROUGHNESS_SPANS[0], noise)))
    return (yield from _settle(state, noise))


def find_noise(state: State) -> Asking[State]:
    """Look for noise ever further out. Unlike `calibrate`, this is not misled by a near kink."""
    for share in (p.FINEST_TABLE, *p.ROUGHNESS_SPANS, p.WIDEST_TABLE):
        noise = yield from _roughness(state, share, 0.0)
        if noise > FAINT * abs(state.value):
            return (yield from _settle(state, noise))
    return state


def check_roughness(state: State) -> Asking[State]:
    """Look for roughness that the difference steps have missed, unless that has often failed."""
    checks, known = state.roughness_checks, state.noise_estimate.deviation
    if not checks.due:
        return replace(state, roughness_checks=checks.waited())
    share = p.ROUGHNESS_SPANS[checks.failures % 2]
    if state.noisy and state.differencing.curvature.all():
        share = min(max(share, p.ROUGHNESS_WIDENING * _span(state, known)), 1.0)
    noise = yield from _roughness(state, share, known)
    rough = noise > max(p.NOISE_JUMP * known, FAINT * abs(state.value))
    if rough:
        state = replace((yield from _settle(state, noise)), step_curvature=0.0)
    return replace(state, roughness_checks=checks.tried(rough))


def _span(state: State, noise: float) -> float:
    """A few forward steps for this noise, as a share of the point's size."""
    step = np.sqrt(noise / np.mean(state.differencing.curvature))
    return float(np.fmin(p.TABLE_STEPS * step / size_of(state.x), p.WIDEST_TABLE))


def _roughness(state: State, share: float, known: float) -> Asking[float]:
    known, length = max(known, FAINT * abs(state.value) / p.NOISE_JUMP), share * size_of(state.x)
    return measure_roughness(state.task, state.random, *state.point, length, known)


def _settle(state: State, noise: float) -> Asking[State]:
    """From a first estimate, find the noise at the distance of the step that it calls for."""
    task, known = state.task, state.noise_estimate.deviation
    for _ in range(p.NOISE_ROUNDS if noise > FAINT * abs(state.value) else 0):
        if not state.differencing.curvature.all() or noise > p.NOISE_AGREEMENT * known:
            typical = yield from measure_curvature(task, state.random, *state.point, noise)
            fresh = state.differencing._replace(curvature=np.full(task.d, typical), measured=False)
            state = replace(state, differencing=fresh)
        rough = yield from _roughness(state, _span(state, noise), noise)
        # The long table has four degrees of freedom, and the estimate before it counts as one.
        before, noise = noise, math.hypot(noise, 2 * rough) / math.sqrt(5) if rough else noise
        if noise < p.NOISE_JUMP * before:
            break
    return _adopted(state, noise)


def _agree(known: float, noise: float) -> bool:
    return known / p.NOISE_AGREEMENT < noise < p.NOISE_AGREEMENT * known


def _adopted(state: State, noise: float) -> State:
    """Averaged with the earlier measurements if they agree, and else in their place."""
    known, _, samples = state.noise_estimate
    weight = min(samples, p.NOISE_MEMORY) if _agree(known, noise) else 0
    deviation = math.hypot(math.sqrt(weight) * known, noise) / math.sqrt(weight + 1)
    estimate = NoiseEstimate(deviation, abs(state.value), samples + 1 if weight else 1)
    return replace(state, noise_estimate=estimate)
