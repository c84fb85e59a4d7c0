"""The query benchmark: digits gained against queries spent, for pgzoo and its peers.

To debug on one problem::

    from bench.queries import load

    task = load("bbob-f10-80", "noise", seed=0)
    pgzoo.minimize(task.f, task.x0, budget=800, bounds=task.bounds)
    task.digits, task.f_star, task.problem.f  # the score so far, the minimum, the clean function
"""

from ._task import Task, load

__all__ = ["Task", "load"]
