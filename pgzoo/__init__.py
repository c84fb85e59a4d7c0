"""Prior-guided zeroth-order optimisation."""
