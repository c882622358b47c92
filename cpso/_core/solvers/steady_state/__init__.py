"""The forms that solvers take in an asynchronous run, where results come one at a time."""
