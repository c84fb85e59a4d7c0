"""The engine for random and rough objectives: stochastic approximation on wide probes."""
