"""Open-loop controls and an inverse problem, whose prior is a simulator with wrong physics."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ._job import Job, paired

NODES, STEPS = 128, 32
EFFORT = 1e-3


@dataclass(frozen=True)
class _Field:
    """A state that follows `u <- matrix @ u - loss(u) + control`, and should track `goal`."""

    matrix: np.ndarray
    cubic: float
    goal: np.ndarray
    gain: float

    def _states(self, x: np.ndarray) -> np.ndarray:
        states, u = np.empty_like(self.goal), np.zeros(len(self.matrix))
        for k, control in enumerate(self.gain * x.reshape(STEPS, -1)):
            u = self.matrix @ u - self.cubic * u * np.tanh(u) ** 2
            u += control
            states[k] = u
        return states

    def value(self, x: np.ndarray) -> float:
        return float(np.mean((self._states(x) - self.goal) ** 2) + EFFORT * np.mean(x * x))

    def gradient(self, x: np.ndarray) -> np.ndarray:
        """By the adjoint."""
        states = self._states(x)
        misses, bent = 2 * (states - self.goal) / states.size, np.tanh(states)
        slopes = self.cubic * (bent**2 + 2 * states * bent * (1 - bent**2))
        gradient, adjoint = np.empty_like(states), np.zeros(NODES)
        for k in reversed(range(STEPS)):
            adjoint = adjoint @ self.matrix - slopes[k] * adjoint + misses[k]
            gradient[k] = self.gain * adjoint
        return gradient.ravel() + 2 * EFFORT * x / x.size


def _transport(diffusion: float, speed: float) -> np.ndarray:
    """One step of advection and diffusion on a ring, by Fourier's method."""
    waves = 2 * np.pi * np.fft.fftfreq(NODES)
    factors = np.exp(-diffusion * waves**2 - 1j * speed * waves)
    return np.fft.ifft(factors[:, None] * np.fft.fft(np.eye(NODES), axis=0), axis=0).real.copy()


def _goal(seed: int) -> np.ndarray:
    from scipy.ndimage import gaussian_filter

    noise = np.random.default_rng(seed).standard_normal((STEPS, NODES))
    field = gaussian_filter(noise, (3, 5), mode=("nearest", "wrap"))
    return field / field.std() * np.minimum(np.arange(1, STEPS + 1) / 8, 1)[:, None]


def heating() -> Job:
    """Heat a ring that loses heat by radiation, which the model leaves out."""
    true = _Field(_transport(2.0, 0.0), 0.3, _goal(0), 0.3)
    return paired("heating", true, replace(true, cubic=0.0), np.zeros(STEPS * NODES))


def dosing() -> Job:
    """Dose a reacting flow, which the model takes to be half as fast."""
    true = _Field(_transport(1.0, 2.0), 0.1, _goal(1), 0.3)
    cheap = replace(true, matrix=_transport(1.0, 1.0))
    return paired("dosing", true, cheap, np.zeros(STEPS * NODES))


@dataclass(frozen=True)
class _Deblurring:
    down: np.ndarray
    across: np.ndarray
    seen: np.ndarray

    def _miss(self, x: np.ndarray) -> np.ndarray:
        return self.down @ x.reshape(self.seen.shape) @ self.across.T - self.seen

    def value(self, x: np.ndarray) -> float:
        return float(np.sum(self._miss(x) ** 2) + 1e-4 * x @ x)

    def gradient(self, x: np.ndarray) -> np.ndarray:
        return 2 * (self.down.T @ self._miss(x) @ self.across).ravel() + 2e-4 * x


def deblurring() -> Job:
    """Undo the blur of a photograph. The model's lens has the wrong width, and is off centre."""
    from skimage import data, transform

    def lens(width: float, centre: float) -> np.ndarray:
        weights = np.exp(-(((np.arange(80) - np.arange(80)[:, None] - centre) / width) ** 2) / 2)
        return weights / weights.sum(axis=1, keepdims=True)

    image = transform.resize(data.camera(), (80, 80)) - 0.5
    seen = lens(3, 0) @ image @ lens(2, 0).T
    true, cheap = (
        _Deblurring(lens(3, 0), lens(2, 0), seen),
        _Deblurring(lens(2.5, 1.5), lens(2.5, -1), seen),
    )
    return paired("deblurring", true, cheap, np.zeros(seen.size))
