"""The difference steps that the state calls for."""

from __future__ import annotations

import math

import numpy as np

from pgzoo._types import Array
from pgzoo.methods.core.task import Task
from pgzoo.methods.numerics import differences
from pgzoo.methods.numerics.vectors import size_of
from pgzoo.methods.smooth import parameters as p
from pgzoo.methods.smooth.state import State, replace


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
    task, size, curvature = state.task, size_of(state.x), state.differencing.curvature
    if task.oracle.step is not None:
        return task.oracle.step
    typical = float(curvature.sum()) / task.d if state.differencing.measured else curvature.item(0)
    step = math.sqrt(p.DENSE_SIGNAL * (state.noise / typical)) if typical > 0 else 0.0
    return min(max(size * _least_dense_step(task), step), p.DENSE_STEPS[1] * size)


def _least_dense_step(task: Task) -> float:
    rounding = task.rounding if isinstance(task.rounding, float) else float(task.rounding.mean())
    return max(p.DENSE_STEPS[0], p.DENSE_ROUNDINGS * max(task.epsilon, rounding))


def dense_steps(state: State, curvatures: Array, signal: float) -> Array:
    """Such steps for known `curvatures`, whose second differences are `signal` times the noise."""
    task, size = state.task, size_of(state.x)
    if task.oracle.step is not None:
        return np.full(len(curvatures), task.oracle.step)
    steps = differences.balanced_steps(state.noise, curvatures, signal, 0.0)
    return np.fmin(np.fmax(steps, size * _least_dense_step(task)), p.DENSE_STEPS[1] * size)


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


def forward_errors(state: State, indices: Array, steps: Array | None = None) -> Array:
    """The likely errors of forward differences. `steps` are the `forward_steps`, if at hand."""
    curvature = state.differencing.curvature[indices]
    steps = forward_steps(state, indices) if steps is None else steps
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
    (least, usual, longest), units = limits, np.maximum(sizes, 1.0)
    steps = differences.balanced_steps(state.noise, curvature, signal, usual * units)
    steps = np.fmin(np.fmax(steps, least * units), longest * units)
    rounding = task.rounding if isinstance(task.rounding, float) else task.rounding[indices]
    rounding = rounding + task.epsilon * np.maximum(sizes, p.SMALLEST_SIZE)
    return state.differencing.stretch * np.maximum(steps, p.AXIS_ROUNDINGS * rounding)
