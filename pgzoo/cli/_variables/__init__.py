"""The start, bounds and scale of the variables, from what `_sheets` finds in their files."""
