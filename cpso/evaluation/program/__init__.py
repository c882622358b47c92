"""Simulations that are executables: their input files, their processes, and what they print."""
