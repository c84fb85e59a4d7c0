"""The mathematics. Methods ask and are told; they never call the objective."""
