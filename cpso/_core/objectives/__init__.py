"""Objectives in Python and in C, and the benchmark functions."""
