"""Changes of variables round any engine."""
