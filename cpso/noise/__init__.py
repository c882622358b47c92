"""Searching on noisy values: which points to evaluate, which one to recommend, and what it is worth."""
