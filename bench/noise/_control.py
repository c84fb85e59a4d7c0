"""A linear policy on gymnasium's classic control tasks."""

from __future__ import annotations

import numpy as np

from ._job import Job, mean_of

TASKS = {"CartPole-v1": 200, "MountainCarContinuous-v0": 300, "Pendulum-v1": 100}
"""Each one's steps in an episode."""
BUDGET, EPISODES = 400, 60


def job(name: str) -> Job:
    import gymnasium

    task = gymnasium.make(name).unwrapped
    space, discrete = task.observation_space, not task.action_space.shape
    ranges = np.where(np.isfinite(space.high) & (space.high < 1e3), space.high, 1.0)

    def f(x: np.ndarray, seed: int) -> float:
        state, weights, total = task.reset(seed=seed)[0], x[1:] / ranges, 0.0
        for _ in range(TASKS[name]):
            push = x[0] + weights @ state
            action = int(push > 0) if discrete else np.array([min(max(push, -2.0), 2.0)])
            state, reward, ended = task.step(action)[:3]
            total += float(reward)
            if ended:
                break
        return -total

    return Job(f, mean_of(f, EPISODES), np.zeros(1 + space.shape[0]), BUDGET, 1.0)
