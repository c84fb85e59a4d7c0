"""Whether `CONVERGED` is true: convex problems in disguise, and NIST's certified regressions."""
