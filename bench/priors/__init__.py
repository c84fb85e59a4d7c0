"""A prior at hand, and far fewer queries than variables."""
