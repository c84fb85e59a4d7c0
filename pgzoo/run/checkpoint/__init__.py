"""Checkpoints: the file, and what a run keeps in it. See docs/checkpoints.md."""
