"""Calibrating a simulator: a damped pendulum, with a cruder integrator as the coarse model."""

import numpy as np

import pgzoo


def angles(x: np.ndarray, steps: int) -> np.ndarray:
    """The angle at 40 times, for a stiffness, a damping and a first angle."""
    stiffness, damping, angle = x
    speed, h, seen = 0.0, 0.1 / steps, []
    for _ in range(40):
        for _ in range(steps):
            speed -= h * (stiffness * np.sin(angle) + damping * speed)
            angle += h * speed
        seen.append(angle)
    return np.array(seen)


MEASURED = angles(np.array([4.0, 0.3, 1.0]), 100) + np.random.default_rng(0).normal(0, 0.005, 40)

if __name__ == "__main__":
    coarse = pgzoo.Surrogate(lambda x: angles(x, 5) - MEASURED, cost=0.05)
    fit = pgzoo.least_squares(
        lambda x: angles(x, 100) - MEASURED, [3.0, 0.5, 0.8], budget=100, prior=coarse, seed=0
    )
    print(fit.report())
    print(f"best value {fit.fun:.3g}")
