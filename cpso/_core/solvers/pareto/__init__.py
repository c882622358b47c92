"""The search for a Pareto front, and the last choice among its points."""
