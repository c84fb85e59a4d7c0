"""Directions from priors, and rounds in which they compete. Any engine may use these."""
