"""The benchmark of `least_squares`: digits against calls, verdicts, and coarse models."""
