"""SimOpt's continuous problems with at most a box, and its ASTRO-DF."""

from __future__ import annotations

import os

import numpy as np

from ._job import Job, mean_of

os.environ.setdefault("MRG32K3A_BACKEND", "rust")  # the same numbers, and far faster to seed
PROBLEMS = {
    "CNTNEWS-1": (1000, 4000),
    "DYNAMNEWS-1": (1000, 150),
    "EXAMPLE-1": (1000, 20),
    "FIXEDSAN-1": (3000, 1000),
    "IRONORECONT-1": (500, 100),
    "MM1-1": (150, 30),
    "PARAMESTI-1": (1000, 4000),
    "SAN-1": (3000, 600),
    "SSCONT-1": (1000, 200),
}
"""Each one's budget, and the replications that score a point."""


def job(name: str) -> Job:
    from mrg32k3a.mrg32k3a import MRG32k3a
    from simopt.base import Solution
    from simopt.directory import problem_directory

    budget, replications = PROBLEMS[name]
    problem = problem_directory[name](fixed_factors={"budget": budget})

    def f(x: np.ndarray, seed: int) -> float:
        solution, streams = Solution(tuple(x.tolist()), problem), range(problem.model.n_rngs)
        solution.attach_rngs([MRG32k3a(s_ss_sss_index=[0, i, seed]) for i in streams], copy=False)
        problem.simulate(solution, 1)
        return -problem.minmax[0] * float(solution.objectives_mean[0])

    x0 = np.array(problem.factors["initial_solution"], float)
    bounds = np.array(problem.lower_bounds, float), np.array(problem.upper_bounds, float)
    if name == "MM1-1":
        bounds[0][:] = 1e-3  # a service rate of zero divides by it
    size = max(1.0, float(np.mean(np.abs(x0))))
    return Job(f, mean_of(f, replications), x0, budget, size, bounds, simopt=problem)


def astro_df(job: Job, shared: bool, seed: int, samples: int) -> np.ndarray:
    """Set up as SimOpt's own experiments do it, but without gradients from the model."""
    from mrg32k3a.mrg32k3a import MRG32k3a
    from simopt.directory import solver_directory

    factors = {"crn_across_solns": shared, "lambda_min": samples, "use_gradients": False}
    solver, count = solver_directory["ASTRODF"](fixed_factors=factors), job.simopt.model.n_rngs
    streams = [MRG32k3a(s_ss_sss_index=[seed + 3, i, 0]) for i in range(count + 3)]
    solver.solution_progenitor_rngs = streams[:count]
    solver.attach_rngs(streams[count:])
    return np.array(solver.run(job.simopt)[0][-1].x, float)
