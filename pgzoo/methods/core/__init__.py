"""What a method is: its task, its requests, its solver, its saved state and its randomness."""
