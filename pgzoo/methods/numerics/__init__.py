"""Numerical pieces that know nothing of a run. Each is tested alone."""
