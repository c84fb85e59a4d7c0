"""The evidence for a verdict: whether a point is a local minimum, whatever its units."""
