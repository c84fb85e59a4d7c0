"""The stages of the smooth engine. None imports another."""
