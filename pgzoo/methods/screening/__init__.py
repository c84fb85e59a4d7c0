"""Keeps calls that went wrong from passing for values. Start reading at `screen.py`."""
