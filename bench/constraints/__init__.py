"""The benchmark of `Constrained`: digits against calls, feasibility, and a coarse mesh."""
