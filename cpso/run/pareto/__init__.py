"""Runs with several objectives: `pareto`, and the `Front` that it returns."""
