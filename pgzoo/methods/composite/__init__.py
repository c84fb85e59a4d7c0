"""The engine for a known function of a vector answer. Start reading at `schedule.py`."""
