"""What a whole run costs besides its objective: `python -m bench.runs` prints the tables."""
