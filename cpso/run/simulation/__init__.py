"""Dear functions with several outputs: reading those, surviving failures, the log, and known evaluations."""
