"""Measuring the violations of constraints, and repairing them."""
