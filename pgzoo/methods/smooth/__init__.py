"""The engine for smooth objectives. Start reading at `schedule.py`."""
