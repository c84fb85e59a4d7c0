"""The parts of the default method. `_solver.py` puts them together."""
