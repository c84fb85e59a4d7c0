"""The difference steps that the state calls for."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from pgzoo._types import Array
from pgzoo.methods.numerics import differences
from pgzoo.methods.numerics.vectors import size_of
from pgzoo.methods.smooth import parameters as p
from pgzoo.methods.smooth.state import State


def with_curvature(state: State, typical: float) -> State:
    """Having taken in the curvature seen along a step, unless each variable's is known."""
    differencing = state.differencing
    if differencing.measured or not 0 < typical < math.inf:
        return state
    known = float(differencing.curvature[0]) or typical
    curvature = np.full(state.task.d, math.sqrt(known) * math.sqrt(typical))
    return replace(state, differencing=differencing._replace(curvature=curvature))


def dense_step(state: State) -> float:
    """The forward step along a unit vector that moves every variable."""
    typical = np.mean(state.differencing.curvature, keepdims=True)
    return float(dense_steps(state, typical, p.DENSE_SIGNAL)[0])


def dense_steps(state: State, curvatures: Array, signal: float) -> Array:
    """Such steps for known `curvatures`, whose second differences are `signal` times the noise."""
    task, size, (least, longest) = state.task, size_of(state.x), p.DENSE_STEPS
    if task.oracle.step is not None:
        return np.full(len(curvatures), task.oracle.step)
    steps = differences.balanced_steps(state.noise, curvatures, signal, 0.0)
    least = max(least, p.DENSE_ROUNDINGS * max(task.epsilon, float(np.mean(task.rounding))))
    return np.fmin(np.fmax(steps, size * least), longest * size)


def forward_steps(state: State, indices: Array) -> Array:
    """The forward steps along the axes at `indices`."""
    if state.differencing.measured:
        signal = differences.FORWARD_SIGNAL / p.BIAS_LEFT
        return _axis_steps(state, indices, signal, p.CORRECTED_FORWARD_STEPS)
    return _axis_steps(state, indices, differences.FORWARD_SIGNAL, p.FORWARD_STEPS)


def central_steps(state: State, indices: Array) -> Array:
    """The central steps along the axes at `indices`."""
    (least, usual, longest), width = p.CENTRAL_STEPS, state.differencing.width
    limits = max(least, width), usual, max(longest, width)
    return _axis_steps(state, indices, state.differencing.signal, limits)


def forward_errors(state: State, indices: Array) -> Array:
    """The likely errors of forward differences."""
    curvature, steps = state.differencing.curvature[indices], forward_steps(state, indices)
    bias_left = p.BIAS_LEFT if state.differencing.measured else 1
    return differences.forward_errors(state.noise, curvature, steps, bias_left)


def _axis_steps(
    state: State, indices: Array, signal: float, limits: tuple[float, float, float]
) -> Array:
    """`limits` are the least, usual and longest step, as shares of a variable's size."""
    task = state.task
    if task.oracle.step is not None:
        return np.full(len(indices), task.oracle.step)
    sizes, curvature = np.abs(state.x[indices]), state.differencing.curvature[indices]
    least, usual, longest = np.multiply.outer(limits, np.maximum(sizes, 1.0))
    steps = differences.balanced_steps(state.noise, curvature, signal, usual)
    steps = np.fmin(np.fmax(steps, least), longest)
    rounding = np.broadcast_to(task.rounding, task.d)[indices]
    rounding = rounding + task.epsilon * np.maximum(sizes, p.SMALLEST_SIZE)
    return state.differencing.stretch * np.maximum(steps, p.AXIS_ROUNDINGS * rounding)
